"""Draws the scores of the best nodes."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._store import Store
from .style import COLOURS, GREY, Choices, grid, names, plain


def panel(axes: Axes, store: Store, count: int) -> None:
    """Draws a bar for each of the `count` best nodes, with a marker for its share in the aggregate network."""
    scores = store.column("temporank")
    nodes = store.best(scores, count)
    places = np.arange(len(nodes))
    axes.barh(places, scores[nodes], height=0.7, color=COLOURS[0], label="TempoRank")
    axes.plot(store.column("aggregate")[nodes], places, "D", color=COLOURS[4], markersize=4, label="aggregate")
    axes.plot([1 / store.size] * 2, [-0.5, len(nodes)], ":", color=GREY, linewidth=0.8, label="$1/N$")
    axes.set_yticks(places, [plain(label) for label in store.labels(nodes)])
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=5)
    axes.set(ylim=(len(nodes) - 0.4, -0.7 - 0.12 * min(len(nodes), 12)), xlabel="share of the walkers")
    axes.legend(loc="upper left", ncol=3, columnspacing=0.8, handlelength=1, handletextpad=0.4, borderaxespad=0)


def spread_panel(axes: Axes, store: Store) -> None:
    """Draws TempoRank and the aggregate share, each in descending order, against the place on log axes."""
    places = np.unique(np.geomspace(1, store.size, 400).round().astype(int))
    for name, label, colour in (("temporank", "TempoRank", COLOURS[0]), ("aggregate", "aggregate", COLOURS[4])):
        axes.loglog(places, np.sort(store.column(name))[-places], color=colour, label=label)
    axes.axhline(1 / store.size, color=GREY, linestyle=":", linewidth=0.8)
    axes.set(xlabel="place", ylabel="share of the walkers")
    axes.legend()


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the best nodes, beside their share in the aggregate network"""
    count = min(choices.top or 10, max(store.size for store in stores))
    panels = grid(figure, 1, len(stores), (4.2, 1 + 0.2 * count))
    for axes, store, name in zip(panels.flat, stores, names(stores)):
        panel(axes, store, count)
        axes.set_title(name)
