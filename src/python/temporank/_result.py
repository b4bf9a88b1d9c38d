"""Presents a result file as pandas and xarray objects. Each of those libraries is imported when first needed."""
from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Iterable

import numpy as np

from ._store import COLUMNS, Integers, Reals, ResultError, Store

if TYPE_CHECKING:
    import pandas
    import xarray

# A table of all snapshots with more densities than this, which take 8 GB, is refused.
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

    @property
    def snapshot_names(self) -> list[str]:
        """The names of the files or folders that were the snapshots, in order. It is empty for windows of time."""
        return self._store.snapshot_names

    def scores(self) -> pandas.DataFrame:
        """Returns the scores and the other values of each node, in a row for each node, best first.

        The order is by TempoRank, or by the column that `rank --sort-by` named.
        """
        import pandas
        store = self._store
        order = store.best(store.column(store.sort_by), store.size)
        return pandas.DataFrame({name: store.column(name)[order] for name in COLUMNS if name in store.file},
                                pandas.Index(store.labels(order), name="node"))

    def density(self, snapshot: int, *, uniform_start: bool = False) -> pandas.Series:
        """Returns v(snapshot) for all nodes.

        With `uniform_start` it is the density of the walk that starts at 1/N, which `rank --right-moment` stores.
        """
        import pandas
        values = self._store.row(int(self._rows([snapshot])[0]), uniform_start)
        return pandas.Series(values, pandas.Index(self._store.labels(), name="node"), name="density")

    def courses(self, nodes: str | Iterable[str], snapshots: Iterable[int] | None = None, *,
                uniform_start: bool = False) -> pandas.DataFrame:
        """Returns the time series v_i(t) of the nodes with the given labels.

        The table has a column for each node, and a row for each of `snapshots` (by default all), indexed by the
        time at which the snapshot starts. `uniform_start` is as for `density`.
        """
        import pandas
        labels = [nodes] if isinstance(nodes, str) else [str(node) for node in nodes]
        rows, table = self._table(self._store.find(labels), snapshots, uniform_start)
        return pandas.DataFrame(table, pandas.Index(self._store.times(rows), name="time"),
                                pandas.Index(labels, name="node"))

    def to_xarray(self, *, densities: bool = False) -> xarray.Dataset:
        """Returns the scores as a dataset with the dimension `node`.

        With `densities`, it also has the variable `density` by `snapshot` and `node`, all of which is loaded into
        memory.
        """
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
        """Turns snapshots, which count from 1, into rows, which count from 0, and checks their range."""
        rows = np.fromiter(snapshots, dtype=np.int64) - 1
        if ((rows < 0) | (rows >= self._store.snapshots)).any():
            raise ResultError(f"the snapshots of '{self._store.path}' run from 1 to {self._store.snapshots}")
        return rows

    def _table(self, nodes: Integers, snapshots: Iterable[int] | None, uniform: bool) -> tuple[Integers, Reals]:
        """Returns the rows of `snapshots`, and the densities by row and node."""
        count = self._store.snapshots
        if snapshots is None and count * len(nodes) > MAX_VALUES:
            raise ResultError(f"{count:,} snapshots of {len(nodes):,} nodes are too many to hold; "
                              "ask courses() for some of them")
        rows = np.arange(count, dtype=np.int64) if snapshots is None else self._rows(snapshots)
        table = np.empty((len(rows), len(nodes)))
        for k, series in enumerate(self._store.time_series(nodes, uniform)):
            table[:, k] = series.at(rows)
        return rows, table
