"""Hands a pandas, Polars or Arrow table to the program as a file, and gives its labels their type back afterwards.

The file is uncompressed Parquet, which is the fastest to write and to read, or CSV where Apache Arrow is missing. The
program reads it like any other, so it detects, filters and doubts the columns of a frame as it does those of a file.
"""
from __future__ import annotations

import importlib.util
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, Mapping, Sequence

from ._messages import InputError
from ._options import label_text, values_of

if TYPE_CHECKING:
    import pandas

Relabel = Callable[[list[str]], "pandas.Index"]

COLUMN_OPTIONS = ("time", "source", "target", "weight", "duration", "end", "event")
# These keep the program from guessing how the CSV form is laid out.
CSV_OPTIONS = {"header": True, "separator": ",", "comments": False}
# So many rows show whether labels have blanks around them, which the program trims.
SAMPLE = 100_000


def _library(data: Any) -> str:
    """Returns the package of the table's class, or of a class that it derives from, without importing any."""
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    return next((name for name in packages if name in ("pandas", "polars", "pyarrow")), "")


def is_frame(data: Any) -> bool:
    return hasattr(type(data), "columns" if _library(data) else "__arrow_c_stream__") or _library(data) == "pyarrow"


def _with_plain_values(column: pandas.Series) -> pandas.Series:
    """Returns the column with values that Arrow and the program take for what they are in Python.

    A period becomes the time at which it starts, and other objects of Python or pandas become text.
    """
    import pandas
    if isinstance(column.dtype, pandas.SparseDtype):
        column = column.sparse.to_dense()
    values = column.cat.categories if isinstance(column.dtype, pandas.CategoricalDtype) else column
    if isinstance(values.dtype, pandas.PeriodDtype):
        return column.astype(values.dtype).dt.to_timestamp()
    plain = ("string", "empty", "datetime", "date", "time", "timedelta", "decimal")
    if values.dtype == "float16":
        return column.astype("float32")
    if values.dtype.kind not in "OcV" or pandas.api.types.infer_dtype(values) in plain:
        return column
    return column.astype(object).map(label_text, na_action="ignore")


