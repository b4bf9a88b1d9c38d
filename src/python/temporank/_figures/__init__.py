"""The figures. Each kind fills an empty figure from one or more results."""
from . import convergence, courses, heatmap, overview, scatter, stability, top

KINDS = {"overview": overview.draw, "scatter": scatter.draw, "courses": courses.draw, "top": top.draw,
         "heatmap": heatmap.draw, "convergence": convergence.draw, "stability": stability.draw}
