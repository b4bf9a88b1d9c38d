"""Draws the sums of TempoRank over groups, and how they compare with the groups' sizes."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.figure import Figure

from .._store import Store
from .style import COLOURS, GREY, Choices, grid, plain, titles


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """each group's sum, beside its share of the nodes and its shuffles; needs rank --groups"""
    tables = [store.groups() for store in stores]
    count = min(choices.top or 10, max(len(names) for names, _ in tables))
    panels = grid(figure, len(stores), 2, (3.8, 1.2 + 0.22 * count), sharey="row")
    for (left, right), store, (names, columns), title in zip(panels, stores, tables, titles(stores)):
        shown = {name: values[:count] for name, values in columns.items()}
        places, shares = np.arange(len(shown["nodes"])), shown["nodes"] / store.size
        left.barh(places, shown["temporank"], height=0.7, color=COLOURS[0], label="sum of TempoRank")
        left.plot(shares, places, "D", color=COLOURS[4], markersize=4, label="share of the nodes")
        left.set_yticks(places, [plain(name) for name in names[:count]])
        left.set(xlabel="share of the walkers", title=title, ylim=(len(places) - 0.4, -0.9 - 0.12 * min(count, 12)))
        right.axvline(1, color=GREY, linestyle=":", linewidth=0.8)
        if "null_mean" in shown:
            right.errorbar(shown["null_mean"] / shares, places, xerr=2 * shown["null_std"] / shares, fmt="|",
                           color=GREY, label="shuffles, ± 2 deviations")
        right.plot(shown["temporank"] / shares, places, "o", color=COLOURS[0], markersize=4, label="data")
        right.set_xlabel("mean TempoRank of a member, over $1/N$")
        for axes in left, right:
            axes.tick_params(axis="y", length=0)
            axes.legend(loc="upper left", ncols=2, columnspacing=0.8, handlelength=1, borderaxespad=0)
