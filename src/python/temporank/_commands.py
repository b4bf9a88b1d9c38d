"""The commands `rank` and `inspect` as functions. Each works in a temporary folder, which is gone when it returns."""
from __future__ import annotations

import contextlib
import csv
import os
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, Iterator, Mapping

import h5py

from . import _program
from ._frames import CSV_OPTIONS, Frame, Relabel, is_frame
from ._inspection import Inspection
from ._messages import DataWarning, InputError, ProgramError, as_keywords
from ._options import arguments_of, label_text, path_argument, values_of
from ._program import Outcome
from ._result import Result

# These options name a table with this column, and may be given a dictionary or a series instead.
TABLES = {"teleport_to": "weight", "start": "weight", "groups": "group", "merge": "group"}


@contextlib.contextmanager
def _temporary_folder() -> Iterator[Path]:
    folder = tempfile.mkdtemp(prefix="temporank-")
    try:
        yield Path(folder)
    finally:
        # NFS keeps a hidden file for a result that is still open, and the folder then stays.
        shutil.rmtree(folder, ignore_errors=True)


def _run_on_frame(command: str, frame: Frame, options: Mapping[str, Any], ranks: int, folder: Path,
                  quiet: bool) -> Outcome:
    """Tries Parquet, and then CSV if the program cannot read that. Messages call the file "the frame"."""
    def run(path: Path, more: Mapping[str, Any]) -> Outcome:
        arguments = [command, *arguments_of({**frame.options(options), **more}), str(path)]
        try:
            outcome = _program.run(arguments, ranks, folder, quiet)
        except (InputError, ProgramError) as error:
            raise type(error)(error.marked.replace(str(path), "the frame")) from None
        doubts = [text.replace(str(path), "the frame") for text in outcome.warnings]
        return Outcome(outcome.output, outcome.notes, doubts)

    if frame.can_write_parquet():
        frame.write_parquet(folder / "frame.parquet")
        try:
            return run(folder / "frame.parquet", {})
        except InputError as error:
            if not str(error).startswith("'the frame' is a Parquet file, and this temporank was built without"):
                raise
        (folder / "frame.parquet").unlink()
    frame.write_csv(folder / "frame.csv")
    return run(folder / "frame.csv", CSV_OPTIONS)


def _run(command: str, data: Any, options: dict[str, Any], ranks: int,
         folder: Path) -> tuple[Outcome, Relabel | str | None]:
    """Runs a command on a frame or on paths, and passes its warnings on to the caller's caller."""
    quiet = bool(options.pop("quiet", False))
    options["quiet"] = False  # The notes are needed here, whatever a config file says.
    relabel = None
    if is_frame(data):
        frame = Frame(data)
        outcome = _run_on_frame(command, frame, options, ranks, folder, quiet)
        if command == "rank":
            relabel = frame.relabelling(outcome.notes)
    else:
        paths = values_of(data)
        if not all(isinstance(path, (str, bytes, os.PathLike)) for path in paths) or isinstance(data, Mapping):
            raise TypeError(f"give a pandas or Polars frame, an Arrow table, or paths, not {type(data).__name__}")
        outcome = _program.run([command, *arguments_of(options), *map(path_argument, paths)], ranks, folder, quiet)
    for text in outcome.warnings:
        warnings.warn(DataWarning(text), stacklevel=3)
    return outcome, relabel


def _write_table(values: Any, column: str, path: Path) -> Path:
    """Writes a dictionary or a pandas series by label as a `node,weight` or `node,group` table.

    A node whose group is missing is left out.
    """
    import pandas
    rows = [(label_text(label), label_text(value)) for label, value in values.items()
            if column == "weight" or pandas.isna(value) is not True]
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([("node", column), *rows])
    return path


def _open_result(path: str, relabel: Relabel | str | None) -> Result:
    """Opens a new result. If its labels came from numbers, and still are such, it first records their type."""
    result = Result(path)
    if callable(relabel):
        result._relabel = relabel
    elif relabel not in (None, result.attrs.get("label_type")):
        try:
            labels = result._store.labels()
            numbers = map(float if relabel == "real" else int, labels)
            if labels != list(map(label_text, numbers)):
                return result
        except ValueError:
            return result
        result.close()
        with h5py.File(path, "r+", locking=False) as file:
            file.attrs["label_type"] = relabel
        return Result(path)
    return result


def rank(data: Any, *, window: Any = None, ranks: int = 1, output: str | os.PathLike[str] | None = None,
         **options: Any) -> Any:
    """Ranks the nodes of `data`, which is a pandas or Polars frame, an Arrow table, a path or a list of paths.

    `window` is a text such as "1h", a number or a timedelta. `options` are those of `temporank rank`, with
    underscores, such as q=0.9, repeats="once", shuffles=99 or from_="2024-03-01". `teleport_to`, `start`, `groups` and
    `merge` may also be a dictionary or a series. With `ranks` above 1 the program runs under mpirun. The result is
    kept in the file `output`, if that is given.

    It returns a `Result`, whose labels have the type that they have in the frame. For periods, or several windows or
    values of q, it returns a list of them, in order of window, period and q. The program's warnings become
    `DataWarning`s, among them that of a missed tolerance, and its refusals become `InputError`s.
    """
    with _temporary_folder() as folder:
        name = os.fspath(output) if output is not None else str(folder / "{window}-q{q}-{period}.h5")
        groups = options.get("groups")
        for option, column in TABLES.items():
            if hasattr(options.get(option), "items"):
                options[option] = _write_table(options[option], column, folder / f"{option}.csv")
        options |= {"window": window, "output": name}
        outcome, relabel = _run("rank", data, options, ranks, folder)
        # A config file may have set the windows or q, so the program's notes tell which files it has written.
        written = [line[len("wrote '"):-1] for line in outcome.notes if line.startswith("wrote '")]
        results = [_open_result(path, relabel) for path in (written if "{" in name else [name])]
    given = {label_text(group): group for _, group in getattr(groups, "items", list)()}
    for result in results:
        result._group_names = given
        result.notes = "\n".join(as_keywords(line) for line in outcome.notes if not line.startswith("wrote '"))
    return results[0] if len(results) == 1 and "period" not in results[0].attrs else results


def inspect(data: Any, *, ranks: int = 1, **options: Any) -> Inspection:
    """Describes `data`, and suggests a window. It is called like `rank`, with the options of `temporank inspect`."""
    with _temporary_folder() as folder:
        if hasattr(options.get("merge"), "items"):
            options["merge"] = _write_table(options["merge"], "group", folder / "merge.csv")
        return Inspection(_run("inspect", data, options, ranks, folder)[0].output)
