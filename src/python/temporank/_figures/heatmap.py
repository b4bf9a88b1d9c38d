"""Draws densities by node and time as a heat map."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from .._store import Store, TimeSeries
from .style import (Choices, density_name, grid, nodes_to_follow, plain, score_name, shown_density, spread_rows,
                    time_axis, titles)

# With more nodes than this, the y axis shows places rather than labels.
MAX_LABELS = 60
# So many snapshots are drawn at most.
MAX_COLUMNS = 1500


def _mark_contacts(axes: Axes, store: Store, series: Sequence[TimeSeries]) -> None:
    """Draws a tick at the lower edge of a node's row wherever a contact has changed its density."""
    begin, end = axes.get_xlim()
    for place, one in enumerate(series, 1):
        shares = np.unique(np.round((one.contact_rows() + 0.5) / store.snapshots * MAX_COLUMNS)) / MAX_COLUMNS
        axes.vlines(begin + shares * (end - begin), place + 0.1, place + 0.5, "black", linewidth=0.5, rasterized=True)
    axes.set_xlabel(f"{axes.get_xlabel()}; a tick marks a contact that changed the density")


def panel(axes: Axes, store: Store, choices: Choices, count: int) -> None:
    """Draws N v_i(t) on a log scale of colours that spans the values shown, except for the rarest extremes."""
    nodes = nodes_to_follow(store, choices, count)
    rows = spread_rows(store, MAX_COLUMNS)
    series = store.time_series(nodes)
    table = store.size * np.array([shown_density(store, one, rows) for one in series])
    low, high = np.quantile(table, [0.01, 0.995])
    high = max(high, 1e-9) * 1.01
    low = max(low, high * 1e-4) / 1.01
    begin, end = time_axis(axes, store, np.array([0, store.snapshots]))
    # The darkest colours are left out, so that the ticks can be seen.
    image = axes.imshow(table.clip(low / 2), aspect="auto", norm=LogNorm(low, high), interpolation="nearest",
                        cmap=ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.75, 128))),
                        extent=(begin, end, len(nodes) + 0.5, 0.5))
    axes.set_autoscale_on(False)
    if len(nodes) <= MAX_LABELS:
        axes.set_yticks(np.arange(len(nodes)) + 1, [plain(label) for label in store.labels(nodes)], size=7)
        # Where dangling nodes jump, a density changes in every snapshot, with or without a contact.
        if store.attrs.get("dangling") != "jump" and not store.snapshot_names:
            _mark_contacts(axes, store, series)
    else:
        axes.set_ylabel(f"place by {score_name(store, store.sort_by)}")
    bar = axes.figure.colorbar(image, ax=axes, label=f"$N {density_name(store)}$", extend="both", pad=0.02, aspect=30,
                               ticks=FixedLocator(np.geomspace(low, high, 5)), format="%.3g")
    bar.ax.yaxis.set_minor_locator(NullLocator())


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the best nodes' densities over time"""
    count = min(len(choices.nodes) or choices.top or 30, max(store.size for store in stores))
    panels = grid(figure, len(stores), 1, (7, 1.2 + 0.12 * min(count, MAX_LABELS)))
    for axes, store, name in zip(panels.flat, stores, titles(stores)):
        panel(axes, store, choices, count)
        axes.set_title(name)
