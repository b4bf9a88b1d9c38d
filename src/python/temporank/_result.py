"""Presents a result file as pandas and xarray objects. Each of those libraries is imported when first needed."""
from __future__ import annotations

import html
import os
from typing import TYPE_CHECKING, Any, Iterable

import numpy as np

from ._agreement import Agreement, agreements
from ._frames import Relabel
from ._messages import ResultError, as_keywords
from ._options import label_text, values_of
from ._store import Integers, Reals, Store

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

# A table of all snapshots with more densities than this, which take 8 GB, is refused.
MAX_VALUES = 10**9


def _number(value: float) -> str:
    return f"{value:.6g}"


class Result:
    """An open result file. Snapshots count from 1, as in the paper.

    Labels that came from numbers in a frame, or from integers in a Parquet file, are numbers, and can be looked up by
    their text too. Others are text, unless `rank` has just made the result from a frame whose labels have another
    type. `notes` holds the summary that the program printed then.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._store = Store(path)
        self._relabel: Relabel | None = None
        self._group_names: dict[str, Any] = {}  # the caller's own objects, by their text
        self.notes = ""

    def __repr__(self) -> str:
        best = [self._scores(5).iloc[:, :3].to_string(float_format=_number)] if self._store.file else []
        return "\n".join(self._summary() + best)

    def _repr_html_(self) -> str:
        if not self._store.file:
            return f"<p>{html.escape(repr(self))}</p>"
        best = self._scores(10).filter(self._store.table_columns)
        # The class keeps a notebook from reading dollar signs in labels as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore"><p>{}</p>{}</div>'.format(
            "<br>".join(map(html.escape, self._summary())), best.to_html(float_format=_number))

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
        return self._scores(self._store.size)

    def groups(self) -> pandas.DataFrame:
        """Returns the table of `export --groups`: each group's nodes and its sum of TempoRank, largest first."""
        import pandas
        names, columns = self._store.groups()
        index = pandas.Index([self._group_names.get(name, name) for name in names], name="group", tupleize_cols=False)
        return pandas.DataFrame(columns, index)

    def density(self, snapshot: int, *, uniform_start: bool = False, after: bool = False) -> pandas.Series:
        """Returns v(snapshot) for all nodes, or with `after` the density that this snapshot leaves behind.

        With `uniform_start` it is the density of the walk that starts at 1/N, which `rank --right-moment` stores.
        """
        import pandas
        rows = self._rows([snapshot])
        rows = self._store.rows_after(rows, uniform_start) if after else rows
        values = self._store.row(int(rows[0]), uniform_start)
        return pandas.Series(values, self._index(self._store.labels()), name="density")

    def courses(self, nodes: Any, snapshots: Iterable[int] | None = None, *,
                uniform_start: bool = False, after: bool = False) -> pandas.DataFrame:
        """Returns the time series v_i(t) of the nodes with the given labels.

        The table has a column for each node, and a row for each of `snapshots` (by default all), indexed by the
        time at which the snapshot starts. `uniform_start` and `after` are as for `density`.
        """
        import pandas
        labels = self._label_texts(nodes)
        rows, table = self._table(self._store.find(labels), snapshots, uniform_start, after)
        return pandas.DataFrame(table, pandas.Index(self._store.times(rows), name="time"), self._index(labels))

    def explain(self, nodes: Any = None) -> pandas.DataFrame:
        """Returns the table of `export --explain`, for the given nodes or for all that `explain=True` chose.

        It has a row for each link into a node in each snapshot, and one without a partner for the walkers that came
        otherwise. The shares of a node add up to its TempoRank.
        """
        import pandas
        store = self._store
        rows = store.explanation(store.explained_nodes() if nodes is None else store.find(self._label_texts(nodes)))
        linked = np.flatnonzero(rows.partner >= 0)
        links = pandas.DataFrame({"snapshot": rows.snapshot[linked] + 1, "time": store.times(rows.snapshot[linked]),
                                  "partner": self._index(store.labels(rows.partner[linked]))}, linked)
        # The rows without a partner would turn columns of integers into floating point, which loses digits.
        links = links.assign(**{name: pandas.array(column.to_numpy()) for name, column in links.items()
                                if column.dtype.kind in "iu"})
        table = pandas.DataFrame({"node": self._index(store.labels(rows.node))}).join(links)
        return table.assign(walkers=rows.walkers, stay=rows.stay, share=rows.share)

    def to_xarray(self, *, densities: bool = False) -> xarray.Dataset:
        """Returns the scores as a dataset with the dimension `node`.

        With `densities`, it also has the variable `density` by `snapshot` and `node`, all of which is loaded into
        memory.
        """
        import xarray
        store = self._store
        data = xarray.Dataset({name: ("node", store.column(name)) for name in store.columns},
                              {"node": self._index(store.labels()).to_numpy()}, self.attrs)
        if not densities:
            return data
        rows, table = self._table(np.arange(store.size, dtype=np.int64), None, False)
        data["density"] = (("snapshot", "node"), table)
        return data.assign_coords(snapshot=rows + 1, time=("snapshot", store.times(rows)))

    def plot(self, kind: str = "overview", *, compare: Any = (), top: int | None = None, nodes: Any = (),
             axes: str = "auto", title: str | None = None) -> Figure:
        """Returns one of the figures of `temporank plot`, with the results in `compare` beside this one."""
        from ._figures import draw_figure
        from ._figures.style import Choices
        stores = [self._store, *_stores_of(compare)]
        return draw_figure(kind, stores, Choices(top, self._label_texts(nodes), axes), title)

    def _summary(self) -> list[str]:
        attrs, store = self.attrs, self._store
        state = "within the tolerance" if attrs["converged"] else f"NOT CONVERGED: {as_keywords(store.trouble)}"
        window = "" if "snapshot_names" in (store.file or ()) else f" of {store.window_text}"
        return [f"TempoRank of {store.size:,} nodes and {attrs['contacts']:,} contacts, in {store.snapshots:,} "
                f"snapshots{window}, at q = {attrs['q']:g}",
                f"error {attrs.get('error_kind', 'estimate')} {attrs['error_estimate']:.1e}, {state}",
                *([f"reliability {attrs['reliability']:.2f}, between two halves of the data"]
                  if "reliability" in attrs else []),
                *(f"warning: {text}" for text in as_keywords(store.warnings).splitlines())]

    def _scores(self, count: int) -> pandas.DataFrame:
        import pandas
        store = self._store
        order = store.best(store.sort_keys(), count)
        return pandas.DataFrame({name: store.column(name)[order] for name in store.columns},
                                self._index(store.labels(order)))

    def _index(self, labels: list[str]) -> pandas.Index:
        from ._labels import typed_index
        index = self._relabel(labels) if self._relabel else typed_index(labels, self.attrs.get("label_type"))
        return index.rename("node")

    @staticmethod
    def _label_texts(nodes: Any) -> list[str]:
        return [label_text(node) for node in values_of(nodes)]

    def _rows(self, snapshots: Iterable[int]) -> Integers:
        """Turns snapshots, which count from 1, into rows, which count from 0, and checks their range."""
        rows = np.fromiter(snapshots, dtype=np.int64) - 1
        if ((rows < 0) | (rows >= self._store.snapshots)).any():
            raise ResultError(f"the snapshots of '{self._store.path}' run from 1 to {self._store.snapshots}")
        return rows

    def _table(self, nodes: Integers, snapshots: Iterable[int] | None, uniform: bool,
               after: bool = False) -> tuple[Integers, Reals]:
        """Returns the rows of `snapshots`, and the densities by row and node."""
        count = self._store.snapshots - (after and uniform)
        if snapshots is None and count * len(nodes) > MAX_VALUES:
            raise ResultError(f"{count:,} snapshots of {len(nodes):,} nodes are too many to hold; "
                              "ask courses() for some of them")
        rows = np.arange(count, dtype=np.int64) if snapshots is None else self._rows(snapshots)
        shown = self._store.rows_after(rows, uniform) if after else rows
        table = np.empty((len(rows), len(nodes)))
        for k, series in enumerate(self._store.time_series(nodes, uniform)):
            table[:, k] = series.at(shown)
        return rows, table


def _stores_of(results: Any) -> list[Store]:
    """Takes a result or a path, or a list of those."""
    return [one._store if isinstance(one, Result) else Store(one) for one in values_of(results)]


def stability(paths: Iterable[str | os.PathLike[str] | Result], top: int = 10) -> pandas.DataFrame:
    """Compares results, or their files, and returns a row for each pair of them.

    A row holds the two paths, or the settings of results that have no file. Then come the number of nodes that they
    share, Spearman's correlation of TempoRank on those nodes, and the share of the `top` best nodes that they have in
    common.
    """
    import pandas
    stores = _stores_of(paths)
    names = [store.path if os.path.exists(store.path) else f"{store.window_text}, q = {store.attrs['q']:g}"
             for store in stores]
    return pandas.DataFrame([(names[one.first], names[one.second], *one[2:])
                             for one in agreements(stores, top)], columns=Agreement._fields)
