"""Draws how the solver, and a walk from a uniform start, approach the stationary density."""
from __future__ import annotations

from typing import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._store import Store
from .style import COLOURS, Choices, grid, names

FLOOR = 1e-17  # Smaller values are drawn at this one, because a log axis has no 0.


def iterated(store: Store) -> bool:
    """Whether there is a curve to draw. The direct solver takes no iterations."""
    return len(store.file["history/cycle"]) > 1


def _error_panel(axes: Axes, stores: Sequence[Store]) -> None:
    """Draws each result's final residual and error against its tolerance."""
    places = range(len(stores))
    for name, label, style in (("residual", "residual", "o"), ("error_estimate", "stated error", "D"),
                               ("tolerance", "tolerance", "k|")):
        axes.semilogx([max(store.attrs[name], FLOOR) for store in stores], places, style,
                      markersize=14 if name == "tolerance" else 5, label=label)
    axes.set_yticks(places, [f"{name}\n{store.attrs['solver']}" for name, store in zip(names(stores), stores)])
    axes.set(xlabel="1-norm, at the end", ylim=(len(stores) - 0.4, -1), title="solved without iterations")
    axes.grid(axis="y", color="#e5e5e5")
    axes.legend(loc="upper center", ncols=3, columnspacing=0.8, handletextpad=0.1)


def panel(axes: Axes, stores: Sequence[Store]) -> None:
    """Draws each result's residual against the cycles, with room for the legend above the curves."""
    if not any(map(iterated, stores)):
        return _error_panel(axes, stores)
    for store, name in zip(stores, names(stores)):
        cycles, residuals = store.column("history/cycle"), store.column("history/residual")
        axes.semilogy(cycles, residuals.clip(FLOOR), marker="o" if len(cycles) < 60 else "", markersize=2.5,
                      label=f"{name}: {store.attrs['solver']}, error {store.attrs['error_estimate']:.0e}")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    low, high = axes.get_ylim()
    axes.set(xlabel="cycles", ylabel="residual of $v(1)$, 1-norm", xlim=(0, max(2, 1.05 * axes.get_xlim()[1])),
             ylim=(low / 3, high * max(30, (high / low) ** (0.09 * len(stores)))))
    axes.legend(loc="upper right", handlelength=1.2)


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the residual by cycle; with --right-moment, also how fast a uniform start is forgotten"""
    has_meeting = any("meeting" in store.file for store in stores)
    panels = grid(figure, 1, 1 + has_meeting, (4.2, 3))[0]
    panel(panels[0], stores)
    for k, (store, name) in enumerate(zip(stores, names(stores))):
        if "meeting" in store.file:
            panels[1].semilogy(store.column("meeting/snapshot") / store.snapshots,
                               store.column("meeting/distance").clip(FLOOR), color=COLOURS[k % len(COLOURS)],
                               label=name)
    if has_meeting:
        panels[1].set(xlabel="cycles since a uniform start", ylabel="distance from $v(t)$, 1-norm")
        panels[1].legend()
