"""The Python reader, and other programs that read our files."""
import io
from pathlib import Path

import igraph
import networkx
import numpy
import pandas
import pytest
import temporank
import xarray

from support.program import run


@pytest.fixture(autouse=True)
def contacts(own_folder):
    run("generate --nodes 60 --contacts 900 --days 3")


@pytest.mark.parametrize("model", ["", "--teleport 0.02", "--teleport 0.02 --teleport-to u", "--web --teleport-to u"])
def test_both_forms_give_the_same_densities(model):
    rows = enumerate(open("contacts.txt"))
    Path("u").write_text("".join(f"{row.split()[1]},{k}\n" for k, row in rows if k % 40 == 9))
    for form in ("dense", "changes"):
        run(f"rank contacts.txt --window 1h {model} --right-moment --densities {form} -o {form}.h5", ranks=2)
    with temporank.Result("dense.h5") as dense, temporank.Result("changes.h5") as changes:
        scores = changes.scores()
        assert scores.temporank.is_monotonic_decreasing
        numpy.testing.assert_allclose(changes.courses(scores.index).mean(), scores.temporank, rtol=1e-12)
        for uniform in (False, True):
            for view in (lambda result: result.courses(scores.index[[7, 2, 7]], uniform_start=uniform),
                         lambda result: result.density(40, uniform_start=uniform)):
                numpy.testing.assert_allclose(view(changes), view(dense), rtol=1e-12)
        xarray.testing.assert_allclose(changes.to_xarray(densities=True), dense.to_xarray(densities=True))
        exported = pandas.read_csv(io.StringIO(run("export changes.h5 --node", scores.index[0]).stdout))
        numpy.testing.assert_allclose(changes.courses(scores.index[0]).reset_index(), exported[["time", "density"]])


@pytest.mark.parametrize("form", ["dense", "changes"])
def test_xarray_opens_a_result_with_named_dimensions(form):
    run(f"rank contacts.txt --window 1h --densities {form}", ranks=3)
    with xarray.open_dataset("temporank.h5", engine="h5netcdf") as data:
        assert data.temporank.dims == ("node",)
        assert float(data.temporank.sum()) == pytest.approx(1)
        assert form != "dense" or data.density.dims == ("snapshot", "node")
    with xarray.open_dataset("temporank.h5", engine="h5netcdf", group="history") as history:
        assert history.residual.dims == ("point",)


def test_dates_long_labels_and_many_snapshots():
    url = "https://a.example/" + "x" * 900_000
    rows = "".join(f"2024-03-01T00:00:00Z,{k},{k + 1}\n" for k in range(9))
    Path("in.csv").write_text(f"time,source,target\n{rows}2034-03-01T00:00:00Z,7,{url}\n")
    run("rank in.csv --window 1ms")
    result = temporank.Result("temporank.h5")
    assert url in result.scores().index
    assert result.courses([url], [1001]).index[0] == pandas.Timestamp("2024-03-01T00:00:01")
    for ask, words in [(lambda: result.courses("7"), "too many"), (lambda: result.courses("07", [1]), "no node"),
                       (lambda: result.density(0), "from 1"), (lambda: temporank.Result("in.csv"), "no result"),
                       (lambda: result.density(1, uniform_start=True), "right_moment=True")]:
        with pytest.raises(temporank.ResultError, match=words):
            ask()


def test_scores_keep_the_order_that_was_asked_for():
    run("rank contacts.txt --window 1h --web --arrivals --sort-by pagerank --csv scores.csv")
    scores = temporank.Result("temporank.h5").scores()
    assert list(scores.index) == list(pandas.read_csv("scores.csv", dtype=str).node)
    assert scores.pagerank.is_monotonic_decreasing and scores.arrivals.sum() == pytest.approx(1)


def test_stability_matches_nodes_by_label():
    run("rank contacts.txt --window 1h -q 0.1 -o a.h5")
    run("rank contacts.txt --window 1d -q 0.9 --until 1704100000 -o b.h5", ranks=2)
    a, b = (temporank.Result(path).scores().temporank for path in ("a.h5", "b.h5"))
    (found,) = temporank.stability(["a.h5", "b.h5"], top=5).itertuples()
    assert found.shared_nodes == len(b)
    assert found.spearman == pytest.approx(a[b.index].rank().corr(b.rank()))
    assert found.overlap == len(set(a.index[:5]) & set(b.index[:5])) / 5


def test_networkx_and_igraph_load_the_effective_network():
    for suffix in ("csv", "graphml", "ncol"):
        run(f"rank contacts.txt --window 1h --effective net.{suffix}", ranks=2)
    result = temporank.Result("temporank.h5")
    table = pandas.read_csv("net.csv", dtype={"source": str, "target": str})
    for graph in (networkx.from_pandas_edgelist(table, edge_attr="weight", create_using=networkx.DiGraph),
                  networkx.read_graphml("net.graphml")):
        v1 = result.scores().v1
        numpy.testing.assert_allclose(v1 @ networkx.to_pandas_adjacency(graph, v1.index), v1, rtol=1e-8)
    for graph in (igraph.Graph.Read_GraphML("net.graphml"), igraph.Graph.Read_Ncol("net.ncol", directed=True)):
        assert graph.is_directed() and graph.ecount() == result.attrs["effective_links"]
        assert graph.strength(mode="out", weights="weight") == pytest.approx([1] * len(v1))
