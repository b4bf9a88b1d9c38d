"""temporank.rank and temporank.inspect, and the tutorial."""
import datetime
import os
import re
import signal
import subprocess
import sys
import tempfile
import uuid
import warnings
from pathlib import Path

import pandas
import pytest
import temporank
from temporank import _frames

from support.program import BUILD, ROOT, apart, children, ranks_below, run, scores, wait_for

sys.path.append(str(BUILD / "python"))
BY_HAND = [20 / 51, 65 / 204, 59 / 204]


def small(labels=(7, 8, 9), times=(0, 1, 1, 2)):
    a, b, c = labels
    return pandas.DataFrame({"time": times, "source": [a, a, a, b], "target": [b, b, c, c]})


def expect_by_hand(result, labels):
    assert result.scores().temporank.to_dict() == pytest.approx(dict(zip(labels, BY_HAND)))


@pytest.fixture(autouse=True)
def nothing_is_left(own_folder, monkeypatch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("PATH", f"{BUILD}/bin:{os.environ['PATH']}")
    yield
    assert not list(folder.iterdir())


@pytest.fixture(params=["parquet", "csv"])
def each_form(request, monkeypatch):
    if request.param == "csv":
        monkeypatch.setattr(_frames.Frame, "can_write_parquet", lambda self: False)
    else:
        pytest.importorskip("pyarrow")


@pytest.mark.parametrize("labels", [
    (7, 2**62 + 1, -9), (7.0, 8.5, 1e3), ("7", "07", "+7"), ("#a,b", '"$(touch x)"', "=1\n;'"), (" a", "b ", "c"),
    (1, "two", (3, 4)), tuple(uuid.UUID(int=k) for k in range(3))])
def test_scores_join_back_onto_labels_of_any_type(each_form, labels):
    frame = small(labels)
    result = temporank.rank(frame, window=1, source="source", target="target")
    expect_by_hand(result, labels)
    assert frame.join(result.scores(), on="target").temporank.notna().all()
    assert list(result.courses([labels[1]]).columns) == [labels[1]] and not os.listdir()


def test_zoned_times_lengths_of_time_and_pandas_own_types(each_form):
    # The clocks go forward between the second hour and the third.
    times = pandas.to_datetime(["2024-03-31 00:10", "2024-03-31 01:10", "2024-03-31 01:50", "2024-03-31 03:10"])
    frame = small(times=times.tz_localize("Europe/Paris")).astype({"source": "category", "target": "Int32"})
    result = temporank.rank(frame.set_index("time"), window=datetime.timedelta(hours=1), from_=frame.time[0])
    expect_by_hand(result, (7, 8, 9))
    assert result.scores().index.dtype == "int64" and str(result.courses(7).index[0]) == "2024-03-30 23:10:00"


def test_columns_that_are_numbered_from_zero_and_targets_by_label(each_form):
    frame = small().set_axis([2, 0, 1], axis=1)
    expect_by_hand(temporank.rank(frame, window=1, time=2, source=0, target=1, directed=False), (7, 8, 9))
    assert temporank.rank(small(), window=1, teleport=0.9, teleport_to={9: 1}).scores().index[0] == 9


def test_periods_intervals_and_labels_that_are_floats(each_form):
    minutes = pandas.PeriodIndex([f"2024-03-0{day} 00:00" for day in (1, 3, 3, 5)], freq="min")
    frame = small((7.0, 8.0, 9.0), minutes).assign(band=pandas.cut(range(4), 2))
    expect_by_hand(temporank.rank(frame, window="2d"), (7, 8, 9))
    result = temporank.rank(frame, window="2d", exclude=[8.0], teleport=0.9, teleport_to={9.0: 1})
    assert list(result.scores().index) == [9, 7]


def test_a_config_file_and_an_empty_value_mislead_nothing():
    Path("run.toml").write_text("quiet = true\nbipartite = true\nwindow = 1\n")
    assert "left:7" in temporank.rank(small(), config="run.toml").scores().index
    with pytest.raises(temporank.InputError, match="exclude is given an empty value"):
        temporank.rank(small(), window=1, exclude=[""], repeats="once")


def test_arrow_tables(each_form):
    pyarrow = pytest.importorskip("pyarrow")
    for labels in [(7, 8, 9), ("7", "b", "c")]:
        expect_by_hand(temporank.rank(pyarrow.table(small(labels).to_dict("list")), window=1), labels)


def test_paths_ranks_and_lists():
    for name, rows in {"-log_view": small()[:2], ":": small()[2:]}.items():
        rows.to_csv(name, index=False)
    results = temporank.rank(["-log_view", Path(":")], window=[1, 2], q=[0.5, 0.9], ranks=2,
                             output="it's {window} {q}.h5")
    assert [(one.attrs["window"], one.attrs["q"], one.attrs["ranks"]) for one in results] == [
        (1, 0.5, 2), (1, 0.9, 2), (2, 0.5, 2), (2, 0.9, 2)]
    expect_by_hand(results[0], "789")
    assert apart(scores("it's 1 0.5.h5"), results[0].scores().temporank) == 0
    assert len(temporank.stability(results)) == 6


def test_messages_name_keyword_arguments_that_work():
    frame = pandas.DataFrame({"time": [0] * 40 + [1, 1], "source": ["a"] * 41 + ["b"],
                              "target": ["b"] * 40 + ["--window", "--window"]})
    with pytest.warns(temporank.DataWarning, match='repeats="once"') as caught:
        result = temporank.rank(frame, window=1)
    assert 'repeats="once"' in repr(result) and "--repeats once" in result.attrs["warnings"]
    advice = next(one.message for one in caught if "deterministic" in str(one.message))
    assert "--" not in str(advice) and {"repeats", "q"} <= set(advice.settings)
    for name, value in advice.settings.items():
        assert "deterministic" not in repr(temporank.rank(frame, **{"window": 1, name: value}))


def test_warnings_and_refusals_have_the_programs_text(each_form, monkeypatch):
    frame = pandas.concat([small("abc"), pandas.DataFrame({"time": [1], "source": ["a"], "target": [None]})])
    with pytest.warns(temporank.DataWarning, match="^skipped 1 row with an empty node cell$") as caught:
        temporank.rank(frame, window=1)
    assert caught[0].filename == __file__
    with pytest.warns(temporank.DataWarning, match="not converged"):
        assert "NOT CONVERGED" in repr(temporank.rank(small(), window=1, solver="power", max_cycles=3))
    with pytest.raises(temporank.InputError) as refusal:
        temporank.rank(small(), window=1, q=2)
    assert run("rank x --window 1 -q 2", status=2).stderr == f"temporank: error: {refusal.value}\n".replace("`q`", "-q")
    with pytest.raises(temporank.InputError, match="^the frame, .*negative"):
        temporank.rank(small().assign(w=[1, 1, -1, 1]), window=1, weight="w")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(temporank.ProgramError, match="quickstart.sh"):
        temporank.rank(small(), window=1)


def test_a_result_shows_itself_and_draws():
    result = temporank.rank(small(("<b>", "$x$", "c")), window=1)
    assert "3 nodes" in repr(result) and "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert result.plot("top")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(temporank.ResultError, match="shuffles=99"):
        result.plot("null")
    result.close()
    assert "3 nodes" in repr(result)


def test_true_times_of_calendar_windows_without_the_empty_ones():
    frame = small(times=pandas.to_datetime(["1969-12-31", "1970-02-01", "1970-02-28", "2024-03-01"]))
    result = temporank.rank(frame, window="1mo", skip_empty=True)
    expect_by_hand(result, (7, 8, 9))
    assert list(result.courses(7).index.strftime("%Y-%m-%d")) == ["1969-12-01", "1970-02-01", "2024-03-01"]
    assert "1970-02-01" in [label.get_text() for label in result.plot("heatmap").axes[0].get_xticklabels()]


def test_inspect():
    found = temporank.inspect(small(), window=[1, 2])
    assert (found.nodes, found.contacts, found.suggested_window) == (3, 4, None)
    assert found.windows().snapshots.to_dict() == {"1s": 3, "2s": 2} and "first rows" in repr(found)


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_stops_the_program(slow, ranks):
    script = ("import signal, temporank; signal.signal(signal.SIGINT, signal.default_int_handler); "
              f"temporank.rank({str(slow)!r}, window='1h', solver='power', q=0.9999, ranks={ranks}, csv='s')")
    with subprocess.Popen([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT / "src/python")},
                          stderr=subprocess.PIPE) as python:
        wait_for(lambda: list(Path().glob("s.*.partial")))
        started = children(python.pid) + ranks_below(python.pid)
        python.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in python.communicate(timeout=40)[1]
    wait_for(lambda: not any(os.path.exists(f"/proc/{pid}/exe") for pid in started), 10)
    assert started and not os.listdir()


