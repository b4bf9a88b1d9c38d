"""Reads the result files of temporank.

`Result` gives the scores and densities of one file, and `stability` compares the rankings of several. Names with a
leading underscore are private.

>>> with temporank.Result("temporank.h5") as result:
...     scores = result.scores()
...     courses = result.courses(scores.index[:3])
"""
from ._result import Result
from ._stability import stability
from ._store import ResultError

__all__ = ["Result", "ResultError", "stability"]
