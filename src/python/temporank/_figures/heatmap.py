"""Densities by node and time."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from .._store import Store
from .style import Choices, grid, names, nodes_to_follow, plain, spread_rows, time_axis

MAX_LABELS = 60


def panel(axes: Axes, store: Store, choices: Choices, count: int) -> None:
    nodes = nodes_to_follow(store, choices, count)
    rows = spread_rows(store, 1500)
    table = store.size * np.array([course.at(rows) for course in store.courses(nodes)])
    reach = max(2.0, float(np.quantile(table, 0.995)))
    begin, end = time_axis(axes, store, np.array([0, store.snapshots]))
    image = axes.imshow(table.clip(0.5 / reach), aspect="auto", cmap="RdBu_r", norm=LogNorm(1 / reach, reach),
                        interpolation="nearest", extent=(begin, end, len(nodes) + 0.5, 0.5))
    if len(nodes) <= MAX_LABELS:
        axes.set_yticks(np.arange(len(nodes)) + 1, [plain(label) for label in store.labels(nodes)], size=7)
    else:
        axes.set_ylabel("place by TempoRank")
    step = int(np.ceil(np.log2(reach) / 3.5))
    bar = axes.figure.colorbar(image, ax=axes, label="$N v_i(t)$", extend="both", pad=0.02, aspect=30,
                               ticks=FixedLocator(2.0 ** (step * np.arange(-3, 4))), format="%.3g")
    bar.ax.yaxis.set_minor_locator(NullLocator())


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the best nodes' densities over time"""
    count = min(len(choices.nodes) or choices.top or 30, max(store.size for store in stores))
    panels = grid(figure, len(stores), 1, (7, 1.2 + 0.12 * min(count, MAX_LABELS)))
    for axes, store, name in zip(panels.flat, stores, names(stores)):
        panel(axes, store, choices, count)
        axes.set_title(name)
