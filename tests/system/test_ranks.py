"""Many ranks, and two hosts, give what one rank gives."""
import os
import random
import shutil
from pathlib import Path

import pytest

from support.program import PROGRAM, apart, attributes, open_mpi, run, scores, shell


@pytest.mark.parametrize("kind, options", [("phone", "--window 6h"), ("web", "--window 1d --directed")])
def test_sixteen_ranks(kind, options):
    run(f"generate --kind {kind} --nodes 8000 --contacts 150000 --days 5")
    run(f"rank contacts.txt {options} -o one.h5")
    run(f"rank contacts.txt {options} -o many.h5", ranks=16)
    assert apart(scores("one.h5"), scores("many.h5")) < 2e-8
    assert attributes("many.h5")["imbalance"] < 1.2


@pytest.mark.parametrize("options", ["", "--directed"])
def test_twenty_ranks_relay_their_messages(options):
    """In each snapshot any two ranks share dozens of contacts, so direct messages would be 19 in a round."""
    draw = random.Random(1)
    rows = ("{} {} {}\n".format(k % 6, *draw.sample(range(4000), 2)) for k in range(60_000))
    Path("contacts.txt").write_text("time source target\n" + "".join(rows))
    line = f"rank contacts.txt --window 1 --densities none --pagerank {options}"
    run(f"{line} -o one.h5")
    run(f"{line} -o many.h5", ranks=20)
    many = attributes("many.h5")
    assert many["rounds_per_cycle"] == 6
    assert many["messages_per_cycle"] == 6 * (4 + 3)  # along a row of five ranks, and down a column of four
    for name in ("temporank", "pagerank"):
        assert apart(scores("one.h5", name), scores("many.h5", name)) < 2e-8


def test_a_hub_that_leaves_ranks_empty_does_not_stop_the_relays():
    draw = random.Random(1)
    rows = ("{} {} {}\n".format(k % 6, draw.randrange(4000), draw.randrange(4000) if k % 5 < 2 else "hub")
            for k in range(60_000))
    Path("contacts.txt").write_text("time source target\n" + "".join(rows))
    line = "rank contacts.txt --window 1 --densities none --sojourn snapshot --top 500 --csv {0}.csv -o {0}.h5"
    best = [run(line.format(name), ranks=ranks).stdout for name, ranks in (("one", 1), ("many", 20))]
    assert attributes("many.h5")["messages_per_cycle"] <= 6 * (4 + 3)
    assert apart(scores("one.h5"), scores("many.h5")) < 2e-8
    for table in best, [Path(f"{name}.csv").read_text().replace(",", " ") for name in ("one", "many")]:
        one, many = ([row.split()[1] for row in text.splitlines()[:501]] for text in table)
        assert one == many


def test_teams_of_two_ranks_give_what_one_rank_gives():
    run("generate --nodes 4000 --contacts 150000 --days 6")
    line = "rank contacts.txt --window 1h --densities none --shuffles 3 --no-reliability"
    for more, result in ("", "{}.h5"), ("--period 2d", "{}-{{period}}.h5"):
        run(f"{line} {more} -o {result.format('one')}")
        assert "teams: 3 of 2 ranks" in run(f"{line} {more} --teams 4 -o {result.format('six')}", ranks=6).stderr
    for name in "{}.h5", "{}-1.h5", "{}-3.h5":
        for column in "temporank", "null_mean":
            assert apart(scores(name.format("one"), column), scores(name.format("six"), column)) < 2e-8


def test_traps_and_their_proof_do_not_depend_on_the_ranks():
    run("generate --nodes 8000 --contacts 80000 --leaves 0.3 --durations")
    line = "rank contacts.txt --window 1d --weight duration --densities none --certify"
    found = []
    for ranks in (1, 5):
        run(line, ranks=ranks)
        found.append((attributes("temporank.h5"), scores("temporank.h5", "v1")))
    (one, v1), (many, other_v1) = found
    assert one["solver"] == many["solver"] == b"elimination+gmres"
    assert one["error_kind"] == many["error_kind"] == b"bound"
    assert apart(v1, other_v1) <= one["error_estimate"] + many["error_estimate"] <= 2e-8


@pytest.mark.parametrize("model", ["times", "snapshots"])
def test_shuffles_depend_on_neither_the_ranks_nor_the_order_of_the_rows(model):
    run("generate --nodes 4000 --contacts 150000 --days 5")
    header, *rows = Path("contacts.txt").read_text().splitlines()
    Path("reversed.txt").write_text("\n".join([header, *("{0} {2} {1}".format(*row.split()) for row in rows[::-1])]))
    options = f"--window 10min --densities none --repeats once --shuffles 2 --null {model}"
    run(f"rank contacts.txt {options} -o one.h5")
    run(f"rank reversed.txt {options} -o three.h5", ranks=3)
    assert apart(scores("one.h5", "null_mean"), scores("three.h5", "null_mean")) < 2e-8
    assert apart(scores("one.h5", "null_mean"), scores("one.h5")) > 1e-3


@pytest.mark.skipif(not open_mpi(), reason="MPICH's launcher gives up on a long standard input")
def test_standard_input_reaches_all_ranks(slow):
    run("rank - --window 1d --tol 1e-4 -o piped.h5", input=slow.read_text(), ranks=2)
    assert attributes("piped.h5")["contacts"] == 200_000


@pytest.fixture
def hosts():
    """Two network namespaces joined by a cable, as {address: name}."""
    names = {f"10.77.0.{k}": f"temporank{os.getpid()}-{k}" for k in (1, 2)}
    first, second = names.values()
    if not shutil.which("ip") or shell("ip", "netns", "add", first, status=None).returncode:
        pytest.skip("network namespaces need root and iproute2")
    try:
        shell("ip", "netns", "add", second)
        shell("ip", "-n", first, "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", second)
        for address, name in names.items():
            shell("ip", "-n", name, "addr", "add", f"{address}/24", "dev", "cable")
            for device in ("lo", "cable"):
                shell("ip", "-n", name, "link", "set", device, "up")
        yield names
    finally:
        for name in names.values():
            shell("ip", "netns", "delete", name, status=None)


@pytest.mark.skipif(not open_mpi(), reason="the hosts are reached through the options of Open MPI's launcher")
def test_two_hosts_over_tcp(hosts):
    first, second = hosts.values()
    agent = Path("agent").resolve()
    agent.write_text(f'#!/bin/sh\nshift\nexec ip netns exec {second} unshare -u sh -c "hostname second; $*"\n')
    agent.chmod(0o755)
    run("generate --nodes 20000 --contacts 300000 --days 5")
    run("rank contacts.txt --window 6h -o one.h5")
    shell("ip", "netns", "exec", first, "mpirun", "--host", ",".join(hosts), "--mca", "plm_rsh_agent", agent,
          "--mca", "pml", "ob1", "--mca", "btl", "tcp,self", "--bind-to", "none",
          PROGRAM, "rank", "contacts.txt", "--window", "6h", "-o", "two.h5")
    assert apart(scores("one.h5"), scores("two.h5")) < 2e-8
    two = attributes("two.h5")
    sent = int(shell("ip", "netns", "exec", second, "cat", "/sys/class/net/cable/statistics/tx_bytes").stdout)
    assert sent > two["cycles"] * two["bytes_per_cycle"] / 2 > 0
