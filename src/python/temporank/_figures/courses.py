"""Draws the time series of some nodes' densities over the cycle."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._store import Integers, Store
from .style import (GREY, Choices, density_name, grid, letter, nodes_to_follow, plain, shown_density, spread_rows,
                    time_axis, titles)

# The title of each row of the grid, and the quantile of strength from which its nodes come.
STRENGTHS = {"low strength": 0.1, "middle strength": 0.5, "high strength": 1.0}


def panel(axes: Axes, store: Store, nodes: Integers, uniform: bool = False) -> None:
    """Draws each node's density as a step curve, and 1/N as a dotted line."""
    strength = store.column("strength")
    for node, label, series in zip(nodes, store.labels(nodes), store.time_series(nodes, uniform)):
        # Unless the density holds still between changes, the curve needs points there too.
        rows = np.union1d(series.rows, spread_rows(store, 2))
        if not series.idle.holds_still:
            rows = np.union1d(np.union1d(rows, rows[:-1] + 1), spread_rows(store, 1000))
        if store.snapshot_names:
            rows = np.arange(store.snapshots)
        values = shown_density(store, series, rows, uniform)
        axes.step(time_axis(axes, store, np.append(rows, store.snapshots)), np.append(values, values[-1]),
                  where="post", linewidth=0.9, rasterized=len(rows) > 20_000,
                  label=f"{plain(label, 20)} (s = {strength[node]:,.6g})")
    axes.axhline(1 / store.size, color=GREY, linestyle=":", linewidth=0.8)
    axes.margins(x=0)
    axes.set(ylabel=f"${density_name(store)}$")


def add_legend(axes: Axes) -> None:
    """Extends the y axis upward, and puts the legend in that room above the curves."""
    labels = axes.get_legend_handles_labels()[1]
    columns = 2 if max(map(len, labels)) < 36 else 1
    lines = (len(labels) + columns - 1) // columns
    axes.set_ylim(0, axes.get_ylim()[1] * (1.08 + 0.08 * lines))
    axes.legend(loc="upper left", ncols=columns, columnspacing=1, handlelength=1.2, borderaxespad=0.1)


def _groups(store: Store, choices: Choices) -> dict[str, list[str]]:
    """Returns the labels of the nodes for each row of the grid, by the row's title.

    Nodes that the user named, or the best of those whose time series are stored, are split into up to three rows by
    strength. If the user named none and the file has all time series, each row gets the two nodes nearest to its
    quantile in `STRENGTHS`.
    """
    strength = store.column("strength")
    if choices.nodes or len(store.stored_nodes()) < max(store.size, 6):
        nodes = nodes_to_follow(store, choices, 6)
        parts = np.array_split(nodes[np.argsort(strength[nodes], kind="stable")], min(3, len(nodes)))
        # Trailing blanks keep equal titles distinct as keys, and `draw` strips them.
        return {f"strength {strength[part[0]]:,.6g} and up" + " " * k: store.labels(part)
                for k, part in enumerate(parts)}
    return {title: store.labels(store.best(-np.abs(strength - np.quantile(strength, share)), 2))
            for title, share in STRENGTHS.items()}


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the paper's grid: densities over time at low, middle and high strength"""
    groups = _groups(stores[0], choices)
    # Each result gets a column, and the last result that has a uniform start gets one more for that.
    columns = [(store, False, ("" if "start" in store.attrs else "stationary, ") + name)
               for store, name in zip(stores, titles(stores))]
    columns += [(store, True, f"uniform start, {name}") for store, name in zip(stores, titles(stores))
                if len(store.stored_nodes(uniform=True))][-1:]
    panels = grid(figure, len(groups), len(columns), (3.3 if len(columns) > 1 else 6, 2.1), sharey="row")
    for row, (title, labels) in zip(panels, groups.items()):
        for axes, (store, uniform, _) in zip(row, columns):
            panel(axes, store, store.find(labels), uniform)
            axes.label_outer()
        row[0].set_ylabel(f"{title.strip()}\n${density_name(stores[0])}$")
        add_legend(row[0])
    for axes, (_, _, title) in zip(panels[0], columns):
        axes.set_title(title)
    letter(panels)
