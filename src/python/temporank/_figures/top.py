"""Draws the scores of the best nodes."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._store import Store
from .style import COLOURS, GREY, Choices, grid, plain, score_name, static_column, titles


def panel(axes: Axes, store: Store, count: int) -> None:
    """Draws a bar for each of the `count` best nodes, with a marker for a second score.

    The marker shows the node's score without time, or its TempoRank if the bars show something else.
    """
    scores = store.column(store.sort_by)
    nodes = store.best(store.sort_keys(), count)
    places = np.arange(len(nodes))
    axes.barh(places, np.where(np.isfinite(scores), scores, 0)[nodes], height=0.7, color=COLOURS[0],
              label=score_name(store, store.sort_by))
    is_share = store.columns[store.sort_by].kind == "share"
    unit = "share of the walkers" if store.sort_by == "temporank" else "share" if is_share else ""
    if is_share:
        second = static_column(store) if store.sort_by == "temporank" else "temporank"
        axes.plot(store.column(second)[nodes], places, "D", color=COLOURS[4], markersize=4,
                  label=score_name(store, second))
        axes.plot([1 / store.size] * 2, [-0.5, len(nodes)], ":", color=GREY, linewidth=0.8, label="$1/N$")
    axes.set_yticks(places, [plain(label) for label in store.labels(nodes)])
    if store.attrs.get("resamples") and store.sort_by == store.attrs.get("sort_by", "temporank"):
        best, worst = (store.column(name)[nodes] for name in ("rank_best", "rank_worst"))
        ranges = axes.secondary_yaxis("right", ylabel=f"ranks in {store.attrs['resamples']:,} resamples")
        ranges.set_yticks(places, [f"{a:,}" if a == b else f"{a:,}–{b:,}" for a, b in zip(best, worst)], size=7.5)
        ranges.tick_params(length=0)
        ranges.spines["right"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=5)
    axes.set(ylim=(len(nodes) - 0.4, -0.7 - 0.12 * min(len(nodes), 12)), xlabel=unit)
    axes.xaxis.labelpad = 11  # This leaves room for the power of ten.
    axes.legend(loc="upper left", ncols=3, columnspacing=0.8, handlelength=1, handletextpad=0.4, borderaxespad=0)


def spread_panel(axes: Axes, store: Store) -> None:
    """Draws TempoRank and the score without time, each in descending order, against the place on log axes."""
    places = np.unique(np.geomspace(1, store.size, 400).round().astype(int))
    for name, colour in (("temporank", COLOURS[0]), (static_column(store), COLOURS[4])):
        axes.loglog(places, np.sort(store.column(name))[-places], color=colour, label=score_name(store, name))
    axes.axhline(1 / store.size, color=GREY, linestyle=":", linewidth=0.8)
    axes.set(xlabel="place", ylabel="share of the walkers")
    axes.legend()


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the best nodes, beside their score in the aggregate network"""
    count = min(choices.top or 10, max(store.size for store in stores))
    panels = grid(figure, 1, len(stores), (4.2, 1 + 0.2 * count))
    for axes, store, name in zip(panels.flat, stores, titles(stores)):
        panel(axes, store, count)
        axes.set_title(name)
