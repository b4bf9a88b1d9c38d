"""A result file as pandas and xarray objects. Each is imported when first needed."""
from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Iterable

import numpy as np

from ._store import COLUMNS, Integers, Reals, ResultError, Store

if TYPE_CHECKING:
    import pandas
    import xarray

MAX_VALUES = 10**9


class Result:
    """An open result file. Labels are text, and snapshots count from 1, as in the paper."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._store = Store(path)

    def __enter__(self) -> Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.file.close()

    @property
    def attrs(self) -> dict[str, Any]:
        """The root attributes, such as q, window and converged."""
        return self._store.attrs

    def scores(self) -> pandas.DataFrame:
        """A row for each node, best first."""
        import pandas
        store = self._store
        order = store.best(store.column("temporank"), store.size)
        return pandas.DataFrame({name: store.column(name)[order] for name in COLUMNS if name in store.file},
                                pandas.Index(store.labels(order), name="node"))

    def density(self, snapshot: int, *, uniform_start: bool = False) -> pandas.Series:
        """v(snapshot) for all nodes."""
        import pandas
        values = self._store.row(int(self._rows([snapshot])[0]), uniform_start)
        return pandas.Series(values, pandas.Index(self._store.labels(), name="node"), name="density")

    def courses(self, nodes: str | Iterable[str], snapshots: Iterable[int] | None = None, *,
                uniform_start: bool = False) -> pandas.DataFrame:
        """v_i(t): a column for each node, and a row for each snapshot, indexed by the time that it starts."""
        import pandas
        labels = [nodes] if isinstance(nodes, str) else [str(node) for node in nodes]
        rows, table = self._table(self._store.find(labels), snapshots, uniform_start)
        return pandas.DataFrame(table, pandas.Index(self._store.times(rows), name="time"),
                                pandas.Index(labels, name="node"))

    def to_xarray(self, *, densities: bool = False) -> xarray.Dataset:
        """The scores by `node`; with `densities`, also `density` by `snapshot` and `node`, in memory."""
        import xarray
        store = self._store
        data = xarray.Dataset({name: ("node", store.column(name)) for name in COLUMNS if name in store.file},
                              {"node": np.array(store.labels(), dtype=object)}, self.attrs)
        if not densities:
            return data
        rows, table = self._table(np.arange(store.size, dtype=np.int64), None, False)
        data["density"] = (("snapshot", "node"), table)
        return data.assign_coords(snapshot=rows + 1, time=("snapshot", store.times(rows)))

    def _rows(self, snapshots: Iterable[int]) -> Integers:
        rows = np.fromiter(snapshots, dtype=np.int64) - 1
        if ((rows < 0) | (rows >= self._store.snapshots)).any():
            raise ResultError(f"the snapshots of '{self._store.path}' run from 1 to {self._store.snapshots}")
        return rows

    def _table(self, nodes: Integers, snapshots: Iterable[int] | None, uniform: bool) -> tuple[Integers, Reals]:
        count = self._store.snapshots
        if snapshots is None and count * len(nodes) > MAX_VALUES:
            raise ResultError(f"{count:,} snapshots of {len(nodes):,} nodes are too many to hold; "
                              "ask courses() for some of them")
        rows = np.arange(count, dtype=np.int64) if snapshots is None else self._rows(snapshots)
        table = np.empty((len(rows), len(nodes)))
        for k, course in enumerate(self._store.courses(nodes, uniform)):
            table[:, k] = course.at(rows)
        return rows, table
