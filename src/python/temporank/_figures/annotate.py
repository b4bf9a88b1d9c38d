"""Puts labels beside points so that they cover neither each other nor other text, and stay within the axes.

The room that a label has is known only once the figure is laid out, and changes if it is resized. So an invisible
artist, which is drawn before the labels, places them anew at each drawing. It is greedy: each label in turn takes the
nearest free place of a fixed list, or the free one that covers the fewest points. A label that finds none is hidden.
"""
from __future__ import annotations

import math
from typing import Any, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from .._store import Reals
from .style import GREY

# The offsets of a label from its point, in typographic points, nearest first.
OFFSETS = [(distance * math.cos(angle), distance * math.sin(angle)) for distance in (7, 16, 26, 38, 52, 70)
           for angle in (math.pi * k / 6 for k in (5, 11, 6, 0, 4, 10, 7, 1, 8, 2, 3, 9))]


def _move(label: Annotation, offset: tuple[float, float], renderer: Any) -> Bbox:
    """Puts a label at this offset from its point, and returns the room that its text takes."""
    label.xyann = offset
    label.set_horizontalalignment("center" if abs(offset[0]) < 1 else "left" if offset[0] > 0 else "right")
    label.update_positions(renderer)
    return Text.get_window_extent(label, renderer)  # An annotation's own extent includes its line.


class _Placer(Artist):  # type: ignore[misc]
    def __init__(self, labels: Sequence[Annotation], cloud: Reals) -> None:
        super().__init__()
        self._cloud = cloud
        self._labels = labels
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes = self.axes
        taken = [text.get_window_extent(renderer) for text in axes.texts if text not in self._labels]
        taken += [Bbox([axes.transData.transform(label.xy)] * 2).padded(renderer.points_to_pixels(2))
                  for label in self._labels]
        cloud = axes.transData.transform(self._cloud)
        for label in self._labels:
            label.set_visible(True)
            free: list[tuple[int, int, tuple[float, float]]] = []
            for offset in OFFSETS:
                box = _move(label, offset, renderer).padded(renderer.points_to_pixels(1))
                if axes.bbox.count_contains(box.corners()) == 4 and not any(map(box.overlaps, taken)):
                    free.append((box.count_contains(cloud), len(free), offset))
                    if free[-1][0] == 0:
                        break
            if free:
                taken.append(_move(label, min(free)[2], renderer))
            label.set_visible(bool(free))


def label_points(axes: Axes, x: Reals, y: Reals, texts: Sequence[str], cloud: Reals) -> None:
    """Labels the points, of which earlier ones get the better places. `cloud` has a row for each point to avoid."""
    labels = [axes.annotate(text, point, (0, 0), textcoords="offset points", size=6.5, va="center", in_layout=False,
                            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0})
              for point, text in zip(zip(x, y), texts)]
    axes.add_artist(_Placer(labels, cloud))
