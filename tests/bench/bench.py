#!/usr/bin/python3
"""Measures the built program, and prints the tables of docs/performance.md.

Run it on an idle machine. TEMPORANK_BUILD names the build folder. All parts together need 10 GB of disk.
`billion` runs only if it is named, and needs 24 GiB of memory and 15 GB of disk.
"""
import argparse
import math
import os
import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import h5py
import numpy
import pandas

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.program import BUILD, PROGRAM, ROOT, apart, attributes, run, scores, shell  # noqa: E402
import scotch  # noqa: E402
sys.path += [str(ROOT / "src/python"), str(BUILD / "python")]
import temporank  # noqa: E402

PHONE = "--nodes 1e6 --contacts 2e7"
SMALLER = "--nodes 4e5 --contacts 8e6"
PHASES = ("read", "partition", "snapshots", "solve", "analyse", "write")


def generated(options, suffix="txt"):
    name = re.sub(r"[^\w.]+", "_", options) + "." + suffix
    if not Path(name).exists():
        run(f"generate {options} -o {name}", ranks=2, timeout=None)
    return name


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def rank(path, options, ranks=2, repeats=1, status=0):
    """The result's attributes, and the wall time as `seconds`, of the median run."""
    found = []
    for _ in range(repeats):
        Path("out.h5").unlink(missing_ok=True)
        seconds = timed(lambda: run(f"rank --densities none -o out.h5 {options}", path, ranks=ranks, timeout=None,
                                    status=status))
        found.append(attributes("out.h5") | {"seconds": seconds})
    return sorted(found, key=lambda one: one["seconds"])[repeats // 2]


def row(*cells):
    print("| " + " | ".join(f"{cell:,.{2 if cell < 10 else 1 if cell < 100 else 0}f}" if isinstance(cell, float)
                            else cell if isinstance(cell, str) else f"{cell:,}" for cell in cells) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def bytes_per_contact(result):
    return float(result["peak_bytes_per_rank"] * result["ranks"] / result["contacts"])


def peer(python, script, *arguments):
    """The seconds of another program's job, and its scores."""
    seconds = timed(lambda: shell(python, ROOT / "tests/bench" / script, *arguments, "peer.csv", timeout=None,
                                  env=os.environ | {"NUMBA_CACHE_DIR": os.getcwd()}))
    return seconds, pandas.read_csv("peer.csv", header=None, dtype={0: str}).set_index(0)[1]


def job(_):
    """the whole job against SciPy, on 1 and 2 ranks"""
    heading("SciPy, s", "1 rank, s", "2 ranks, s", "speed-up", "scaling", "bytes a contact", "difference")
    baseline, expected = peer(sys.executable, "baseline.py", generated(PHONE), 3600)
    runs = [rank(generated(PHONE), "--window 1h", ranks) for ranks in (1, 2) * 3]
    one, two = (median(result["seconds"] for result in runs[k::2]) for k in (0, 1))
    row(baseline, one, two, baseline / two, one / two, bytes_per_contact(runs[-1]),
        f"{apart(scores('out.h5'), expected):.0e}")
    heading("window", "cycles", *(f"{phase}, s" for phase in PHASES))
    for window, result in (("1 h", runs[-1]), ("1 min", rank(generated(PHONE), "--window 1min"))):
        row(window, result["cycles"], *(result[f"seconds_{phase}"] for phase in PHASES))


def peers(given):
    """against Polars with Numba, and against NetworKit's PageRank of one crawl"""
    if not given.python:
        return
    heading("peer", "its s", "ours, s", "ratio", "difference")
    crawl = pandas.read_csv(generated("--kind web --nodes 3e5 --contacts 6e6 --days 1"), sep=" ")
    links = pandas.factorize(crawl[["source", "target"]].drop_duplicates().to_numpy().ravel())[0]
    pandas.DataFrame(links.reshape(-1, 2)).to_csv("crawl.txt", sep=" ", header=False, index=False)
    peer(given.python, "numba_peer.py", generated("--nodes 1000 --contacts 1e5"), 3600)  # This compiles it.
    for name, theirs, ours in [
            ("Polars and Numba", ("numba_peer.py", generated(PHONE), 3600), (generated(PHONE), "--window 1h")),
            ("NetworKit", ("networkit_peer.py", "crawl.txt"), ("crawl.txt", "--snapshot-files --web -q 0"))]:
        runs = [(*peer(given.python, *theirs), rank(*ours)["seconds"]) for _ in range(3)]
        other, own = (median(one[k] for one in runs) for k in (0, 2))
        row(name, other, own, own / other, f"{apart(scores('out.h5'), runs[-1][1]):.0e}")


def floor(_):
    """bare loops over random pairs of nodes, on two cores at once; it needs a build with the tests"""
    heading("nodes a rank", "reading a pair, ns", "mixing it, ns")
    for nodes in (32_768, 500_000, 5_000_000):
        times = shell("mpirun", "-n", 2, BUILD / "bin/temporank_floor", nodes).stdout.split()
        row(nodes, max(map(float, times[0::2])), max(map(float, times[1::2])))


def usual(_):
    """the inputs and commands that people use, as multiples of the plain job"""
    heading("job", "s", "plain job, s", "ratio")
    plain = generated(PHONE)
    dates = ('NR == 1 {print "start,caller,callee,kind"; next} {t = $1 - 1704067200; printf "2024-01-%02d '
             '%02d:%02d:%02d,+%s,+%s,voice\\n", t / 86400 + 1, t / 3600 % 24, t / 60 % 60, t % 60, $2, $3}')
    weights = 'NR == 1 {print $0, "w"; next} {print $0, ($1 % 97 + 50) / 100}'
    shell("sh", "-c", 'awk "$2" "$1" >dates.csv & awk "$3" "$1" >weights.txt; gzip -1 <"$1" >plain.gz; wait', "sh",
          plain, dates, weights, timeout=None)
    jobs = {"`--window 30d`": lambda: rank(plain, "--window 30d")["seconds"],
            "`inspect`": lambda: timed(lambda: run("inspect", plain, ranks=2, timeout=None)),
            "with the default densities": lambda: rank(plain, "--window 1h --densities auto")["seconds"],
            "one gzip file": lambda: rank("plain.gz", "--window 1h")["seconds"],
            "ISO dates, and numbers with a plus": lambda: rank("dates.csv", "--window 1h")["seconds"],
            "weights with two decimals": lambda: rank("weights.txt", "--window 1h --weight w")["seconds"]}
    for name, work in jobs.items():
        pairs = [(work(), rank(plain, "--window 1h")["seconds"]) for _ in range(3)]
        other, base = map(median, zip(*pairs))
        row(name, other, base, other / base)


def parquet(_):
    """whole jobs on Parquet files, as Arrow writes them by default, against the same rows as text"""
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet
    heading("rows", "Parquet over text", "least", "most", "difference")
    plain = pyarrow.csv.read_csv(generated(PHONE), parse_options=pyarrow.csv.ParseOptions(delimiter=" "))
    calls = pyarrow.table({
        "start": plain["time"].cast(pyarrow.timestamp("s")),
        **{end: pyarrow.compute.binary_join_element_wise("+", plain[end].cast("string"), "")
           for end in ("source", "target")},
        "kind": pyarrow.repeat("voice", len(plain)), "cell": numpy.arange(len(plain)) % 997})
    pyarrow.csv.write_csv(calls, "calls.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    for name, table, text in (("the plain job's", plain, generated(PHONE)), ("call records", calls, "calls.csv")):
        pyarrow.parquet.write_table(table, "rows.parquet")
        ratios, seconds, found = [], {}, {}
        for pair in range(7):
            # The two take turns to go first, so that a drift in the machine's speed favours neither.
            for path in sorted([text, "rows.parquet"], reverse=pair % 2 == 1):
                seconds[path], found[path] = rank(path, "--window 1h")["seconds"], scores("out.h5")
            ratios.append(seconds["rows.parquet"] / seconds[text])
        row(name, median(ratios), min(ratios), max(ratios), f"{apart(found['rows.parquet'], found[text]):.0e}")


def study(_):
    """a data frame and shuffles against the plain job, and two teams against one"""
    os.environ["TEMPORANK"] = str(PROGRAM)
    frame = pandas.read_csv(generated(PHONE), sep=" ")
    heading("job", "s", "against, s", "ratio")
    pairs = [(timed(lambda: temporank.rank(frame, window="1h", ranks=2, densities="none", quiet=True)),
              rank(generated(PHONE), "--window 1h")["seconds"]) for _ in range(3)]
    ours, command = map(median, zip(*pairs))
    row("a pandas frame", ours, command, ours / command)
    for model in ("times", "snapshots"):
        pairs = [[rank(generated(PHONE), f"--window 1h {more}")["seconds"]
                  for more in (f"--shuffles 4 --null {model}", "")] for _ in range(3)]
        shuffled, plain = map(median, zip(*pairs))
        row(f"each of four shuffles of the {model}", (shuffled - plain) / 4, plain, (shuffled / plain - 1) / 4)
    pairs = [[rank(generated("--nodes 5000 --contacts 1e5"), f"--window 1h --shuffles 40 --teams {teams}")["seconds"]
              for teams in (2, 1)] for _ in range(3)]
    two, one = map(median, zip(*pairs))
    row("40 shuffles of 1e5 contacts in two teams, against one", two, one, two / one)


def periods(_):
    """twelve periods against one run over a year, and the loading of 365 converted days against that of one file"""
    heading("job", "s", "against, s", "ratio")
    year = generated("--nodes 2e5 --contacts 2e7 --days 365")
    whole = f"rank {year} --window 1h --densities none"
    pairs = [[timed(lambda: run(whole, *more, ranks=2, timeout=None))
              for more in (["--period", "1mo", "-o", "month-{period}.h5"], [])] for _ in range(3)]
    months, once = map(median, zip(*pairs))
    row("twelve months", months, once, months / once)
    os.mkdir("days")
    shell("awk", 'NR > 1 {print >("days/" int($1 / 86400))}', year, timeout=None)
    for day in list(Path("days").iterdir()):
        run(f"convert {day} --time 1 --source 2 --target 3 -o {day}.h5")
        day.unlink()
    run("convert days -o year.h5", ranks=2)
    pairs = [[rank(path, "--window 1h") for path in ("days", "year.h5")] for _ in range(3)]
    for name, key in ("loading 365 days", "seconds_read"), ("the whole job on them", "seconds"):
        days, one = (median(pair[k][key] for pair in pairs) for k in (0, 1))
        row(name, days, one, days / one)


def forms(_):
    """one cycle in double precision, compact against aij"""
    heading("window", "compact, ms", "aij, ms", "ratio")
    for window in (3600, 60):
        times = []
        for form in ("compact", "aij"):
            rank(generated(PHONE, "h5"),
                 f"--window {window} --matrix {form} --solver power --max-cycles 8 -log_view :log", status=3)
            count, seconds = re.search(r"^Cycle +(\d+) +\S+ +(\S+)", Path("log").read_text(), re.MULTILINE).groups()
            times.append(1000 * float(seconds) / int(count))
        row(f"{window} s", *times, times[1] / times[0])


def time_sizes(networks, suffix):
    heading("contacts", "nodes", "s", "of which solving", "cycles", "stated error", "ns a contact", "bytes a contact")
    for options in networks:
        result = rank(generated(options, suffix), "--window 1h", repeats=3 if options == PHONE else 1)
        row(result["contacts"], result["nodes"], result["seconds"], result["seconds_solve"], result["cycles"],
            f"{result['error_estimate']:.0e}", 1e9 * result["seconds"] / result["contacts"], bytes_per_contact(result))
    os.remove(generated(options, suffix))


def size(_):
    """ten times the contacts and nodes"""
    time_sizes([PHONE, "--nodes 1e7 --contacts 2e8"], "txt")


def billion(_):
    """1e9 converted contacts"""
    time_sizes(["--nodes 5e7 --contacts 1e9"], "h5")


def flush(name):
    """Seconds until the file is on the disk; then it goes."""
    with open(name, "rb") as file:
        seconds = timed(lambda: os.fsync(file))
    os.remove(name)
    return seconds


def files(_):
    """writing densities against a plain write; loading converted contacts against text"""
    heading("densities", "MB", "s", "plain, s", "ratio", "with the flush, s", "plain, s", "ratio")
    path, block = generated(PHONE, "h5"), os.urandom(1 << 20)
    rank(path, "--window 1h --max-cycles 1", status=3)
    bare = Path("out.h5").stat().st_size
    for form, window in (("changes", "1h"), ("dense", "6h")):
        times = []
        for _ in range(3):
            ours = rank(path, f"--window {window} --max-cycles 1 --densities {form}", status=3)["seconds_densities"]
            written = Path("out.h5").stat().st_size - bare
            flushed = ours + flush("out.h5")
            with open("plain", "wb", buffering=0) as file:
                plain = timed(lambda: [file.write(block) for _ in range(written >> 20)])
            times.append((ours, plain, flushed, plain + flush("plain")))
        a, b, c, d = map(median, zip(*times))
        row(form, written // 10**6, a, b, a / b, c, d, c / d)
    heading("loading text, s", "loading converted, s", "ratio")
    text, converted = (rank(generated(PHONE, suffix), "--window 1h --max-cycles 1", repeats=3, status=3)["seconds_read"]
                       for suffix in ("txt", "h5"))
    row(text, converted, text / converted)


def small_components():
    """A giant component, and 100,000 of four nodes each."""
    text = Path(generated("--nodes 2e5 --contacts 4e6")).read_text()
    Path("components.txt").write_text(text + "".join(
        f"{1704100000 + k * 7919 % 2000000 + t // 2 * 9000} c{k}-0 c{k}-{t}\n"
        for k in range(100_000) for t in (1, 2, 3)))
    return "components.txt"


def inputs(given):
    """other kinds of input"""
    heading("input", "contacts", "nodes", "1 rank, s", "2 ranks, s", "cycles", "imbalance", "cut")
    web = generated("--kind web --nodes 1e6 --contacts 2e7")
    cases = [("URL labels", web, "--window 1d"), ("URL labels, directed, with hubs", web, "--window 1d --directed"),
             ("a giant component", generated("--nodes 2e5 --contacts 4e6"), "--window 1h"),
             ("the same and 100,000 small ones", small_components(), "--window 1h")]
    cases += [("MathOverflow, gzip", given.data / "sx-mathoverflow.txt.gz", "--window 1d")] if given.data else []
    for name, path, options in cases:
        one, two = (rank(path, options, ranks) for ranks in (1, 2))
        row(name, two["contacts"], two["nodes"], one["seconds"], two["seconds"], two["cycles"], two["imbalance"],
            two["cut"])


def solvers(given):
    """cycles and seconds of solving the public data, by solver"""
    names = ("auto", "gmres", "slepc", "power", "direct")
    heading("data, window, q", *names)

    def cell(path, options):
        result = rank(path, options, 1, status=None)
        return f"{result['cycles']:,}; {result['seconds_solve']:.3g} s" + "; gave up" * int(not result["converged"])

    sex = "--source 1 --target 2 --time 3 --from 1000 --until 1100 --component largest"
    for name, file, options in [("conference, 5 min, 0.5", "ht2009_contact_list.dat.gz", "--window 5min"),
                                ("sexual contacts, 2 d, 0.9", "journal.pcbi.1001109.s001.csv",
                                 f"{sex} --window 2 -q 0.9"),
                                ("calls, 1 h, 0.5", "calls.csv", "--window 1h"),
                                ("SMS, 1 h, 0.1", "sms.csv", "--window 1h -q 0.1"),
                                ("SMS, 1 d, 0.1", "sms.csv", "--window 1d -q 0.1")] if given.data else []:
        row(name, *(cell(given.data / file, f"{options} --solver {solver}") for solver in names))


def worth(given):
    """the reliability of rankings of the public data, and how many of their ten best nodes stay in resamples"""
    heading("data, window", "TempoRank", "kept", "`present`", "`active`", "kept", "strength")
    resampled = ("temporank", "active")

    def cells(path, window, score, kept):
        result = rank(path, f"--window {window} --repeats once --sort-by {score}" + " --resamples 20" * kept, 1)
        best = scores("out.h5", score).nlargest(10).index
        return [result["reliability"], *([f"{scores('out.h5', 'in_top')[best].sum():.1f}"] if kept else [])]

    for name, file, window in [("hospital", "hospital_lyon_contacts.dat.gz", "1h"),
                               ("conference", "ht2009_contact_list.dat.gz", "5min"),
                               ("college messages", "CollegeMsg.txt.gz", "1d"), ("SMS", "sms.csv", "1d"),
                               ("calls", "calls.csv", "1d"), ("MathOverflow", "sx-mathoverflow.txt.gz", "6h"),
                               ("MathOverflow", "sx-mathoverflow.txt.gz", "30d")] if given.data else []:
        row(f"{name}, {window}", *(cell for score in ("temporank", "present", "active", "strength")
                                   for cell in cells(given.data / file, window, score, score in resampled)))


def slow(_):
    """auto against power on a million nodes that mix slowly"""
    heading("solver", "cycles", "s", "residual", "s to finish, at the last rate")
    path = generated("--nodes 1e6 --contacts 1e7 --long-ties 0.0001", "h5")
    auto = rank(path, "--window 1h")
    row("auto", auto["cycles"], auto["seconds_solve"], f"{auto['residual']:.0e}", "finished")
    # The power method would take hours. Its rate only falls, so the last one gives a lower bound.
    power = rank(path, "--window 1h --solver power --max-cycles 600", status=3)
    with h5py.File("out.h5") as file:
        cycles, residuals = file["history/cycle"][-101::100], file["history/residual"][-101::100]
    rate = math.log(residuals[0] / residuals[1]) / (cycles[1] - cycles[0])
    wanted = auto["residual"] * auto["tolerance"] / auto["error_estimate"]
    to_finish = power["seconds_solve"] * (1 + math.log(power["residual"] / wanted) / rate / power["cycles"])
    row("power", power["cycles"], power["seconds_solve"], f"{power['residual']:.0e}", f"over {to_finish:,.0f}")


def traps(_):
    """phone records with leaves, and bursts or durations"""
    heading("records", "options", "contacts", "s", "cycles", "stated error", "bytes a contact")
    bursts = generated("--nodes 1e6 --contacts 3e7 --days 120 --leaves 0.3 --bursts 0.39", "h5")
    calls = generated("--nodes 1e5 --contacts 2e6 --days 120 --leaves 0.3 --durations", "h5")
    for name, path, options in [("bursts, 1e6 nodes", bursts, "--window 1h"),
                                ("the same", bursts, "--window 1h --repeats once"),
                                ("durations, 1e5 nodes", calls, "--window 1w"),
                                ("the same", calls, "--window 1w --certify")]:
        result = rank(path, options)
        row(name, f"`{options}`", result["contacts"], result["seconds"], result["cycles"],
            f"{result['error_estimate']:.0e}", bytes_per_contact(result))


def memory(_):
    """peak memory against the sizing rule of docs/cluster.md"""
    heading("input", "contacts", "MB", "bytes a contact", "MB by the rule")
    rows, random = 4_000_000, numpy.random.default_rng(1)
    source = random.integers(0, 60, rows)
    plain = pandas.read_csv(generated("--nodes 2e5 --contacts 4e6"), sep=" ")
    cases = [("phone records", plain, "--window 1h"),
             ("the same, with fractional weights", plain.assign(w=random.uniform(0.5, 1.5, rows)),
              "--window 1h --weight w"),
             ("60 nodes, one contact a snapshot", plain.assign(
                 time=range(rows), source=source, target=(source + random.integers(1, 60, rows)) % 60), "--window 1"),
             ("a hub that meets someone in every snapshot", plain.assign(
                 time=range(rows), source=0, target=random.integers(1, 10_000, rows)), "--window 1")]
    for name, table, options in cases:
        table.to_csv("table.csv", index=False)
        result = rank("table.csv", options)
        rule = ((15 + 50 * ("weight" in options)) * rows + 220 * result["nodes"]
                + result["ranks"] * (50e6 + 20 * result["busy_snapshots"]))
        row(name, rows, bytes_per_contact(result) * rows / 1e6, bytes_per_contact(result), float(rule) / 1e6)


def counts(_):
    """weak scaling by what does not depend on timing, on up to 256 oversubscribed ranks"""
    heading("network", "ranks", "MB a rank", "cut", "rounds", "messages a cycle", "kB a cycle",
            "messages of a job without a solve")
    os.environ.update(OMPI_MCA_pml="ob1,monitoring", OMPI_MCA_pml_monitoring_enable="1",
                      OMPI_MCA_pml_monitoring_enable_output="3", OMPI_MCA_pml_monitoring_filename="sent")
    for name, window, hub in ("plain", "6h", False), ("a hub", "6h", True), ("fine windows", "1min", False):
        for ranks in 4, 16, 64, 256:
            table = pandas.read_csv(generated(f"--nodes {1000 * ranks} --contacts {20_000 * ranks}"), sep=" ")
            table.loc[hub & (table.index % 4 == 0), "target"] = 0
            table.to_csv("table.txt", sep=" ", index=False)
            result = rank("table.txt", f"--window {window} --start uniform --no-reliability", ranks)
            # Open MPI lists the messages that each rank has sent to each other, those of collectives included.
            sent = [[int(count) for count in re.findall(r"^E\t.*\t(\d+) msgs", Path(f"sent.{k}.prof").read_text(),
                                                        re.MULTILINE)] for k in range(ranks)]
            row(name, ranks, int(result["peak_bytes_per_rank"] / 1e6), result["cut"], result["rounds_per_cycle"],
                result["messages_per_cycle"], result["bytes_per_cycle"] // 1000, max(map(sum, sent)))
    for name in [name for name in os.environ if name.startswith("OMPI_MCA_pml")]:
        del os.environ[name]


def partition(_):
    """PT-Scotch's cut and time, and what a larger cut costs us"""
    heading("parts", "PT-Scotch's cut", "s")
    ends = scotch.write_coarse_graph(generated(SMALLER), "coarse.grf")
    for parts in (2, 16, 64):
        row(parts, *scotch.partition("coarse.grf", ends, parts))
    heading("--partition", "cut", "s")
    for way in ("locality", "scattered"):
        result = rank(generated(SMALLER), f"--window 1h --partition {way}", repeats=3)
        row(way, result["cut"], result["seconds"])


def main():
    parts = {part.__name__: part for part in (job, peers, floor, usual, parquet, study, periods, forms, size, billion,
                                              files, inputs, solvers, worth, slow, traps, memory, counts, partition)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     epilog="\n".join(f"  {name:<11}{part.__doc__}" for name, part in parts.items()))
    parser.add_argument("parts", nargs="*", metavar="PART", help="all by default")
    parser.add_argument("--data", type=lambda name: Path(name).resolve(), help="a folder of the public data sets")
    parser.add_argument("--python", help="a Python with polars, numba, scipy and networkit, for `peers`")
    options = parser.parse_args()
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in options.parts or [name for name in parts if name != "billion"]:
            parts[name](options)


if __name__ == "__main__":
    main()
