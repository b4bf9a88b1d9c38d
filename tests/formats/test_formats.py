"""Files of every released format version still open. Never make one of them again.

All come from contacts.csv with --weight weight --window 1h, by the version in their name. Only checkpoint-2.h5
comes from traps.csv, with --certify too, so that it holds an eliminated trap. result-2-changes.h5 has the options
of `WEB` too, and contacts-2.h5 comes from spells.csv with --end end. result-2-months.h5 comes from months.csv, with
the options in its test.
"""
import io
import shutil
from pathlib import Path

import h5py
import pandas
import pytest
import temporank

from support.program import apart, attributes, run, scores

HERE = Path(__file__).parent
RANK = f"rank '{HERE}/contacts.csv' --weight weight --window 1h"
WEB = f" --web --teleport-to '{HERE}/targets.csv' --arrivals --pagerank"


@pytest.fixture(autouse=True)
def today(own_folder):
    run(RANK + " --right-moment -o today.h5")


@pytest.mark.parametrize("name", ["result-1-dense.h5", "result-1-changes.h5", "result-2-changes.h5"])
def test_results(name):
    if name.startswith("result-2"):
        run(RANK + WEB + " --right-moment -o today.h5")
    for view in ["", "--node Zoë", "--snapshot 3 --uniform-start"]:
        old, new = (pandas.read_csv(io.StringIO(run(f"export {view}", path, ranks=2).stdout))
                    for path in (HERE / name, "today.h5"))
        pandas.testing.assert_frame_equal(old, new, check_dtype=False, rtol=1e-9)
    old, new = (temporank.Result(path).courses(["b", "=c"]) for path in (HERE / name, "today.h5"))
    pandas.testing.assert_frame_equal(old, new)


def test_a_result_with_calendar_windows_and_shuffles():
    path = HERE / "result-2-months.h5"
    times = ["2023-11-01T00:00:00Z", "2024-02-01T00:00:00Z", "2024-03-01T00:00:00Z"]
    assert list(pandas.read_csv(io.StringIO(run("export --node a", path).stdout)).time) == times
    result = temporank.Result(path)
    assert list(result.courses("a").index.strftime("%Y-%m-%dT%H:%M:%SZ")) == times
    run(f"rank '{HERE}/months.csv' --window 1mo --skip-empty --shuffles 5")
    today = temporank.Result("temporank.h5").scores().drop(columns="fdr")  # The stored result has no such column.
    pandas.testing.assert_frame_equal(result.scores(), today, rtol=1e-9)


def test_contacts():
    run("rank --window 1h", HERE / "contacts-1.h5", ranks=3)
    assert apart(scores("temporank.h5"), scores("today.h5")) < 1e-12


def test_contacts_with_open_ends():
    run("rank --window 1", HERE / "contacts-2.h5", ranks=2)
    run("rank --window 1 --end end -o text.h5", HERE / "spells.csv")
    assert apart(scores("temporank.h5"), scores("text.h5")) < 1e-12


def test_checkpoints():
    shutil.copy(HERE / "checkpoint-1.h5", "saved")
    assert "resumed" in run(RANK + " --checkpoint saved --solver power", ranks=2).stderr
    assert apart(scores("temporank.h5"), scores("today.h5")) < 1e-8


def test_checkpoints_with_traps():
    line = RANK.replace("contacts.csv", "traps.csv")
    shutil.copy(HERE / "checkpoint-2.h5", "saved")
    spent = attributes("saved")["cycles"]
    assert "resumed" in run(line + " --certify --checkpoint saved", ranks=2).stderr
    assert attributes("temporank.h5")["cycles"] < 1.5 * spent
    run(line + " --solver direct -o dense.h5")
    assert apart(scores("temporank.h5"), scores("dense.h5")) < 1e-8


@pytest.mark.parametrize("name, line", [("result-1-dense.h5", "export"), ("contacts-1.h5", "inspect"),
                                        ("checkpoint-1.h5", RANK + " --checkpoint")])
def test_a_newer_version_is_refused(name, line):
    with h5py.File(shutil.copy(HERE / name, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    assert "version 99" in run(line, "newer.h5", status=2).stderr
