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


@pytest.mark.parametrize("options, solver, other_cycles",
                         [("", "cbgmres", 2), ("-ksp_gmres_restart 9", "gmres", 1), ("-ksp_type fgmres", "fgmres", 1)])
def test_a_large_solve_is_in_the_log(options, solver, other_cycles):
    run("generate --nodes 60000 --contacts 900000")
    log = run(f"rank contacts.txt --window 6h --component largest --densities none -log_view {options}", ranks=2).stdout
    result = attributes("temporank.h5")
    assert result["solver"].decode() == solver
    assert result["error_kind"] == b"estimate"
    products, flops = re.search(r"^MatMult +(\d+) +\S+ +\S+ +\S+ +(\S+)", log, re.MULTILINE).groups()
    assert int(products) == result["cycles"] - other_cycles  # those give the in-strength, and find the slow nodes
    assert float(flops) > 2 * int(products) * result["contacts"]
    assert re.search(r"^KSPSolve ", log, re.MULTILINE)
