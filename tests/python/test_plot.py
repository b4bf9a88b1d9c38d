"""temporank plot."""
import os
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from temporank import Result, _plot

from support.program import run


def texts(monkeypatch, *arguments):
    """Draws in this process, which is quicker, and returns the figure's texts."""
    monkeypatch.setattr(sys, "argv", ["plot", *map(str, arguments), "-o", "figure.svg"])
    assert _plot.main() == 0
    found = ElementTree.parse("figure.svg").iterfind(".//{*}text")
    return ["".join(text.itertext()).strip().lstrip("\u200b") for text in found]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run("generate --nodes 100 --contacts 3000 --days 3", cwd=folder)
    run("rank contacts.txt --window 1h -q 0.1,0.5,0.9 --in-strength --right-moment --shuffles 9 --explain "
        "--resamples 3", cwd=folder)
    return sorted(folder.glob("*.h5"))


@pytest.mark.parametrize("kind, text, count", [
    ("overview", "share of the walkers", 2), ("scatter", "(i)", 1), ("courses", "uniform start, q = 0.9", 1),
    ("top", "TempoRank", 3), ("heatmap", "q = 0.5", 1), ("convergence", "cycles since a uniform start", 1),
    ("stability", "place by TempoRank", 1), ("null", "9 shuffles of the times", 3),
    ("top", "ranks in 3 resamples", 3), ("explain", "part of the score", 9)])
def test_each_kind(monkeypatch, sweep, kind, text, count):
    assert texts(monkeypatch, *sweep, "--kind", kind).count(text) == count


def test_a_direct_solve_shows_its_error_and_an_iteration_its_curve(monkeypatch, sweep):
    assert "solved without iterations" in texts(monkeypatch, sweep[0], "--kind", "convergence")
    run("rank --window 1h --solver gmres", sweep[0].with_name("contacts.txt"))
    assert "cycles" in texts(monkeypatch, "temporank.h5", "--kind", "convergence")


def test_labels_in_a_scatter_plot_do_not_collide():
    Path("in").write_text("".join(f"{k % 3} page-number-{k % 8} page-number-{k * k % 7 + 8}\n" for k in range(40)))
    run("rank in --window 1 --directed --pagerank")
    figure = Result("temporank.h5").plot("scatter")
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    boxes = [Text.get_window_extent(text, renderer) for text in figure.axes[0].texts if text.get_visible()]
    assert len(boxes) >= 7 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_crawls_show_their_names_their_model_and_what_time_moves(monkeypatch):
    Path("may$").write_text("a b\nb hub\nc hub\n")
    Path("june").write_text("hub a\nc dead-end\n")
    run("rank may$ june --snapshot-files --web --pagerank")
    found = texts(monkeypatch, "temporank.h5")
    assert {"may$", "june", "q = 0.5, directed, dangling jump, teleport 0.15", "PageRank"} <= set(found)
    assert not any("1 s" in text for text in found)
    found = ["".join(text.split()) for text in texts(monkeypatch, "temporank.h5", "--kind", "scatter")]
    assert "dead-end" in found and "hub" in found
    assert any("out-strength" in text for text in found) and not any("aggregatewalk" in text for text in found)
    assert "out-strength share" in texts(monkeypatch, "temporank.h5", "--kind", "top", "--sort-by", "aggregate")


def test_a_crawl_is_shown_with_the_density_that_it_leaves():
    for name, rows in {"may": "a b\nb a\n", "june": "a new\nb new\nnew a\n", "july": "a b\nb a\n"}.items():
        Path(name).write_text(rows)
    run("rank may june july --snapshot-files --web")
    result = Result("temporank.h5")
    curve = result.plot("courses", nodes="new").axes[0].lines[0].get_ydata()[:3]
    assert curve.argmax() == 1 and list(curve) == list(result.courses("new", after=True)["new"])
    assert list(result.plot("heatmap", nodes="new").axes[0].images[0].get_array()[0]) == list(3 * curve)


def test_a_heat_map_spans_its_values_and_marks_the_contacts():
    Path("in").write_text("0 a b\n0 a c\n4 a b\n9 b c\n")
    run("rank in --window 1")
    axes = Result("temporank.h5").plot("heatmap", nodes="a").axes[0]
    colours = axes.images[0].norm(axes.images[0].get_array())
    assert colours.min() < 0.2 and colours.max() > 0.8
    assert [round(line[0, 0], 1) for line in axes.collections[0].get_segments()] == [1.5, 5.5]


def test_urls_keep_their_host_and_no_ticks_collide():
    page = "https://www.host-{}.example.org/a/long/path/to/page-{}.html".format
    Path("in").write_text("".join(f"{k % 5} {page(k % 3, k % 40)} {page(k % 4, k * k % 37)}\n" for k in range(900)))
    run("rank in --window 1 --web --pagerank --resamples 2")
    figure = Result("temporank.h5").plot()
    figure.draw(FigureCanvasAgg(figure).get_renderer())
    assert all(label.get_text().startswith("www.host-") and ".example.org/…" in label.get_text()
               for label in figure.axes[0].get_yticklabels())
    for axes in figure.axes:
        low, high = axes.get_xlim()
        boxes = [one.get_window_extent() for one in axes.get_xticklabels() if low <= one.get_position()[0] <= high]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_calendar_windows_on_unix_times_show_dates(monkeypatch):
    Path("in").write_text("1700000000 a b\n1703000000 b c\n1706000000 a c\n")
    run("rank in --window 1mo")
    assert any(text.startswith("2023-12") for text in texts(monkeypatch, "temporank.h5", "--kind", "heatmap"))


def test_labels_stay_text(monkeypatch):
    labels = [r"$\frac{a$", "_hidden", "<b>&", "$x^2$"]
    Path("in").write_text("".join(f"2024-03-0{k + 1},{label},hub\n" for k, label in enumerate(labels)))
    run("rank in --window 2d")
    found = texts(monkeypatch, "temporank.h5", "--node", labels[0], "--node", labels[1])
    assert all(label in found for label in labels)
    assert any(text.startswith("_hidden (") for text in found)


@pytest.mark.parametrize("options, heat_map", [("--window 1 --densities none", False), ("--window 1e13", False),
                                               ("--window 1 --densities none --follow a", True),
                                               ("--window 1 --directed", True)])
def test_the_overview_shows_what_the_file_holds(monkeypatch, options, heat_map):
    Path("in").write_text("0 a b\n0 a c\n999999999999 b c\n")
    run(f"rank in {options}")
    assert any("each)" in "".join(text.split()) for text in texts(monkeypatch, "temporank.h5")) == heat_map


def test_the_command_draws_once_and_refuses_clearly(sweep):
    assert run("plot --kind top -o top.pdf", sweep[0], ranks=2).stderr.count("wrote") == 1
    assert Path("top.pdf").read_bytes().startswith(b"%PDF")
    for options, words in {"-o top.jpeg": ".svg", "--node nobody": "no node", "--kind stability": "two or more",
                           "top.pdf": "no result", "--kind top -o no/top.png": "cannot write"}.items():
        assert words in run(f"plot {options}", sweep[0], status=2).stderr
    assert "matplotlib" in run("plot", sweep[0], env=os.environ | {"TEMPORANK_PYTHON": "false"}, status=1).stderr
    assert os.listdir() == ["top.pdf"]
