"""The kinds of figure, with one module for each.

A module's `draw` fills an empty figure from one or more results. The docstring of `draw` is printed in the help of
`temporank plot`, which is why it is a short phrase. Most modules also have panels, which fill one set of axes, and
which the overview reuses.
"""
from . import convergence, courses, heatmap, overview, scatter, stability, top

KINDS = {"overview": overview.draw, "scatter": scatter.draw, "courses": courses.draw, "top": top.draw,
         "heatmap": heatmap.draw, "convergence": convergence.draw, "stability": stability.draw}
