"""What the whole program says of a ranking's worth, and what Python makes of it."""
import io
import random
from pathlib import Path

import numpy
import pandas
import pytest
import temporank

from support.program import PROGRAM, attributes, run

LINE = "rank --window 6h --densities none --seed 4"
COLUMNS = ["rank_best", "rank_worst", "in_top"]


def table(line, *more, **options):
    return pandas.read_csv(io.StringIO(run(line, *more, **options).stdout), dtype={"node": str, "partner": str})


@pytest.fixture
def calls():
    run("generate --nodes 120 --contacts 1500 --days 5")
    return Path("contacts.txt")


def test_resamples_are_the_same_for_any_ranks_and_order_of_rows(calls):
    header, *rows = calls.read_text().splitlines(keepends=True)
    random.Random(1).shuffle(rows)
    Path("mixed.txt").write_text("".join([header, *rows]))
    found = []
    for ranks, path in [(1, calls), (2, "mixed.txt"), (3, calls)]:
        ranked = table(f"{LINE} --resamples 6 --csv -", path, ranks=ranks).set_index("node").sort_index()
        found.append((ranked[COLUMNS].to_dict(), round(attributes("temporank.h5")["reliability"], 9)))
    assert found[0] == found[1] == found[2]
    assert (ranked["rank_best"] < ranked["rank_worst"]).mean() > 0.9


def test_resamples_resume_from_a_checkpoint(calls):
    run(f"{LINE} --resamples 2 --checkpoint saved", calls)
    assert "the checkpoint has 2 resamples" in run(f"{LINE} --resamples 5 --checkpoint saved", calls, ranks=2).stderr
    resumed = table("export temporank.h5")
    assert resumed[COLUMNS].to_dict() == table(f"{LINE} --resamples 5 --csv -", calls)[COLUMNS].to_dict()


def test_python_explains_as_export_does(calls, monkeypatch):
    monkeypatch.setenv("TEMPORANK", str(PROGRAM))
    frame = pandas.read_csv(calls, sep=" ")
    with pytest.warns(temporank.DataWarning, match="not reliable"):
        result = temporank.rank(frame, window="6h", explain=True, top=3, teleport=0.01, output="out.h5", quiet=True)
    ours, exported = result.explain(), table("export out.h5 --explain")
    assert list(ours.columns) == list(exported.columns) and ours["partner"].dtype == "Int64"
    assert list(ours["partner"].dropna().astype(str)) == list(exported["partner"].dropna())
    for name in ("snapshot", "time", "walkers", "stay", "share"):
        numpy.testing.assert_allclose(ours[name].astype(float), exported[name], rtol=1e-12)
    best = result.scores()["temporank"].head(3)
    numpy.testing.assert_allclose(ours.groupby("node")["share"].sum()[best.index], best)
    assert f"reliability {result.attrs['reliability']:.2f}" in repr(result)
    assert (result.explain(best.index[1])["node"] == best.index[1]).all()
    with pytest.raises(temporank.ResultError, match="follow="):
        result.explain(result.scores().index[-1])


@pytest.mark.parametrize("column", ["z", "p", "fdr"])
def test_python_orders_the_nodes_as_the_program_does(calls, column):
    # All shuffles of this pair agree, so its z is not finite.
    calls.write_text(calls.read_text() + calls.read_text().splitlines()[1].split()[0] + " x y\n")
    ranked = table(f"{LINE} --shuffles 5 --sort-by {column} --csv -", calls)
    assert list(temporank.Result("temporank.h5").scores().index) == list(ranked["node"])


def test_python_gives_the_density_after_a_snapshot(calls):
    run("rank --window 1d", calls)
    result = temporank.Result("temporank.h5")
    assert result.density(2, after=True).equals(result.density(3))
    assert result.density(result.attrs["snapshots"], after=True).equals(result.density(1))
