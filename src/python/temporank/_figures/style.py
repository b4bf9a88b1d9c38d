"""What all figures share: their look, the names of results, the time axis and the choice of nodes."""
from __future__ import annotations

import os
import re
import textwrap
from dataclasses import dataclass
from itertools import count as count_from
from typing import Any, Sequence

import numpy as np
from matplotlib import cycler, dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from numpy.typing import NDArray

from .._store import Integers, Reals, Store, TimeSeries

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
    starts with an underscore, so such a text gets a zero-width space in front. A URL loses its scheme first, and
    keeps its host and the end of its path, even if those are somewhat over the limit.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    head = limit // 2 - 1
    if len(text) > limit and (url := re.fullmatch(r"\w+://(([^/]{1,40})(/.*)?)", text)):
        text, head = url[1], len(url[2]) + 1
        limit = max(limit, head + 12)
    if len(text) > limit:
        text = text[:head] + "…" + text[head + 1 - limit:]
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def score_name(store: Store, column: str) -> str:
    """Returns what a legend calls the column. On directed data `aggregate` is not the density of any walk."""
    is_out_strength = column == "aggregate" and store.attrs["directed"]
    return "out-strength share" if is_out_strength else store.columns[column].title


def static_column(store: Store) -> str:
    """Returns the column that best stands for the ranking without time."""
    return "pagerank" if "pagerank" in store.file else "aggregate"


def model_text(store: Store) -> str:
    """Returns how the model differs from the paper's, such as "directed, teleport 0.15". It may be empty."""
    attrs = store.attrs
    parts = {"directed": attrs["directed"], "dangling jump": attrs.get("dangling") == "jump",
             f"teleport {attrs['teleport']:.3g}": attrs["teleport"] > 0, "given targets": "teleport_to" in store.file,
             "repeats once": attrs.get("repeats") == "once", "empty snapshots skipped": "skipped_windows" in attrs,
             "sojourn by snapshot": attrs.get("sojourn") == "snapshot",
             f"one pass from a {attrs.get('start')} start": "start" in attrs}
    return ", ".join(text for text, holds in parts.items() if holds)


def snapshots_text(store: Store) -> str:
    """Describes the snapshots, by the first and last name if they have names."""
    if not store.snapshot_names:
        return f"{store.snapshots:,} × {store.window_text}"
    first, last = plain(store.snapshot_names[0]), plain(store.snapshot_names[-1])
    return first if store.snapshots == 1 else f"{store.snapshots:,} snapshots from {first} to {last}"


def names(stores: Sequence[Store]) -> list[str]:
    """Returns a short name for each result: its period, q, window or both if that tells them apart, or its file."""
    qs = [f"q = {store.attrs['q']:g}" for store in stores]
    windows = [snapshots_text(store) if store.snapshot_names else store.window_text for store in stores]
    both = [f"{window}, {q}" for window, q in zip(windows, qs)]
    files = [plain(os.path.basename(store.path)) for store in stores]
    paths = [plain(store.path, 40) for store in stores]
    options = [qs if len(set(windows)) == 1 else windows if len(set(qs)) == 1 else both, files]
    if all("period" in store.attrs for store in stores):
        options.insert(0, [f"period {store.attrs['period']}" for store in stores])
    chosen = next((option for option in options if len(set(option)) == len(stores)), paths)
    return [name + ("" if store.attrs["converged"] else " (not converged)") for name, store in zip(chosen, stores)]


def titles(stores: Sequence[Store]) -> list[str]:
    """Returns the name of each result, with its model on further lines."""
    return ["\n".join([name, *textwrap.wrap(model_text(store), 30)]) for name, store in zip(names(stores), stores)]


def grid(figure: Figure, rows: int, columns: int, size: tuple[float, float], **options: Any) -> NDArray[Any]:
    """Sizes the figure for panels of `size` inches each, and returns their axes by row and column."""
    figure.set_size_inches(size[0] * columns + 0.4, size[1] * rows + 0.3)
    return np.asarray(figure.subplots(rows, columns, squeeze=False, **options))


