"""What all figures share: their look, names and axes."""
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

# Okabe and Ito's palette, which readers with any colour vision tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#666666"
FONTS = ("DejaVu Sans", "Noto Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "Droid Sans Fallback")


@dataclass(frozen=True)
class Choices:
    top: int | None
    nodes: Sequence[str]
    axes: str


def settings() -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {"font.family": [name for name in FONTS if name in installed], "font.size": 8.5,
            "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False,
            "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
            "axes.formatter.limits": (-3, 6), "axes.formatter.use_mathtext": True,
            "axes.formatter.useoffset": False, "lines.linewidth": 1.1, "legend.frameon": False,
            "legend.fontsize": 7.5, "text.usetex": False, "svg.fonttype": "none", "pdf.fonttype": 42}


def plain(text: str, limit: int = 28) -> str:
    """Users' text, shortened, so that matplotlib reads neither mathematics nor a hidden entry into it."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    if len(text) > limit:
        text = text[:limit // 2 - 1] + "…" + text[-limit // 2:]
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def window_text(store: Store) -> str:
    window = int(store.attrs["window_ns"])
    unit = next(name for name, size in UNITS.items() if window % size == 0)
    return f"{window // UNITS[unit]} {unit}"


def names(stores: Sequence[Store]) -> list[str]:
    """The shortest names that tell the results apart."""
    qs = [f"q = {store.attrs['q']:g}" for store in stores]
    windows = [window_text(store) for store in stores]
    both = [f"{window}, {q}" for window, q in zip(windows, qs)]
    files = [plain(os.path.basename(store.path)) for store in stores]
    paths = [plain(store.path, 40) for store in stores]
    options = (qs if len(set(windows)) == 1 else windows if len(set(qs)) == 1 else both, files)
    chosen = next((option for option in options if len(set(option)) == len(stores)), paths)
    return [name + ("" if store.attrs["converged"] else " (not converged)") for name, store in zip(chosen, stores)]


def grid(figure: Figure, rows: int, columns: int, size: tuple[float, float], **options: Any) -> NDArray[Any]:
    """Panels of `size` inches each."""
    figure.set_size_inches(size[0] * columns + 0.4, size[1] * rows + 0.3)
    return np.asarray(figure.subplots(rows, columns, squeeze=False, **options))


def letter(panels: NDArray[Any]) -> None:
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
    """At most `count` rows, evenly from the first to the last."""
    count = min(count, store.snapshots)
    return np.array([k * (store.snapshots - 1) // max(1, count - 1) for k in range(count)], dtype=np.int64)


def nodes_to_follow(store: Store, choices: Choices, count: int) -> Integers:
    """Those that the user named, or else the best whose courses are stored."""
    if choices.nodes:
        return store.find(choices.nodes)
    tracked = store.tracked()
    scores = np.full(store.size, -1.0)
    scores[tracked] = store.column("temporank")[tracked]
    return store.best(scores, max(1, min(count, len(tracked))))
