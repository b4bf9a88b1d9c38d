"""Draws one page with panels from the other kinds of figure, as far as the results hold their data."""
from __future__ import annotations

from typing import Sequence

from matplotlib.figure import Figure

from .._store import Store
from . import convergence, courses, heatmap, scatter, stability, top
from .style import Choices, model_text, names, nodes_to_follow, snapshots_text, static_column


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """some of each, from the middle file if there are several"""
    store = stores[(len(stores) - 1) // 2]
    over_time = len(store.stored_nodes()) > 0 and store.snapshots > 1
    layout = [["top", "aggregate", "in-strength"]]
    layout += [["courses", "courses", "convergence"], ["heatmap"] * 3] if over_time else [["convergence"] * 3]
    if len(stores) > 1:
        layout[-1][-1] = "stability"
    count = min(choices.top or 10, 20)
    figure.set_size_inches(10.5, 2.9 * len(layout) + 0.45)
    # Each row is laid out alone, so that the labels of one take no room from the others.
    panels = {name: axes for part, row in zip(figure.subfigures(len(layout)), layout)
              for name, axes in part.subplot_mosaic([row]).items()}
    log = scatter.suits_log([store], choices)
    top.panel(panels["top"], store, count)
    scatter.panel(panels["aggregate"], store, "temporank", static_column(store), log)
    scatter.panel(panels["in-strength"], store, "v1", "in_strength_v1", log)
    if not any(map(convergence.iterated, stores)):
        top.spread_panel(panels["convergence"], store)
    else:
        convergence.panel(panels["convergence"], stores)
    if over_time:
        courses.panel(panels["courses"], store, nodes_to_follow(store, choices, 3))
        courses.add_legend(panels["courses"])
        heatmap.panel(panels["heatmap"], store, choices, 20)
    if len(stores) > 1:
        stability.agreement_panel(panels["stability"], stores, count)
    model = ", ".join(filter(None, [names([store])[0], model_text(store)]))
    figure.suptitle(f"{store.size:,} nodes, {store.attrs['contacts']:,} contacts, {snapshots_text(store)}\n{model}")
