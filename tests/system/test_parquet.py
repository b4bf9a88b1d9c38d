"""Parquet files give what the same rows give as text. The files are written with pyarrow."""
import datetime
import os
import random
import shutil
import sys
from pathlib import Path

import pandas
import pytest

from support.program import BUILD, apart, attributes, run, scores

sys.path.append(str(BUILD / "python"))
if not (BUILD / "lib/temporank/parquet.so").exists():
    pytest.skip("this build has no Apache Arrow", allow_module_level=True)
pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

DICE = random.Random(1)
TIMES = sorted(1_709_510_400 + DICE.randrange(9 * 86_400) for _ in range(400))
SOURCES = [4_000_000_000 + DICE.randrange(30) for _ in TIMES]
TARGETS = [4_000_000_000 + DICE.randrange(30) for _ in TIMES]
LENGTHS = [DICE.randrange(1, 40_000) for _ in TIMES]


@pytest.fixture(scope="module")
def as_text(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    pandas.DataFrame({"time": TIMES, "caller": SOURCES, "callee": TARGETS, "span": LENGTHS}).to_csv(folder / "in")

    def ranked(options):
        run(f"rank in {options}", cwd=folder)
        return scores(folder / "temporank.h5")
    return ranked


def array(values, kind=None):
    """Arrays are parsed from text, because pyarrow's converter of Python lists asks for a newer pandas."""
    from pyarrow import csv
    text = "x\n" + "".join(f"{'NULL' if value is None else value}\n" for value in values)
    options = csv.ConvertOptions(column_types={"x": kind} if kind else {}, strings_can_be_null=True)
    return csv.read_csv(pyarrow.py_buffer(text.encode()), convert_options=options)["x"]


def stamps(unit, zone=None):
    return array(TIMES).cast(pyarrow.timestamp("s", zone)).cast(pyarrow.timestamp(unit, zone))


def write(path, options=None, **columns):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    columns = {"time": array(TIMES), "caller": array(SOURCES), "callee": array(TARGETS)} | columns
    table = pyarrow.table({name: column for name, column in columns.items() if column is not None})
    parquet.write_table(table, path, **{"row_group_size": 70} | (options or {}))


def assert_same_as_csv(options, ranks):
    """Ranks in.parquet and in.csv, of which some rows must be skipped."""
    options += "" if "--window" in options else " --window 6h"
    run(f"rank in.csv {options} -o csv.h5")
    run(f"rank in.parquet {options} -o parquet.h5", ranks=ranks)
    assert apart(scores("parquet.h5"), scores("csv.h5")) < 1e-12
    counts = [{name: value for name, value in attributes(path).items() if name.endswith(("_rows", "contacts", "nodes"))}
              for path in ("csv.h5", "parquet.h5")]
    assert counts[0] == counts[1] and counts[0]["skipped_rows"] > 0


def test_every_type_of_time_and_label(as_text):
    expected = as_text("--window 6h")
    labels = [array(SOURCES, kind) for kind in (pyarrow.uint32(), pyarrow.uint64(), pyarrow.float64(), pyarrow.string(),
                                                pyarrow.decimal128(15, 0), pyarrow.decimal128(38, 10))]
    labels.append(labels[3].dictionary_encode())
    clocks = [array(TIMES, pyarrow.int32()), stamps("ms", "Asia/Tokyo"), stamps("us"), stamps("ns", "UTC"),
              stamps("s").cast(pyarrow.string()), array(TIMES, pyarrow.float64()), stamps("ns")]
    for k, (caller, time) in enumerate(zip(labels, clocks)):
        write("in.parquet", {"use_deprecated_int96_timestamps": k == 6, "compression": ["snappy", "zstd"][k % 2]},
              caller=caller, time=time)
        run("rank in.parquet --window 6h", ranks=1 + k % 3)
        assert apart(scores("temporank.h5"), expected) < 1e-12, (caller.type, time.type)


@pytest.mark.parametrize("options", ["--duration span", "--weight span --weight-unit 9000 --where 'span>=9000'",
                                     "--exclude 4000000003 --bipartite", "--exclude 4000000003 --where 'span<9000'"])
def test_options_work_as_on_text(as_text, options):
    write("in.parquet", time=stamps("us"), span=array(LENGTHS).cast(pyarrow.duration("s")).cast(pyarrow.duration("ns")))
    run(f"rank in.parquet --window 6h {options}", ranks=2)
    assert apart(scores("temporank.h5"), as_text(f"--window 6h {options}")) < 1e-12


def test_integer_weights_and_filters_count_each_row_once():
    columns = {"time": TIMES, "caller": [None if k % 17 == 0 else node for k, node in enumerate(SOURCES)],
               "callee": [-5 if k % 13 == 0 else node for k, node in enumerate(TARGETS)],
               "calls": [length % 4 for length in LENGTHS], "kind": [length % 5 for length in LENGTHS]}
    write("in.parquet", **{name: array(values) for name, values in columns.items()})
    pandas.DataFrame(columns, dtype="Int64").to_csv("in.csv", index=False)
    assert_same_as_csv("--weight calls --where kind!=2 --exclude 4000000003", ranks=2)


@pytest.mark.parametrize("options", ["", "--where 'cost<2'", "--duration cost"])
@pytest.mark.parametrize("kind", ["int64", "timestamp[s]"])
def test_floating_point_weights_are_judged_as_their_text_is(kind, options):
    costs = random.Random(2).choices([0.1, 2.5, 7.0, 1e-7, 0.0, -1.5, 1e-200, None], k=len(TIMES))
    write("in.parquet", time=array(TIMES).cast(kind), cost=array(costs, pyarrow.float64()))
    pandas.DataFrame({"time": TIMES, "caller": SOURCES, "callee": TARGETS, "cost": costs}).to_csv("in.csv", index=False)
    assert_same_as_csv(f"--weight cost --skip-bad-rows {options}", ranks=2)


@pytest.mark.parametrize("options", ["", "--exclude +4000000003 --exclude 7", "--exclude Zoë --where callee!=12"])
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_strings_of_every_kind_in_one_row_group(options, ranks):
    """The ranks start inside the group and inside a page."""
    dice = random.Random(ranks)
    names = [None, "Zoë", "7", "07", "12", " 12", " padded ", "padded", "x" * 70, "a hash of thirty-three characters"]
    names += [f"+400000000{k}" for k in range(10)]
    forms = ["%Y-%m-%d %H:%M:%S"] * 5 + ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S.5"]
    times = [datetime.datetime.fromtimestamp(time, datetime.timezone.utc) for time in TIMES]
    columns = {"time": [time.strftime(dice.choice(forms)) for time in times],
               "caller": dice.choices(names, k=len(TIMES)),
               "callee": dice.choices([7, 12, 13] if ranks == 2 else names, k=len(TIMES))}
    layout = {"row_group_size": 1000, "data_page_size": 200, "write_batch_size": 23, "dictionary_pagesize_limit": 300,
              "compression": "zstd" if options else "snappy", "data_page_version": "2.0" if ranks == 2 else "1.0"}
    write("in.parquet", layout, **{name: array(values, pyarrow.string() if name == "time" else None)
                                   for name, values in columns.items()})
    pandas.DataFrame(columns).to_csv("in.csv", index=False)
    assert_same_as_csv(f"--source caller --target callee {options}", ranks)


@pytest.mark.parametrize("ranks, where", [
    (1, "kind=voice"), (2, "kind!="), (3, "cost>=0.3"), (1, "cost=1"), (2, "cost!=0.5 --where count<3"),
    (3, "count>0 --where kind!=sms"), (1, "seen<2024-03-08T06:00"), (2, "day<=2024-03-08"), (3, "day=2024-03-08"),
    (1, "paid=true"), (2, "score>1 --where kind=sms --skip-bad-rows")])
def test_conditions_on_every_kind_of_column(ranks, where):
    """The row groups have several pages of each column, which end at different rows."""
    dice = random.Random(where)
    rows = range(5000)
    seen = [datetime.datetime(2024, 3, 8, 6) + datetime.timedelta(hours=dice.randrange(-60, 60)) for _ in rows]
    columns = {"time": sorted(dice.choices(TIMES, k=len(rows))), "caller": dice.choices(SOURCES + [None], k=len(rows)),
               "callee": dice.choices(TARGETS, k=len(rows)), "seen": seen, "day": [time.date() for time in seen]}
    for name, values in {"kind": ["voice", " voice", "sms", "voicemail", None], "cost": [0, 0.3, 0.5, 1, None],
                         "count": [None, *range(600)], "paid": ["true", "false", None],
                         "score": ["0", "2", "2.5", "high", None]}.items():
        columns[name] = dice.choices(values, [1 / (1 + k) for k in range(len(values))], k=len(rows))
    layout = {"row_group_size": 3000, "data_page_size": 900, "write_batch_size": 37}
    write("in.parquet", layout, **{name: array(values) for name, values in columns.items()})
    pandas.DataFrame(columns, dtype=object).to_csv("in.csv", index=False)
    assert_same_as_csv(f"--time time --source caller --target callee --where {where}", ranks)


@pytest.mark.parametrize("start, decimals", [(0, 1), (-20, 3), (1_709_510_400, 6), (1_709_510_400, 7), (2**33, 1)])
def test_doubles_mean_what_their_text_means(start, decimals):
    """Many times lie on the edge of a window, where the exact value of the double may be on the other side."""
    dice = random.Random(decimals)
    labels = [0.0, 7.0, 12.0, 4e9, 1e15, -3.0, 2.5, None]
    columns = {"time": [round(start + dice.randrange(400) / 10 + dice.choice([0, 0, -1]) * 10**-decimals, decimals)
                        for _ in TIMES], "caller": dice.choices(labels, k=400), "callee": dice.choices(labels, k=400)}
    write("in.parquet", **{name: array(values, pyarrow.float64()) for name, values in columns.items()})
    Path("in.csv").write_text("time,caller,callee\n" + "".join(
        ",".join("" if value is None else repr(value).removesuffix(".0") for value in row) + "\n"
        for row in zip(*columns.values())))
    assert_same_as_csv(f"--time time --source caller --target callee --window 0.1 --from {start - 1}", ranks=2)


@pytest.mark.parametrize("dictionary", [True, False])
def test_dates_that_repeat_or_nearly_repeat_the_one_before(dictionary):
    """The labels nearly repeat too, so that only some rows are self-contacts."""
    dice = random.Random(5)
    times = ["2024-03-04 10:00:00", "2023-03-04 10:00:00", "2024-03-05 10:00:00", "2024-03-04 19:00:00",
             "2024-03-04 10:00:01", "2024-03-04 10:00:00Z", "2024-03-04 10:00:00.5", "2024-03-04 10:00:0x", None]
    times = [time for time in dice.choices(times, [20] * 6 + [1] * 3, k=1500) for _ in range(dice.randrange(1, 5))]
    labels = [start + end for start in ("a", "b") for end in ("", "-subscriber-1", "-subscriber-2")] + ["7"]
    columns = {"time": times} | {name: dice.choices(labels, k=len(times)) for name in ("caller", "callee")}
    write("in.parquet", {"row_group_size": 2500, "use_dictionary": dictionary},
          **{name: array(values, pyarrow.string()) for name, values in columns.items()})
    pandas.DataFrame(columns).to_csv("in.csv", index=False)
    assert_same_as_csv("--time time --source caller --target callee --window 1 --skip-bad-rows", ranks=2)


def test_binary_labels_long_labels_and_int96_beyond_64_bits():
    times = [None, "2024-03-04 10:00:00", "2024-03-09 10:00:00", "2400-01-01 00:00:00", "1600-01-01 00:00:00"]
    dice = random.Random(3)
    columns = {"time": dice.choices(times, k=3000), "caller": dice.choices(["a\tb", "\x01Zo", "abc"], k=3000),
               "callee": [f"{dice.randrange(9)}" + "x" * 900 for _ in range(2999)] + [None]}
    columns["time"][-1], columns["caller"][-1] = times[1], "abc"
    write("in.parquet", {"use_deprecated_int96_timestamps": True, "row_group_size": 3000, "use_dictionary": False},
          time=array(columns["time"], pyarrow.timestamp("s")), callee=array(columns["callee"]),
          caller=array(columns["caller"]).cast(pyarrow.binary(3)))
    columns["caller"] = [label if label.isalpha() else label.encode().hex() for label in columns["caller"]]
    pandas.DataFrame(columns).to_csv("in.csv", index=False)
    assert_same_as_csv("--time time --source caller --target callee --skip-bad-rows --window 100d "
                       "--where time>1700-01-01 --exclude 015a6f", ranks=2)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_many_slices_give_the_same_bits_in_every_run(ranks):
    dice = random.Random(4)
    rows = 250_000
    columns = {"time": sorted(dice.choices(TIMES, k=rows)), "callee": dice.choices(range(900), k=rows),
               "caller": dice.choices([None, *range(900), *(f"name {k}" * 20 for k in range(300))], k=rows)}
    write("in.parquet", {"row_group_size": 60_000}, **{name: array(values) for name, values in columns.items()})
    pandas.DataFrame(columns).to_csv("in.csv", index=False)
    options = "--window 6h --source caller --target callee --exclude 7"
    assert_same_as_csv(options, ranks)
    again = run(f"rank in.parquet {options} --exclude nobody", ranks=ranks)
    assert scores("temporank.h5").equals(scores("parquet.h5"))
    (warning,) = [line for line in again.stderr.splitlines() if "warning" in line and "--exclude" in line]
    assert "'nobody'" in warning and "'7'" not in warning


def test_partitioned_folders_with_empty_parts_and_nulls(as_text):
    for day in range(9):
        rows = [k for k, time in enumerate(TIMES) if (time - 1_709_510_400) // 86_400 == day]
        date = datetime.date(2024, 3, 4) + datetime.timedelta(day)
        write(f"table/date={date}/part-0.parquet", time=None, caller=array([SOURCES[k] for k in rows] + [None]),
              callee=array([TARGETS[k] for k in rows] + [5]))
    write("table/date=2024-03-01/part-0.parquet", time=None, caller=array(SOURCES)[:0], callee=array(SOURCES)[:0])
    Path("table/date=2024-03-01/part-1.parquet").touch()
    run("rank table --window 1d", ranks=3)
    assert apart(scores("temporank.h5"), as_text("--window 1d --from 1709510400")) < 1e-12
    assert attributes("temporank.h5")["skipped_rows"] == 9


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("kinds", ["ii is ss", "ss ii si"])
def test_snappy_pages_and_labels_whose_type_changes_between_files(as_text, version, kinds):
    """A node keeps its identity whether a file stores it as an integer or as a string."""
    types = {"i": pyarrow.int64(), "s": pyarrow.string()}
    options = {"compression": "snappy", "data_page_version": version, "data_page_size": 64, "write_batch_size": 8,
               "dictionary_pagesize_limit": 100, "write_page_checksum": True}
    for part, (caller, callee) in enumerate(kinds.split()):
        write(f"table/{part}.parquet", options, time=array(TIMES[part::3] + TIMES[:20]),
              caller=array(SOURCES[part::3] + [None] * 20, types[caller]),
              callee=array(TARGETS[part::3] + TARGETS[:20], types[callee]))
    run("rank table --window 6h", ranks=2)
    assert apart(scores("temporank.h5"), as_text("--window 6h")) < 1e-12


def test_integer_links_get_the_names_of_their_node_table():
    write("crawl/edges.parquet", time=None)
    Path("crawl/vertices.txt").write_text("".join(f"{node}\thost{node}\n" for node in set(SOURCES + TARGETS)))
    Path("named").write_text("".join(f"host{source} host{target}\n" for source, target in zip(SOURCES, TARGETS)))
    run("rank crawl --snapshot-folders --web -o crawl.h5", ranks=3)
    run("rank named --snapshot-files --web")
    assert apart(scores("crawl.h5"), scores("temporank.h5")) < 1e-12


def test_faults_name_the_file_and_the_row():
    for group_rows in (70, 350):  # The row is in a later group, or in one that the second rank enters halfway.
        write("null.parquet", {"row_group_size": group_rows}, time=array(TIMES[:300] + [None] + TIMES[301:]))
        assert "null.parquet, row 301, column 1" in run("rank null.parquet --window 6h", ranks=2, status=2).stderr
        assert "1 bad row" in run("rank null.parquet --window 6h --skip-bad-rows", ranks=2).stderr
    write("whole.parquet", {"write_page_checksum": True, "compression": "none", "use_dictionary": False})
    whole = Path("whole.parquet").read_bytes()
    place = whole.rindex(TIMES[333].to_bytes(8, "little"))
    write("snappy.parquet", {"compression": "snappy", "use_dictionary": False})
    packed = Path("snappy.parquet").read_bytes()
    for damaged in (whole[:-100], whole[:place] + b"x" + whole[place + 1:], packed[:150] + b"\xff" * 40 + packed[190:]):
        Path("bad.parquet").write_bytes(damaged)
        assert "'bad.parquet' is truncated or damaged" in run("rank bad.parquet --window 6h", ranks=2, status=2).stderr


def test_scores_are_written_as_in_the_csv():
    Path("in").write_text("0 =1+1 b\n0 b c\n1 c Zoë\n")
    run("rank in --window 1 --csv out.csv --parquet out.parquet", ranks=3)
    run("export temporank.h5 --top 2 --parquet best.parquet", ranks=2)
    table = parquet.read_table("out.parquet").to_pydict()
    expected = pandas.read_csv("out.csv", float_precision="round_trip")
    assert table == expected.assign(node=expected.node.str.lstrip("'")).to_dict("list")
    assert parquet.read_table("best.parquet")["node"].to_pylist() == table["node"][:2]


def test_a_build_without_arrow_says_how_to_get_it(monkeypatch):
    write("in.parquet")
    monkeypatch.setenv("LD_PRELOAD", shutil.copy(BUILD / "lib/libtemporank.so.1", os.getcwd()))
    assert "pip install pyarrow" in run("rank in.parquet --window 6h", status=2).stderr


def described(key, text, **columns):
    """Writes the usual table with some other columns, and with a writer's description of them."""
    columns = {"time": array(TIMES), "caller": array(SOURCES), "callee": array(TARGETS)} | columns
    parquet.write_table(pyarrow.table(columns).replace_schema_metadata({key: text}), "in")


def test_units_that_only_the_metadata_has(as_text):
    described("pandas", '{"columns": [{"field_name": "time", "numpy_type": "period[ms]"}]}',
              time=array([1000 * time for time in TIMES]))
    run("rank in --window 6h")
    assert apart(scores("temporank.h5"), as_text("--window 6h")) < 1e-9
    described("pandas", '{"columns": [{"field_name": "time", "numpy_type": "period[Q-DEC]"}]}',
              time=array([216 + k % 3 for k in range(len(TIMES))]))
    assert "3 of 3mo from 2024-01-01" in run("rank in --window 3mo").stderr
    microseconds = array([10**6 * length for length in LENGTHS])
    described("org.apache.spark.sql.parquet.row.metadata",
              '{"fields":[{"name":"time","type":"long"},{"name":"span","type":"interval day to second"}]}',
              span=microseconds)
    run("rank in --window 6h --duration span")
    assert apart(scores("temporank.h5"), as_text("--window 6h --duration span")) < 1e-9


def test_a_duration_of_over_a_day_that_is_stored_as_a_time():
    spans = array([3 * 86_400 * 10**6] * len(TIMES)).cast(pyarrow.time64("us"), safe=False)
    write("in", span=spans)
    links = sum(a != b for a, b in zip(SOURCES, TARGETS))
    assert f"{4 * links:,} contacts" in run("rank in --window 1d --from 0 --duration span").stderr


def test_single_precision_means_its_decimals_and_warns_of_lost_digits(as_text):
    write("in", p=array([0.7] * len(TIMES), pyarrow.float32()))
    run("rank in --window 6h --where p>=0.7")
    assert apart(scores("temporank.h5"), as_text("--window 6h")) < 1e-9
    write("in", time=array(TIMES, pyarrow.float32()))
    assert "32-bit" in run("rank in --window 6h").stderr


@pytest.mark.parametrize("log, text, status", [
    ("_delta_log/00000000000000000000.json", '{"add":{}}', 0), ("_delta_log/00000000000000000010.json", "", 2),
    ("_delta_log/00000000000000000000.json", '{"remove":{}}', 2),
    ("metadata/1.metadata.json", '{"operation":"append"}', 0),
    ("metadata/1.metadata.json", '{"operation":"append"} {"operation":"delete"}', 2)])
def test_a_table_with_a_log_is_refused_if_rows_may_have_been_deleted(log, text, status):
    write("table/data/kind=voice/part.parquet")
    Path("table", log).parent.mkdir()
    Path("table", log).write_text(text)
    assert "whose log is not read" in run("rank table/data --window 6h", status=status, ranks=2).stderr
