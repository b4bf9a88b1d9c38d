"""Draws the places of the leading nodes from period to period, above how well consecutive periods agree."""
from __future__ import annotations

from collections import Counter
from typing import Sequence

import numpy as np
from matplotlib.figure import Figure

from .._messages import ResultError, option
from .._store import Store
from .stability import places_panel
from .style import COLOURS, GREY, Choices, grid, plain


def _leaders(stores: Sequence[Store], count: int) -> list[bytes]:
    """Returns the nodes that are most often and highest among the best `count` of a period."""
    points: Counter[bytes] = Counter()
    for store in stores:
        best = store.keys[store.best(store.sort_keys(), count)].tolist()
        points.update({key: count - place for place, key in enumerate(best)})
    return [key for key, _ in points.most_common(count)]


def _start_text(store: Store) -> str:
    if store.snapshot_names:
        return plain(store.snapshot_names[0], 24)
    if not store.has_dates:
        return str(store.attrs["period"])
    return str(np.datetime_as_string(np.datetime64(int(store.attrs["time_origin_ns"]) // 10**9, "s"), "auto"))


def draw(figure: Figure, stores: Sequence[Store], choices: Choices) -> None:
    """the leaders' places over time, from the results of --period"""
    numbers = [store.attrs.get("period", 0) for store in stores]
    if len(stores) < 2 or 0 in numbers or len(set(numbers)) < len(numbers):
        raise ResultError(f"this figure needs two or more results of one run with {option('period')}, for one window "
                          "and one q")
    column = stores[0].sort_by
    keys = [label.encode(errors="surrogateescape") for label in choices.nodes] or _leaders(stores, choices.top or 7)
    for label, key in zip(choices.nodes, keys):
        if not any((store.keys == key).any() for store in stores):
            raise ResultError(f"no period has a node {label!r}; labels are text, so 7 and 07 differ")
    above, below = grid(figure, 2, 1, (7.5, 2.3), sharex=True, gridspec_kw={"height_ratios": [3, 1]})[:, 0]
    places_panel(above, stores, keys, column, numbers)
    agreements = [store.attrs.get("period_agreement", np.nan) for store in stores]
    below.bar(numbers, agreements, width=0.6, color=COLOURS[0])
    below.axhline(0.3, color=GREY, linestyle=":", linewidth=0.8)
    below.set(ylabel="agreement with\nthe one before", ylim=(np.nanmin([0, *agreements]), 1),
              xlabel="start of the period" if stores[0].has_dates else "period")
    step = (len(stores) + 11) // 12
    below.set_xticks(numbers[::step], [_start_text(store) for store in stores[::step]], rotation=30, ha="right")
