"""Puts labels beside points, within the axes, so that no label or its line crosses another or covers other text.

The room that a label has is known only once the figure is laid out, and changes if it is resized. So an invisible
artist, which is drawn before the labels, places them anew at each drawing. It is greedy: each label in turn takes the
nearest free place of a fixed list, or the free one that covers the fewest points. A label that finds none is hidden.
"""
from __future__ import annotations

import math
from typing import Any, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.path import Path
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


def _line_to(box: Bbox, point: Reals) -> Path:
    """Returns the line from a point to the middle of its label. It starts a little off, as points may coincide."""
    middle = box.corners().mean(axis=0)
    return Path([0.98 * point + 0.02 * middle, middle])


class _Placer(Artist):  # type: ignore[misc]
    def __init__(self, labels: Sequence[Annotation], cloud: Reals) -> None:
        super().__init__()
        self._cloud = cloud
        self._labels = labels
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes = self.axes
        taken = [text.get_window_extent(renderer) for text in axes.texts if text not in self._labels]
        points = [axes.transData.transform(label.xy) for label in self._labels]
        markers = [Bbox([point] * 2).padded(renderer.points_to_pixels(2)) for point in points]
        lines: list[Path] = []
        cloud = axes.transData.transform(self._cloud)
        for label, point in zip(self._labels, points):
            label.set_visible(True)
            free: list[tuple[int, int, tuple[float, float]]] = []
            for offset in OFFSETS:
                box = _move(label, offset, renderer).padded(renderer.points_to_pixels(1))
                line = _line_to(box, point)
                if axes.bbox.count_contains(box.corners()) < 4 or any(map(box.overlaps, taken + markers)):
                    continue
                if any(line.intersects_bbox(other, False) for other in taken) or any(
                        other.intersects_bbox(box, False) or other.intersects_path(line, False) for other in lines):
                    continue
                free.append((box.count_contains(cloud), len(free), offset))
                if free[-1][0] == 0:
                    break
            if free:
                taken.append(_move(label, min(free)[2], renderer))
                lines.append(_line_to(taken[-1], point))
            label.set_visible(bool(free))


def label_points(axes: Axes, x: Reals, y: Reals, texts: Sequence[str], cloud: Reals) -> None:
    """Labels the points, of which earlier ones get the better places. `cloud` has a row for each point to avoid."""
    labels = [axes.annotate(text, point, (0, 0), textcoords="offset points", size=6.5, va="center", in_layout=False,
                            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0})
              for point, text in zip(zip(x, y), texts)]
    axes.add_artist(_Placer(labels, cloud))
