"""The manual's monthly report, and studies from Python."""
import os
import pickle
import re
import sys
from pathlib import Path

import numpy
import pandas
import pytest
import temporank

from support.program import BUILD, PROGRAM, ROOT, apart, run, shell

sys.path.append(str(BUILD / "python"))
pytestmark = pytest.mark.filterwarnings("ignore::temporank.DataWarning")


@pytest.fixture
def calls(monkeypatch):
    monkeypatch.setenv("PATH", f"{PROGRAM.parent}:{os.environ['PATH']}")
    run("generate --nodes 60 --contacts 2500 --days 70")
    frame = pandas.read_csv("contacts.txt", sep=" ")
    return frame.assign(time=pandas.to_datetime(frame.time - frame.time.min(), unit="s", origin="2024-01-01"))


def test_the_monthly_report_of_the_manual(calls):
    daily, monthly = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/studies.md").read_text(), re.DOTALL)
    calls = calls[calls.time.dt.day % 8 == 1]
    for folder in "cdr", "days":
        Path(folder).mkdir()
    for day, rows in calls.groupby(calls.time.dt.date):
        rows.to_csv(f"cdr/{day}.csv", index=False)
        shell("bash", "-ec", f"day={day}; {daily}")
    phones = numpy.unique(calls[["source", "target"]])
    owners = pandas.Series([f"c{k // 2}" for k in range(len(phones))], phones, name="group")
    tariffs = pandas.Series({owner: "flat" if int(owner[1:]) % 3 else "prepaid" for owner in owners}, name="group")
    owners.rename_axis("node").to_csv("owners.csv")
    tariffs.rename_axis("node").to_csv("tariffs.csv")
    shell("bash", "-ec", monthly)

    merged = calls.assign(source=calls.source.map(owners), target=calls.target.map(owners))
    want = temporank.rank(merged, window="6h", repeats="once", from_="2024-02-01", until="2024-03-01").scores()
    months = pandas.read_csv("months.csv", index_col="node")
    assert list(months.period_start.unique()) == [f"2024-0{month}-01T00:00:00Z" for month in (1, 2, 3)]
    assert apart(months[months.period == 2].temporank, want.temporank) < 1e-9
    sums = pandas.read_csv("tariffs-2.csv", index_col="group")
    assert apart(sums.temporank, want.temporank.groupby(tariffs).sum()) < 1e-9
    assert all(Path(name).stat().st_size > 10_000 for name in ("tariffs-2.png", "leaders.png"))


def test_python_takes_tables_as_series(calls):
    phones = numpy.unique(calls[["source", "target"]])
    ages = pandas.Series([20, 30, None] * len(phones), dtype="Int64")[:len(phones)].set_axis(phones)
    first, *others = temporank.rank(calls, window="1d", period="1mo", groups=ages, merge={phones[0]: phones[1]},
                                    start={phones[3]: 1}, shuffles=3, ranks=2)
    assert [result.attrs["period"] for result in others] == [2, 3]
    scores = first.scores()
    assert phones[0] not in scores.index and scores.v1[phones[3]] == 1
    assert apart(first.groups().temporank, scores.temporank.groupby(ages).sum()) < 1e-12
    assert list(first.groups()) == ["nodes", "temporank", "null_mean", "null_std", "z", "p"]
    assert apart(first.density(31, after=True), scores.final) == 0
    assert first.courses(phones[3], after=True).iloc[-1, 0] == scores.final[phones[3]]
    for kind in "periods", "groups", "overview", "courses":
        assert first.plot(kind, compare=others).axes
    assert len(temporank.rank(calls, window="1d", period="1y")) == 1


def test_one_parquet_file_holds_all_periods(calls):
    pytest.importorskip("pyarrow")
    results = temporank.rank(calls, window="1d", period="1mo", parquet="all.parquet", ranks=3)
    table = pandas.read_parquet("all.parquet")
    for (start, rows), result in zip(table.groupby("period_start"), results):
        assert start == pandas.Timestamp(f"2024-0{result.attrs['period']}-01", tz="UTC")
        assert list(rows["rank"]) == list(range(1, len(rows) + 1))
        assert list(rows.temporank) == list(result.scores().temporank)


@pytest.mark.parametrize("dtype", ["int64", "uint64", "float64", "parquet", "converted"])
def test_stored_labels_keep_their_type_and_are_found_as_text(calls, dtype):
    if dtype in ("parquet", "converted"):
        pytest.importorskip("pyarrow")
        calls.to_parquet("calls")
        if dtype == "converted":
            run("convert calls -o calls.h5")
        run("rank --window 1d -o r.h5", "calls" if dtype == "parquet" else "calls.h5")
    else:
        calls = calls.astype({"source": dtype, "target": dtype})
        temporank.rank(calls, window="1d", output="r.h5").close()
    result = temporank.Result("r.h5")
    scores = pickle.loads(pickle.dumps(result.scores()))
    assert scores.index.dtype == calls.source.dtype
    assert calls.join(scores, on="source").temporank.notna().all()
    best = str(int(scores.index[0]))
    assert best in scores.index and "0" + best not in scores.index
    assert scores.loc[best, "temporank"] == scores.temporank[best] == scores.loc[[best]].temporank.iloc[0]
    assert result.courses([best])[best].iloc[0] == scores.v1.iloc[0]


def test_labels_that_are_no_longer_numbers_are_text(calls):
    temporank.rank(calls, window="1d", output="r.h5", merge={calls.source[0]: "007"}).close()
    assert "007" in list(temporank.Result("r.h5").scores().index)
    run("rank contacts.txt --window 1d")
    assert isinstance(temporank.Result("temporank.h5").scores().index[0], str)
