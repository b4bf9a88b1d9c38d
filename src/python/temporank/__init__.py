"""Ranks the nodes of a temporal network by TempoRank, and reads the results.

`rank` and `inspect` run the program temporank on a data frame or on files. `Result` gives the scores, densities and
figures of one result, and `stability` compares the rankings of several. Names with a leading underscore are private.

>>> result = temporank.rank(calls, window="1h")
>>> people.join(result.scores(), on="phone")
"""
from ._commands import inspect, rank
from ._inspection import Inspection
from ._messages import DataWarning, InputError, ProgramError, ResultError
from ._result import Result, stability

__all__ = ["DataWarning", "InputError", "Inspection", "ProgramError", "Result", "ResultError", "inspect", "rank",
           "stability"]
