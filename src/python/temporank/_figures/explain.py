"""Draws a node's density above the contacts that brought it its walkers."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._store import Integers, Store
from . import courses
from .annotate import label_points
from .style import COLOURS, Choices, grid, plain, time_axis, titles

# So many links of a node get the name of their partner.
NAMED = 4


def _links_panel(axes: Axes, store: Store, node: Integers) -> None:
    """Draws a stem for each link into the node, as high as its part of the node's TempoRank."""
    rows = store.explanation(node)
    parts = rows.share / (rows.share.sum() or 1)
    otherwise, parts, snapshots = parts[-1], parts[:-1], rows.snapshot[:-1]
    x = (time_axis(axes, store, snapshots) + time_axis(axes, store, snapshots + 1)) / 2
    axes.vlines(x, 0, parts, COLOURS[1], linewidth=0.8, rasterized=len(x) > 3000)
    axes.plot(x, parts, "o", color=COLOURS[1], markersize=2.5, clip_on=False, rasterized=len(x) > 3000)
    axes.set(xlim=time_axis(axes, store, np.array([0, store.snapshots])), ylabel="part of the score",
             ylim=(0, 1.35 * parts.max(initial=0) or 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    largest = np.argsort(-parts, kind="stable")[:NAMED]
    label_points(axes, x[largest], parts[largest],
                 ["from " + plain(label, 20) for label in store.labels(rows.partner[largest])],
                 np.column_stack([x, parts]))
    how = "teleported or jumped" if store.attrs["teleport"] or store.attrs.get("dangling") == "jump" else "started"
    rest = f"; {otherwise:.0%} {how} there" if otherwise >= 0.005 else ""
    axes.set_title(f"{len(x):,} link{'' if len(x) == 1 else 's'} into it{rest}", loc="right", size=7.5)


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """with --explain: a node's density, and the contacts that made it"""
    shown = [choices.nodes or store.labels(store.explained_nodes()[:choices.top or 3]) for store in stores]
    # Without stored densities there are only the contacts to show.
    rows = 2 if all(np.isin(store.find(labels), store.stored_nodes()).all()
                    for store, labels in zip(stores, shown)) else 1
    panels = grid(figure, rows * min(map(len, shown)), len(stores), (6.5 if len(stores) == 1 else 4, 1.45),
                  sharex="col")
    for column, store, labels, name in zip(panels.T, stores, shown, titles(stores)):
        for pair, label in zip(column.reshape(-1, rows), labels):
            node = store.find([label])
            if rows == 2:
                courses.panel(pair[0], store, node)
                pair[0].set_ylim(0, 1.1 * pair[0].get_ylim()[1])
            _links_panel(pair[-1], store, node)
            heading = f"{plain(label, 48)}: TempoRank {store.column('temporank')[node[0]]:.3g}"
            pair[0].set_title(f"{name}\n{heading}" if pair[0] is column[0] else heading, loc="left")
        for axes in column[:-1]:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
