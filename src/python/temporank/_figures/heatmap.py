"""Draws densities by node and time as a heat map."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from .._store import Store
from .style import Choices, grid, nodes_to_follow, plain, score_name, spread_rows, time_axis, titles

# With more nodes than this, the y axis shows places rather than labels.
MAX_LABELS = 60


def panel(axes: Axes, store: Store, choices: Choices, count: int) -> None:
    """Draws N v_i(t) at up to 1,500 snapshots, on a log scale of colours whose middle is the uniform density."""
    nodes = nodes_to_follow(store, choices, count)
    rows = spread_rows(store, 1500)
    table = store.size * np.array([series.at(rows) for series in store.time_series(nodes)])
    colour_limit = max(2.0, float(np.quantile(table, 0.995)))
    begin, end = time_axis(axes, store, np.array([0, store.snapshots]))
    image = axes.imshow(table.clip(0.5 / colour_limit), aspect="auto", cmap="RdBu_r",
                        norm=LogNorm(1 / colour_limit, colour_limit), interpolation="nearest",
                        extent=(begin, end, len(nodes) + 0.5, 0.5))
    if len(nodes) <= MAX_LABELS:
        axes.set_yticks(np.arange(len(nodes)) + 1, [plain(label) for label in store.labels(nodes)], size=7)
    else:
        axes.set_ylabel(f"place by {score_name(store, store.sort_by)}")
    # The colour bar has up to seven ticks, at powers of two.
    step = int(np.ceil(np.log2(colour_limit) / 3.5))
    bar = axes.figure.colorbar(image, ax=axes, label="$N v_i(t)$", extend="both", pad=0.02, aspect=30,
                               ticks=FixedLocator(2.0 ** (step * np.arange(-3, 4))), format="%.3g")
    bar.ax.yaxis.set_minor_locator(NullLocator())


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the best nodes' densities over time"""
    count = min(len(choices.nodes) or choices.top or 30, max(store.size for store in stores))
    panels = grid(figure, len(stores), 1, (7, 1.2 + 0.12 * min(count, MAX_LABELS)))
    for axes, store, name in zip(panels.flat, stores, titles(stores)):
        panel(axes, store, choices, count)
        axes.set_title(name)
