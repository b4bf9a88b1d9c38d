"""What all figures share: their look, the names of results, the time axis and the choice of nodes."""
from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
from matplotlib import cycler, dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._store import UNITS, Integers, Store

# This is Okabe and Ito's palette, whose colours readers with any colour vision can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#666666"
FONTS = ("DejaVu Sans", "Noto Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "Droid Sans Fallback")


@dataclass(frozen=True)
class Choices:
    """The user's --top, --node and --axes."""

    top: int | None
    nodes: Sequence[str]
    axes: str


def settings() -> dict[str, Any]:
    """Returns matplotlib's settings for all figures, with those of `FONTS` that are installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {"font.family": [name for name in FONTS if name in installed], "font.size": 8.5,
            "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False,
            "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
            "axes.formatter.limits": (-3, 6), "axes.formatter.use_mathtext": True,
            "axes.formatter.useoffset": False, "lines.linewidth": 1.1, "legend.frameon": False,
            "legend.fontsize": 7.5, "text.usetex": False, "svg.fonttype": "none", "pdf.fonttype": 42}


def plain(text: str, limit: int = 28) -> str:
    """Makes a user's text safe to draw, and shortens it to `limit` characters.

    matplotlib reads text between dollar signs as mathematics, so those are escaped. It hides a legend entry that
    starts with an underscore, so such a text gets a zero-width space in front.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    if len(text) > limit:
        text = text[:limit // 2 - 1] + "…" + text[-limit // 2:]
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def window_text(store: Store) -> str:
    """Returns the window in the longest unit that divides it, such as "5 min"."""
    window = int(store.attrs["window_ns"])
    unit = next(name for name, size in UNITS.items() if window % size == 0)
    return f"{window // UNITS[unit]} {unit}"


def names(stores: Sequence[Store]) -> list[str]:
    """Returns a name for each result: its q, its window or both if that tells them apart, or else its file."""
    qs = [f"q = {store.attrs['q']:g}" for store in stores]
    windows = [window_text(store) for store in stores]
    both = [f"{window}, {q}" for window, q in zip(windows, qs)]
    files = [plain(os.path.basename(store.path)) for store in stores]
    paths = [plain(store.path, 40) for store in stores]
    options = (qs if len(set(windows)) == 1 else windows if len(set(qs)) == 1 else both, files)
    chosen = next((option for option in options if len(set(option)) == len(stores)), paths)
    return [name + ("" if store.attrs["converged"] else " (not converged)") for name, store in zip(chosen, stores)]


def grid(figure: Figure, rows: int, columns: int, size: tuple[float, float], **options: Any) -> NDArray[Any]:
    """Sizes the figure for panels of `size` inches each, and returns their axes by row and column."""
    figure.set_size_inches(size[0] * columns + 0.4, size[1] * rows + 0.3)
    return np.asarray(figure.subplots(rows, columns, squeeze=False, **options))


def letter(panels: NDArray[Any]) -> None:
    """Marks the panels (a), (b) and so on."""
    for name, axes in zip("abcdefghijklmnopqrstuvwxyz", panels.flat):
        axes.annotate(f"({name})", (0, 1), (-34, 6), xycoords="axes fraction", textcoords="offset points",
                      fontweight="bold")


def time_axis(axes: Axes, store: Store, rows: Integers) -> NDArray[Any]:
    """Labels the x axis, and returns where `rows` are on it."""
    if not store.attrs["dates"]:
        axes.set_xlabel(f"snapshot $t$ ({window_text(store)} each)")
        return np.asarray(rows + 1)
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel("time (UTC)")
    return np.asarray(dates.date2num(store.times(rows)))


def spread_rows(store: Store, count: int) -> Integers:
    """Returns at most `count` rows, evenly spaced from the first to the last."""
    count = min(count, store.snapshots)
    return np.array([k * (store.snapshots - 1) // max(1, count - 1) for k in range(count)], dtype=np.int64)


def nodes_to_follow(store: Store, choices: Choices, count: int) -> Integers:
    """Returns the nodes that the user named, or else the `count` best of those whose time series are stored."""
    if choices.nodes:
        return store.find(choices.nodes)
    stored = store.stored_nodes()
    scores = np.full(store.size, -1.0)
    scores[stored] = store.column("temporank")[stored]
    return store.best(scores, max(1, min(count, len(stored))))