def letter(panels: NDArray[Any]) -> None:
    """Marks the panels (a), (b) and so on."""
    for name, axes in zip("abcdefghijklmnopqrstuvwxyz", panels.flat):
        axes.annotate(f"({name})", (0, 1), (-34, 6), xycoords="axes fraction", textcoords="offset points",
                      fontweight="bold")


def fit_ticks(figure: Figure) -> None:
    """Widens the figure for long labels of nodes, and thins the ticks of an x axis whose labels would collide."""
    extra: dict[float, float] = {}  # the inches that each column of panels needs, by its left edge
    for axes in figure.axes:
        width = max((label.get_window_extent().width for label in axes.get_yticklabels()), default=0) / figure.dpi
        column = round(axes.get_position().x0, 1)
        extra[column] = max(extra.get(column, 0), width - 0.6)
    figure.set_figwidth(figure.get_figwidth() + sum(extra.values()))
    figure.draw_without_rendering()
    for axes in figure.axes:
        low, high = sorted(axes.get_xlim())
        labels = [label for label in axes.get_xticklabels()
                  if label.get_text() and label.get_rotation() == 0 and low <= label.get_position()[0] <= high]
        boxes = [label.get_window_extent().padded(2) for label in labels]
        step = next(k for k in count_from(1) if not any(a.overlaps(b) for a, b in zip(boxes[::k], boxes[k::k])))
        if step > 1:
            axes.xaxis.set_major_locator(FixedLocator([label.get_position()[0] for label in labels[::step]]))


def time_axis(axes: Axes, store: Store, rows: Integers) -> NDArray[Any]:
    """Labels the x axis, and returns where `rows` are on it."""
    if store.snapshot_names:
        # Snapshot t covers the axis from t to t + 1, and its name stands in the middle of that.
        shown = spread_rows(store, 12)
        axes.set_xticks(shown + 1.5, [plain(store.snapshot_names[row], 24) for row in shown], rotation=30, ha="right",
                        size=7)
        axes.set_xlabel("after the snapshot")
        return np.asarray(rows + 1)
    if store.has_dates and not store.evenly_spaced:
        # Each snapshot counts the same in the mean, so each gets the same width, and the ticks tell the true times.
        shown = np.arange(0, store.snapshots, (store.snapshots + 5) // 6)
        starts = np.datetime_as_string(store.times(shown, as_dates=True), "auto")
        axes.set_xticks(shown + 1, np.char.replace(starts, "T", "\n"), size=7)
        axes.set_xlabel("start of the snapshot (UTC)")
        return np.asarray(rows + 1)
    if not store.attrs["dates"]:
        axes.set_xlabel(f"snapshot $t$ ({store.window_text} each)")
        return np.asarray(rows + 1)
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel("time (UTC)")
    return np.asarray(dates.date2num(store.times(rows)))


def shown_density(store: Store, series: TimeSeries, rows: Integers, uniform: bool = False) -> Reals:
    """Returns the density that a figure draws over each of the snapshots `rows`.

    Over a window of time, that is the density at its start. Over a named snapshot, such as a crawl, readers expect
    what that snapshot leaves behind. That is not stored for the last snapshot of a uniform start.
    """
    if not store.snapshot_names:
        return series.at(rows)
    return np.where(uniform & (rows + 1 == store.snapshots), np.nan, series.at(store.rows_after(rows)))


def density_name(store: Store) -> str:
    """Returns the symbol of what `shown_density` gives, for use between dollar signs."""
    return "v_i(t + 1)" if store.snapshot_names else "v_i(t)"


def spread_rows(store: Store, count: int) -> Integers:
    """Returns at most `count` rows, evenly spaced from the first to the last."""
    count = min(count, store.snapshots)
    return np.array([k * (store.snapshots - 1) // max(1, count - 1) for k in range(count)], dtype=np.int64)


def nodes_to_follow(store: Store, choices: Choices, count: int) -> Integers:
    """Returns the nodes that the user named, or else the `count` best of those whose time series are stored."""
    if choices.nodes:
        return store.find(choices.nodes)
    stored = store.stored_nodes()
    scores = np.full(store.size, -np.inf)
    scores[stored] = np.nan_to_num(store.sort_keys()[stored])
    return store.best(scores, max(1, min(count, len(stored))))
