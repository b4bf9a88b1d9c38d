"""Draws how the ranking differs between results."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from .._agreement import agreements
from .._messages import ResultError
from .._store import Store
from .style import Choices, grid, names, plain, score_name


def agreement_panel(axes: Axes, stores: Sequence[Store], top: int) -> None:
    """Draws a matrix of the results, with Spearman's correlation below the diagonal and the top overlap above."""
    table = np.full((len(stores), len(stores)), np.nan)
    for one in agreements(stores, top):
        table[one.second, one.first], table[one.first, one.second] = one.spearman, one.overlap
    axes.imshow(table, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(table):
        if row != column:
            text = "flat" if np.isnan(value) else f"{value:.2f}" if row > column else f"{value:.0%}"
            axes.text(column, row, text, ha="center", va="center", color="white" if value > 0.6 else "black",
                      size=min(8.5, 55 / len(stores)))
    axes.set_xticks(range(len(stores)), names(stores), rotation=30, ha="right")
    axes.set_yticks(range(len(stores)), names(stores))
    axes.set_title(f"Spearman (below), top {top} shared (above)")


def places_panel(axes: Axes, stores: Sequence[Store], keys: Sequence[bytes], column: str,
                 positions: Sequence[int]) -> None:
    """Draws the place by `column` that each of some nodes has in every result. A line has gaps where it has none."""
    table = np.full((len(stores), len(keys)), np.nan)
    for row, store in zip(table, stores):
        scores = store.sort_keys(column)
        for k, key in enumerate(keys):
            for node in np.flatnonzero(store.keys == key):
                row[k] = 1 + np.count_nonzero(scores > scores[node])
    for places, key in zip(table.T, keys):
        axes.plot(positions, places, marker="o", markersize=3.5, label=plain(key.decode(errors="replace"), 20))
    axes.set_yscale("log")
    axes.set(ylim=(max(12, 1.3 * np.nanmax(table)), 0.85), ylabel=f"place by {score_name(stores[0], column)}")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    if len(keys) <= 20:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """how the ranking holds across files, such as for several q or windows"""
    if len(stores) < 2:
        raise ResultError("the figure of stability compares results; give two or more, as from several values of q")
    left, right = grid(figure, 1, 2, (4.4, 3.4))[0]
    agreement_panel(left, stores, choices.top or 10)
    best = stores[0].best(stores[0].column("temporank"), choices.top or 10)
    places_panel(right, stores, stores[0].keys[best].tolist(), "temporank", range(len(stores)))
    right.set_title(f"the top {len(best)} of {names(stores)[0]}")
    right.set_xticks(range(len(stores)), names(stores), rotation=30, ha="right")
