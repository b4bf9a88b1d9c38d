"""Public data sets, which are not part of the project. TEMPORANK_DATA names their folder."""
import gzip
import os
from pathlib import Path

import numpy
import pandas
import pytest

from support.program import PROGRAM, ROOT, apart, attributes, run, scores, shell

DATA = Path(os.environ.get("TEMPORANK_DATA", ROOT.parent / "shared/data"))
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"there is no folder {DATA}")


def dense_temporank(rows, window, q):
    """The definition, with N x N matrices; for connected data that mixes well."""
    labels, ends = numpy.unique(rows[:, 1:], return_inverse=True)
    snapshot, n = (rows[:, 0] - rows[:, 0].min()) // window, len(labels)
    matrices = []
    for t in range(snapshot.max() + 1):
        w = numpy.zeros((n, n))
        numpy.add.at(w, tuple(ends.reshape(-1, 2)[snapshot == t].T), 1)
        w += w.T
        s = w.sum(1)
        matrices.append(numpy.diag(q**s) + w * ((1 - q**s) / s.clip(1))[:, None])
    p = numpy.eye(n)
    for b in matrices:
        p = p @ b
    course = [numpy.linalg.matrix_power(p, 1024).mean(0)]
    for b in matrices[:-1]:
        course.append(course[-1] @ b)
    return pandas.Series(numpy.mean(course, 0), labels.astype(str))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_conference_equals_the_definition(ranks):
    path = DATA / "ht2009_contact_list.dat.gz"
    run("rank --window 5min --solver gmres", path, ranks=ranks)
    assert apart(scores("temporank.h5"), dense_temporank(numpy.loadtxt(gzip.open(path), dtype=int), 300, 0.5)) < 1e-8


@pytest.mark.parametrize("solver", ["power", "slepc", "gmres"])
def test_calls_mix_slowly_and_come_out_right(solver):
    run("rank --window 1h --solver direct -o direct.h5", DATA / "calls.csv")
    run(f"rank --window 1h --solver {solver}", DATA / "calls.csv", ranks=2)
    error = apart(scores("temporank.h5", "v1"), scores("direct.h5", "v1"))
    assert error < attributes("temporank.h5")["error_estimate"] <= 1e-8


def test_daily_messages_trap_the_walkers():
    assert "holds 72%" in run("rank --window 1d -q 0.1", DATA / "sms.csv").stderr
    assert "trapped" in run("rank --window 1d -q 0.1 --solver gmres", DATA / "sms.csv", status=3).stderr


@pytest.fixture(scope="module")
def crawl_pagerank():
    lists = [line.split() for line in gzip.open(DATA / "cnr-2000.graph-txt.gz")][1:]
    source = numpy.repeat(numpy.arange(len(lists)), [len(one) for one in lists])
    target = numpy.array([int(node) for one in lists for node in one])
    labels, (source, target) = numpy.arange(len(lists)), numpy.array([source, target])[:, source != target]
    degree, rank = numpy.bincount(source)[source], numpy.full(len(labels), 1 / len(labels))
    for _ in range(130):
        rank = 0.85 * numpy.bincount(target, rank[source] / degree, len(labels))
        rank += (1 - rank.sum()) / len(labels)
    return pandas.Series(rank, labels.astype(str))


@pytest.mark.parametrize("name, ranks", [("cnr-2000.graph", 3), ("cnr-2000.graph-txt.gz", 2)])
def test_one_crawl_at_q_zero_is_pagerank(crawl_pagerank, name, ranks):
    run("rank --web -q 0 --pagerank", DATA / name, ranks=ranks)
    for column in ("temporank", "pagerank"):
        assert apart(scores("temporank.h5", column), crawl_pagerank) < 2e-8


def test_the_night_decides_the_school_and_not_the_conference():
    assert "--skip-empty" in run("rank --window 5min", DATA / "primaryschool.csv.gz").stderr
    assert "--skip-empty" not in run("rank --window 5min", DATA / "ht2009_contact_list.dat.gz").stderr


def test_a_ranking_that_is_noise_is_told_from_one_that_is_not():
    said = run("rank --window 6h --repeats once --densities none", DATA / "sx-mathoverflow.txt.gz").stderr
    assert "not reliable" in said and "before their first contact" in said
    assert "not reliable" in run("rank --window 1d --repeats once", DATA / "calls.csv").stderr
    assert attributes("temporank.h5")["reliability"] < 0.15
    assert "warning" not in run("rank --window 1h --repeats once", DATA / "hospital_lyon_contacts.dat.gz").stderr
    assert attributes("temporank.h5")["reliability"] == pytest.approx(0.86, abs=0.01)


def test_stray_times_are_noticed():
    assert "stray times" in run("rank --window 1h", DATA / "out.dnc-temporalGraph").stderr


def test_the_reproduction_gives_table_one():
    done = shell(ROOT / "jobs/reproduce.sh", DATA, "out", env=os.environ | {"TEMPORANK": str(PROGRAM)}, timeout=600)
    assert "EMA is skipped" in done.stderr
    assert pandas.read_csv("out/table1.csv").iloc[:, :3].values.tolist() == [
        ["SPC", 113, 20818], ["SPM", 177, 6980], ["SPH", 75, 32424], ["SEX", 1302, 1814]]
    assert len(list(Path("out").glob("*.png"))) == 12


@pytest.mark.parametrize("name", ["sx-mathoverflow.txt.gz", "primaryschool.csv.gz", "collegemsg.csv.gz"])
def test_clean_files_draw_no_doubt(name):
    assert "warning" not in run("convert -o c.h5", DATA / name).stderr


def test_rows_without_a_partner_are_the_only_warning_of_the_baboons():
    path = DATA / "baboons_obs_data.txt.gz"
    alone = pandas.read_csv(path, sep="\t")[["Actor", "Recipient"]].isna().any(axis=1).sum()
    warnings = [line for line in run("convert -o c.h5", path).stderr.splitlines() if line.startswith("warning")]
    assert warnings == [f"warning: skipped {alone:,} rows with an empty node cell"]


def test_a_grade_is_not_taken_for_the_day():
    path = DATA / "journal.pcbi.1001109.s001.csv"
    assert "--time 3" in run("convert -o c.h5", path, status=2).stderr
    assert "warning" not in run("convert -o c.h5 --time 3", path).stderr
