"""The kinds of figure, with one module for each.

A module's `draw` fills an empty figure from one or more results. The docstring of `draw` is printed in the help of
`temporank plot`, which is why it is a short phrase. Most modules also have panels, which fill one set of axes, and
which the overview reuses.
"""
from __future__ import annotations

import io
from typing import Sequence

import matplotlib
from matplotlib.figure import Figure

from .._messages import ResultError
from .._store import Store
from . import convergence, courses, explain, groups, heatmap, null, overview, periods, scatter, stability, top
from .style import Choices, fit_ticks, plain, settings

KINDS = {"overview": overview.draw, "scatter": scatter.draw, "courses": courses.draw, "top": top.draw,
         "heatmap": heatmap.draw, "convergence": convergence.draw, "stability": stability.draw, "null": null.draw,
         "explain": explain.draw, "periods": periods.draw, "groups": groups.draw}


class _Figure(Figure):  # type: ignore[misc]
    """A figure that a notebook shows without pyplot, which would keep it alive and choose a backend."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def draw_figure(kind: str, stores: Sequence[Store], choices: Choices, title: str | None) -> Figure:
    """Returns a figure of the results, which it sorts by window, q and period."""
    if kind not in KINDS:
        raise ResultError(f"there is no figure {kind!r}; the kinds are {', '.join(KINDS)}")
    with matplotlib.rc_context(settings()):
        figure = _Figure(layout="constrained")
        ordered = sorted(stores, key=lambda store: (int(store.attrs["window_ns"]), store.attrs["q"],
                                                    store.attrs.get("period", 0)))
        KINDS[kind](figure, ordered, choices)
        if title:
            figure.suptitle(plain(title, 200))
        fit_ticks(figure)
    return figure
