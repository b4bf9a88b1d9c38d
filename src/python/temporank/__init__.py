"""Reads the result files of temporank. Names with a leading underscore are private.

>>> with temporank.Result("temporank.h5") as result:
...     scores = result.scores()
...     courses = result.courses(scores.index[:3])
"""
from ._result import Result
from ._stability import stability
from ._store import ResultError

__all__ = ["Result", "ResultError", "stability"]
