"""Puts labels beside points so that they cover neither each other nor other text, and stay within the axes.

The room that a label has is known only once the figure is laid out, and changes if it is resized. So an invisible
artist, which is drawn before the labels, places them anew at each drawing. It is greedy: each label in turn takes the
nearest free place of a fixed list. A label that finds none is hidden.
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
           for angle in (math.pi * k / 6 for k in (5, 11, 6, 0, 4, 10, 7, 1, 8, 2))]


class _Placer(Artist):  # type: ignore[misc]
    def __init__(self, labels: Sequence[Annotation]) -> None:
        super().__init__()
        self._labels = labels
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes = self.axes
        taken = [text.get_window_extent(renderer) for text in axes.texts if text not in self._labels]
        taken += [Bbox([axes.transData.transform(label.xy)] * 2).padded(renderer.points_to_pixels(2))
                  for label in self._labels]
        for label in self._labels:
            label.set_visible(True)
            for offset in OFFSETS:
                label.xyann = offset
                label.set_horizontalalignment("left" if offset[0] > 0 else "right")
                label.update_positions(renderer)
                box = Text.get_window_extent(label, renderer)  # An annotation's own extent includes its line.
                if axes.bbox.count_contains(box.corners()) == 4 and not any(map(box.overlaps, taken)):
                    taken.append(box)
                    break
            else:
                label.set_visible(False)


def label_points(axes: Axes, x: Reals, y: Reals, texts: Sequence[str]) -> None:
    """Labels the points. Earlier ones get the better places."""
    labels = [axes.annotate(text, point, (0, 0), textcoords="offset points", size=6.5, va="center", in_layout=False,
                            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0})
              for point, text in zip(zip(x, y), texts)]
    axes.add_artist(_Placer(labels))
