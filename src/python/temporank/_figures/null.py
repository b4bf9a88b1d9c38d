"""Draws TempoRank against what the shuffles of a null model give."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._messages import ResultError, option
from .._store import Integers, Store
from .style import COLOURS, GREY, Choices, grid, plain, titles

# A band reaches this many standard deviations to each side of the shuffles' mean.
BAND = 2


def panel(axes: Axes, store: Store, nodes: Integers) -> None:
    """Draws each node's band, and its score in a colour that says whether it lies above, within or below that."""
    score, mean, deviation, z = (store.column(name)[nodes] for name in ("temporank", "null_mean", "null_std", "z"))
    places = np.arange(len(nodes))
    low = (mean - BAND * deviation).clip(0)
    axes.barh(places, mean + BAND * deviation - low, 0.6, low, color="#d5d5d5", label=f"shuffles, mean ± {BAND} s.d.")
    axes.plot(mean, places, "|", color=GREY, markersize=7)
    axes.scatter(score, places, s=18, zorder=3, label="TempoRank",
                 color=np.select([z > BAND, z < -BAND], [COLOURS[1], COLOURS[2]], COLOURS[0]))
    axes.set_yticks(places, [plain(label) for label in store.labels(nodes)])
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=5)
    axes.use_sticky_edges = False
    axes.set(ylim=(len(nodes) - 0.4, -0.6), xlabel="share of the walkers")


def _z_panel(axes: Axes, store: Store) -> None:
    """Draws how the z of all nodes is distributed, beside a standard normal. The outer bars hold all beyond them."""
    z = store.column("z")
    limit = float(np.clip(np.quantile(np.abs(z).clip(max=50), 0.995), 4, 50))
    counts, edges, _ = axes.hist(z.clip(-limit, limit), bins=int(np.clip(store.size**0.5, 10, 60)),
                                 range=(-limit, limit), color=COLOURS[0], label="all nodes")
    x = np.linspace(-limit, limit, 400)
    axes.plot(x, store.size * (edges[1] - edges[0]) * np.exp(-x**2 / 2) / np.sqrt(2 * np.pi), "--", color=GREY,
              label="standard normal")
    axes.set(xlabel="$z$", ylabel="nodes", ylim=(0, 1.5 * counts.max()))
    axes.legend(loc="upper right")


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """with --shuffles: scores against their null bands, and the nodes that timing helps and hurts most"""
    for store in stores:
        if not store.attrs.get("shuffles"):
            raise ResultError(f"'{store.path}' has no null model; rank again with {option('shuffles', 99)}")
    count = min(len(choices.nodes) or choices.top or 10, max(store.size for store in stores))
    panels = grid(figure, len(stores), 3, (3.5, 1.4 + 0.17 * max(count, 6)))
    for (best, extreme, spread), store, name in zip(panels, stores, titles(stores)):
        panel(best, store, store.find(choices.nodes) if choices.nodes else store.best(store.sort_keys(), count))
        best.set_title(f"{name}\n{'the chosen' if choices.nodes else 'the best'} nodes")
        # An infinite z comes from a tiny component, in which all shuffles agree.
        z, half = np.nan_to_num(store.column("z"), posinf=0, neginf=0), max(1, min(count, store.size) // 2)
        panel(extreme, store, np.concatenate([store.best(z, half), store.best(-z, half)[::-1]]))
        extreme.set_title("the highest and the lowest $z$")
        _z_panel(spread, store)
        spread.set_title(f"{store.attrs['shuffles']:,} shuffles of the {store.attrs['null']}")
    handles = panels[0, 0].get_legend_handles_labels()[0][1:]
    handles += [panels[0, 0].plot([], "o", color=colour, markersize=4, label=f"TempoRank {where} the band")[0]
                for where, colour in (("above", COLOURS[1]), ("within", COLOURS[0]), ("below", COLOURS[2]))]
    figure.get_layout_engine().set(rect=(0, 0.3 / figure.get_figheight(), 1, 1 - 0.3 / figure.get_figheight()))
    figure.legend(handles=handles, loc="lower center", ncols=4)
