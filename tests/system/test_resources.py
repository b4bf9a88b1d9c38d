"""Memory follows the contacts, and PETSc's log shows the work."""
import re

import numpy
import pandas
import pytest

from support.program import attributes, run, sanitized

COLUMNS = "--time 1 --source 2 --target 3 --densities none"


def added_bytes_a_contact(table, options):
    """The peak memory of two ranks, less that for a quarter of the table, which fills the fixed buffers too."""
    peaks = []
    for rows in (table.head(len(table) // 4), table):
        rows.to_csv("in.txt", sep=" ", header=False, index=False)
        run(f"rank in.txt {COLUMNS} {options}", ranks=2, timeout=400)
        peaks.append(2 * attributes("temporank.h5")["peak_bytes_per_rank"])
    return (peaks[1] - peaks[0]) / (0.75 * len(table))


@pytest.mark.skipif(sanitized(), reason="sanitizers add their own memory")
@pytest.mark.parametrize("hub", [False, True])
def test_a_snapshot_of_one_contact_costs_under_100_bytes(hub):
    rows, random = 1_200_000, numpy.random.default_rng(1)
    source = numpy.zeros(rows, int) if hub else random.integers(0, 60, rows)
    table = pandas.DataFrame({"t": range(rows), "i": source, "j": (source + random.integers(1, 60, rows)) % 60})
    assert added_bytes_a_contact(table, "--window 1") < 70  # At 4e6 contacts, MPI and the libraries add 30.


def faint_table(rows):
    random = numpy.random.default_rng(1)
    # Each quarter of the rows has nodes of its own, so that one quarter is a smaller network of the same kind.
    ties = random.integers(0, rows // 40, (2, rows // 10))
    ends = ties[:, random.integers(0, rows // 10, rows)] + numpy.arange(rows) // (rows // 4) * rows
    return pandas.DataFrame({"t": random.integers(0, 30, rows), "i": ends[0], "j": ends[1],
                             "w": 10 ** random.uniform(-9, 0, rows)})


@pytest.mark.skipif(sanitized(), reason="sanitizers add their own memory")
def test_faint_weights_keep_to_the_sizing_rule():
    assert added_bytes_a_contact(faint_table(400_000), "--window 1 --weight 4 --no-reliability") < 300
    assert b"aggregation" in attributes("temporank.h5")["solver"]


@pytest.mark.parametrize("options, solver, other_cycles",
                         [("", "cbgmres", 2), ("-ksp_gmres_restart 9", "gmres", 1), ("-ksp_type fgmres", "fgmres", 1)])
def test_a_large_solve_is_in_the_log(options, solver, other_cycles):
    run("generate --nodes 60000 --contacts 900000")
    line = "rank contacts.txt --window 6h --component largest --densities none --no-reliability -log_view"
    log = run(f"{line} {options}", ranks=2).stdout
    result = attributes("temporank.h5")
    assert result["solver"].decode() == solver
    assert result["error_kind"] == b"estimate"
    products, flops = re.search(r"^MatMult +(\d+) +\S+ +\S+ +\S+ +(\S+)", log, re.MULTILINE).groups()
    assert int(products) == result["cycles"] - other_cycles  # those give the in-strength, and find the slow nodes
    assert float(flops) > 2 * int(products) * result["contacts"]
    assert re.search(r"^KSPSolve ", log, re.MULTILINE)
