"""Draws exact densities against their approximations."""
from __future__ import annotations

import math
from typing import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._store import Store
from .annotate import label_points
from .style import COLOURS, GREY, Choices, grid, letter, plain, titles

# With more nodes than this, shaded hexagonal cells replace the markers.
MAX_MARKERS = 20_000
TITLES = {"temporank": r"TempoRank $\overline{v}_i$", "v1": "$v_i(1)$",
          "aggregate": r"aggregate walk, $s_i^{\rm ag} / \Sigma_j\, s_j^{\rm ag}$",
          "in_strength_v1": r"in-strength, $s_i^{\rm tp}(1) / N$",
          "in_strength_mean": r"mean in-strength, $\overline{s_i^{\rm tp}} / N$",
          "pagerank": "PageRank of the aggregate"}
OUT_STRENGTH_TITLE = r"share of the out-strength, $s_i^{\rm ag} / \Sigma_j\, s_j^{\rm ag}$"
# So many nodes are named on each side of the diagonal.
MOVERS = 3


def suits_log(stores: Sequence[Store], choices: Choices) -> bool:
    """Whether to use log axes: if the user asks, or if a few nodes would squeeze all others into a corner."""
    if choices.axes != "auto":
        return choices.axes == "log"
    return any(values.max() > 15 * np.median(values)
               for store in stores for values in (store.column("v1"), store.column("aggregate")))


def _mark_movers(axes: Axes, store: Store) -> None:
    """Names the nodes whose TempoRank is furthest above their PageRank, and those furthest below it."""
    x, y = store.column("pagerank"), store.column("temporank")
    noise = 1e-8 + store.attrs["error_estimate"]
    nodes = np.array([node for change in (y - x, x - y) for node in store.best(change, MOVERS) if change[node] > noise],
                     dtype=np.int64)
    axes.scatter(x[nodes], y[nodes], s=16, linewidths=0, zorder=3,
                 color=[COLOURS[1] if y[node] > x[node] else COLOURS[2] for node in nodes])
    label_points(axes, x[nodes], y[nodes], [plain(label, 18) for label in store.labels(nodes)],
                 np.column_stack([x, y])[::store.size // MAX_MARKERS + 1])


def panel(axes: Axes, store: Store, exact: str, approximation: str, log: bool) -> None:
    """Plots the column `exact` against `approximation`, with the diagonal and their stored correlations."""
    x, y = store.column(approximation), store.column(exact)
    low, high = 0.0, 1.05 * max(x.max(), y.max())
    notes = [f"{name.title()} {value:.3f}" for name in ("pearson", "spearman")
             if math.isfinite(value := store.attrs.get(f"{name}_{exact}_{approximation}", math.nan))]
    if log:
        low, high = max(high * 1e-9, min(x[x > 0].min(), y[y > 0].min())) / 1.5, high * 1.5
        shown = (x > low) & (y > low)
        x, y = x[shown], y[shown]
    scale = "log" if log else "linear"
    if len(x) <= MAX_MARKERS:
        few = len(x) < 500
        axes.scatter(x, y, s=14 if few else 5, color=COLOURS[0], alpha=0.7 if few else 0.4, linewidths=0,
                     rasterized=len(x) > 3000)
    else:
        limits = (math.log10(low), math.log10(high)) if log else (low, high)
        cells = axes.hexbin(x, y, gridsize=70, xscale=scale, yscale=scale, extent=(*limits, *limits), mincnt=1,
                            cmap=ListedColormap(colormaps["Blues"](np.linspace(0.35, 1, 64))), norm=LogNorm(),
                            linewidths=0.1, rasterized=True)
        axes.figure.colorbar(cells, cax=axes.inset_axes([1.03, 0, 0.03, 0.4])).ax.set_title("nodes", size=7, loc="left")
    axes.plot([low, high], [low, high], "--", color=GREY, linewidth=0.8)
    is_out_strength = approximation == "aggregate" and store.attrs["directed"]
    axes.set(xscale=scale, yscale=scale, xlim=(low, high), ylim=(low, high), ylabel=TITLES[exact],
             xlabel=OUT_STRENGTH_TITLE if is_out_strength else TITLES[approximation])
    for axis in (axes.xaxis, axes.yaxis) if log else ():
        axis.set_minor_formatter(NullFormatter())
        if high < 30 * low:  # The axis spans too few powers of ten for those alone to serve as ticks.
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 8 * low else (1, 3)))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    if len(x) < store.size:
        axes.set_xlabel(f"{axes.get_xlabel()}\n({store.size - len(x):,} nodes lie below the axes)")
    axes.xaxis.labelpad = 4 if log else 11  # This leaves room for the power of ten.
    axes.annotate("\n".join(notes), (1, 1), (0, 3), xycoords="axes fraction", textcoords="offset points",
                  ha="right", size=7)
    if approximation == "pagerank":
        _mark_movers(axes, store)


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the paper's grid: scores against their approximations, a column a file"""
    averaged = all("in_strength_mean" in store.file for store in stores)
    pairs = [("v1", "in_strength_v1"), ("v1", "aggregate"),
             ("temporank", "in_strength_mean" if averaged else "aggregate")]
    if all("pagerank" in store.file for store in stores):
        pairs.insert(0, ("temporank", "pagerank"))
    panels = grid(figure, len(pairs), len(stores), (2.7, 2.55))
    log = suits_log(stores, choices)
    for column, store, name in zip(panels.T, stores, titles(stores)):
        column[0].set_title(name, pad=24)
        for axes, (exact, approximation) in zip(column, pairs):
            panel(axes, store, exact, approximation, log)
    letter(panels)