def test_the_tutorial_runs_as_it_is_printed():
    found, text = {}, (ROOT / "docs/tutorial.md").read_text()
    with warnings.catch_warnings():
        warnings.simplefilter("error", temporank.DataWarning)
        for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
            exec(code, found) if language == "python" else subprocess.run(["sh", "-ec", code], check=True)
    assert Path("null.png").read_bytes().startswith(b"\x89PNG")
    assert found["table"].temporank.sum() == pytest.approx(1) and found["result"].attrs["shuffles"] == 199


def test_unused_columns_of_any_type_are_passed_over(each_form):
    frame = small().assign(sparse=pandas.arrays.SparseArray([0, 0, 1, 0]), wave=[1j] * 4, half=0.5,
                           more=[{"a": 1}] * 4, span=pandas.interval_range(0, 4)).astype({"half": "float16"})
    expect_by_hand(temporank.rank(frame.iloc[:, ::-1], window=1), (7, 8, 9))
    with pytest.raises(temporank.InputError):
        temporank.rank(pandas.DataFrame(), window=1)


def test_arrows_datasets_and_readers_with_structures():
    pyarrow = pytest.importorskip("pyarrow")
    dataset = pytest.importorskip("pyarrow.dataset")
    table = pyarrow.Table.from_pandas(small())
    parts = [column.chunk(0) for column in table.columns]
    table = table.add_column(0, "cell", pyarrow.StructArray.from_arrays(parts, ["x", "y", "z"]))
    for data in table, table.to_batches()[0], table.to_reader(), dataset.dataset(table):
        expect_by_hand(temporank.rank(data, window=1, time="time", source="source", target="target"), (7, 8, 9))
    with pytest.raises(TypeError):
        temporank.rank(parts[0], window=1)
