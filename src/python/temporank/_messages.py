"""The package's exceptions, and the spelling of the settings that messages name.

The program gives a setting in a message as data: its kind, name and value between two control characters. Users of
this package are told of keyword arguments, such as repeats="once", and users of `temporank plot` of options.
"""
from __future__ import annotations

import json
import keyword
import re
from typing import Any

_SETTING = r"\x02([nv+-])([^=\x03]*)=([^\x03]*)\x03"
# These options take text even if it looks like a number.
_LABELS = ("exclude", "follow")


def option(name: str, value: object = None) -> str:
    """Names a setting in a message, as the program does. True and False switch a flag."""
    if value is None or isinstance(value, bool):
        return f"\x02{'n' if value is None else '+' if value else '-'}{name}=\x03"
    return f"\x02v{name}={value}\x03"


def _keyword(name: str) -> str:
    return name.replace("-", "_") + ("_" if keyword.iskeyword(name) else "")


def settings_in(message: str) -> dict[str, Any]:
    """Returns the keyword arguments that a message gives values for. One that it gives several has a list."""
    found: dict[str, list[Any]] = {}
    for kind, name, text in re.findall(_SETTING, message):
        is_number = name not in _LABELS and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d{0,14}[1-9])?", text)
        if kind != "n":
            values = found.setdefault(_keyword(name), [])
            values.append(kind == "+" if kind != "v" else json.loads(text) if is_number else text)
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def as_keywords(message: str) -> str:
    """Spells the settings as keyword arguments. Those that stand side by side become one list of arguments."""
    def spell(run: re.Match[str]) -> str:
        names = [f"`{_keyword(name)}`" for kind, name, _ in re.findall(_SETTING, run[0]) if kind == "n"]
        return ", ".join(names + [f"{name}={json.dumps(value, ensure_ascii=False)}" if not isinstance(value, bool)
                                  else f"{name}={value}" for name, value in settings_in(run[0]).items()])
    return re.sub(f"{_SETTING}( {_SETTING})*", spell, message)


def as_options(message: str) -> str:
    """Spells the settings as the command's options. It serves this package's own messages, which need no quotes."""
    return re.sub(_SETTING, lambda one: f"--{'no-' * (one[1] == '-')}{one[2]} {one[3]}".rstrip(), message)


class Diagnostic(Exception):
    """An error or a warning. `settings` has the keyword arguments that its text gives values for."""

    def __init__(self, message: str = "", *more: object) -> None:
        super().__init__(as_keywords(str(message)), *more)
        self.marked = str(message)
        self.settings = settings_in(self.marked)


class ProgramError(Diagnostic, RuntimeError):
    """The program is missing, or has failed for a cause other than its input."""


class InputError(Diagnostic, ValueError):
    """The program has refused the data or an option."""


class ResultError(Diagnostic, ValueError):
    """A file is not a result, or lacks what was asked for."""


class DataWarning(Diagnostic, UserWarning):
    """The program has a doubt about the data, the settings or the result."""
