"""Turns keyword arguments into the program's options."""
from __future__ import annotations

import datetime
import os
from typing import Any, Iterable, Mapping

import numpy as np

from ._messages import InputError

# A list of values is one argument with commas for these options, and one argument for each value for all others.
JOINED = {"q": ", ", "window": ", ", "time": ",", "end": ","}


def label_text(value: Any) -> str:
    """Returns the label that the program makes of a value. It writes a whole float as an integer."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip(" \t")


def text_of(value: Any) -> str:
    """Returns one value as the command line would give it."""
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        nanoseconds = int(np.timedelta64(value, "ns").astype(np.int64)) + getattr(value, "nanoseconds", 0)
        return f"{nanoseconds // 10**9}s" if nanoseconds % 10**9 == 0 else f"{nanoseconds}ns"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value).lower() if isinstance(value, (bool, np.bool_)) else str(value)


def values_of(value: Any) -> list[Any]:
    """Returns the values of a list, or else the single value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, (str, bytes)) else [value]


def arguments_of(options: Mapping[str, Any]) -> list[str]:
    """Returns each value joined to its option by =, so that none can be taken for an option. None is left out."""
    arguments = []
    for name, value in options.items():
        if value is None:
            continue
        texts = [(label_text if name in ("exclude", "follow") else text_of)(one) for one in values_of(value)]
        if "" in texts:  # The program would take the next argument for the value.
            raise InputError(f"{name} is given an empty value")
        # A final underscore makes a name of a keyword, as in from_.
        option = "--" + name.rstrip("_").replace("_", "-")
        arguments += [f"{option}={text}" for text in ([JOINED[name].join(texts)] if name in JOINED else texts)]
    return arguments


def path_argument(path: Any) -> str:
    """Returns a path in a form that neither the program nor mpirun takes for anything else."""
    text = os.fsdecode(path)
    return "./" + text if text.startswith("-") or text == ":" else text