def _flat_arrow(data: Any) -> Any:
    """Returns one of Arrow's tables, datasets or readers as a table, in which each column is one of Parquet's.

    The members of a structure become columns. A list, which cannot be a node, and any type that Parquet lacks become
    empty columns.
    """
    import pyarrow
    for method in "to_table", "read_all":
        data = getattr(data, method)() if hasattr(data, method) else data
    try:
        table = pyarrow.Table.from_batches([data]) if isinstance(data, pyarrow.RecordBatch) else pyarrow.table(data)
    except (TypeError, ValueError) as error:
        raise TypeError(f"give a table with columns, not {type(data).__name__}") from error
    while any(pyarrow.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    for k, field in enumerate(table.schema):
        kind = getattr(field.type, "storage_type", field.type)
        if pyarrow.types.is_nested(kind) or pyarrow.types.is_interval(kind) or kind.num_fields:
            table = table.set_column(k, field.name, pyarrow.nulls(len(table), pyarrow.string()))
    return table


def _flat_polars(data: Any) -> Any:
    """Does the same for a Polars frame. Integers that are too long for Arrow become text."""
    import polars

    def leaves(column: Any, name: str) -> list[Any]:
        if column.dtype == polars.Struct:
            return [leaf for member in column.struct.fields
                    for leaf in leaves(column.struct.field(member), f"{name}.{member}")]
        if column.dtype.is_nested() or column.dtype == polars.Object:
            return [polars.Series(name, [None], polars.String).new_from_index(0, len(column))]
        return [(column.cast(polars.String) if "128" in str(column.dtype) else column).alias(name)]

    data = data.collect() if hasattr(type(data), "collect") else data
    return polars.DataFrame([leaf for column in data.get_columns() for leaf in leaves(column, column.name)])


class Frame:
    """A table of one of the three libraries, which it does not change."""

    def __init__(self, data: Any) -> None:
        self._library = _library(data) or "pyarrow"
        self._data = {"pyarrow": _flat_arrow, "polars": _flat_polars}.get(self._library, lambda same: same)(data)
        if self._library == "pandas" and (any(data.index.names) or data.index.dtype.kind == "M"):
            self._data = data.reset_index(allow_duplicates=True)
        self._names = list(self._data.column_names if self._library == "pyarrow" else self._data.columns)
        if not self._names:
            raise InputError("the frame has no columns")

    def options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Returns `options`, in which columns whose names are not text, such as 0, are given by their positions."""
        def column(value: Any) -> Any:
            return value if isinstance(value, str) or value not in self._names else self._names.index(value) + 1

        return {name: [column(one) for one in values_of(value)] if name in COLUMN_OPTIONS and value is not None
                else value for name, value in options.items()}

    def can_write_parquet(self) -> bool:
        return self._library != "pandas" or importlib.util.find_spec("pyarrow") is not None

    def write_parquet(self, path: Path) -> None:
        # With small row groups, a rank has little to pass over before its own rows.
        if self._library == "polars":
            self._data.write_parquet(path, compression="uncompressed", statistics=False, row_group_size=1 << 18)
            return
        import pyarrow.parquet
        pyarrow.parquet.write_table(self._arrow(), path, row_group_size=1 << 18, compression="none",
                                    use_dictionary=False, write_statistics=False)

    def write_csv(self, path: Path) -> None:
        if self._library == "polars":
            import polars
            self._data.with_columns(polars.col(polars.Float32, polars.Float64).cast(str).str.strip_suffix(".0"),
                                    polars.col(polars.Duration).dt.total_microseconds() / 1e6).write_csv(path)
            return
        frame = self._pandas() if self._library == "pandas" else self._data.to_pandas(integer_object_nulls=True)
        frame.apply(lambda column: column.dt.total_seconds() if column.dtype.kind == "m" else column).to_csv(
            path, index=False, float_format=lambda value: label_text(float(value)))

    def relabelling(self, notes: Sequence[str]) -> Relabel | str | None:
        """Returns what turns the program's labels into the frame's own, or nothing if they are the same.

        For numbers that is their `label_type`, which a result can store. `notes` are the program's, of which one says
        which columns hold the nodes.
        """
        import pandas
        found = re.search(r"^columns: (?:.*, )?source (\d+) \(.*?\), target (\d+) \(", "\n".join(notes), re.MULTILINE)
        if found is None:
            return None
        positions = [int(number) - 1 for number in found.groups()]
        samples = [self._column(position, SAMPLE) for position in positions]
        kinds = {sample.dtype.kind for sample in samples}
        if kinds <= set("iuf"):
            return "real" if "f" in kinds else "unsigned" if kinds == {"u"} else "integer"
        values = {value for sample in samples for value in sample.dropna()}
        if all(sample.notna().any() for sample in samples) and all(value == label_text(value) for value in values):
            return None
        originals = {label_text(value): value for position in positions
                     for value in self._column(position).dropna().unique().tolist()}
        return lambda labels: pandas.Index([originals.get(label, label) for label in labels], tupleize_cols=False)

    def _column(self, position: int, rows: int | None = None) -> pandas.Series:
        """Returns the first `rows` values of a column, or all."""
        import pandas
        if self._library == "pandas":
            return self._data.iloc[:rows, position]
        if self._library == "polars":
            return pandas.Series(self._data.to_series(position).drop_nulls()[:rows].to_numpy()).infer_objects()
        return self._data.column(position).drop_null()[:rows].to_pandas()

    def _pandas(self) -> pandas.DataFrame:
        """Returns the pandas frame with names that are text, and with plain values."""
        import pandas
        frame = pandas.concat([_with_plain_values(self._column(k)) for k in range(len(self._names))], axis=1)
        frame.columns = [name if isinstance(name, str) else f"column {name}" for name in self._names]
        return frame

    def _arrow(self) -> Any:
        import pyarrow
        if self._library == "pyarrow":
            return self._data
        frame = self._pandas()
        arrays = [pyarrow.array(column, from_pandas=True) for _, column in frame.items()]
        return pyarrow.table(arrays, list(frame.columns))
