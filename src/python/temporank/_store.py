"""Reads a result file as NumPy arrays. It needs neither pandas nor xarray.

The format is in docs/formats.md. A node is its index in the file, and row k of the densities is v(k + 1). Densities
are stored either as a dense array, of which only the wanted part is read, or as an unordered list of changes, which
each query scans in slices. So no query loads more densities than it asks for, plus one slice. `uniform` chooses the
walk that starts at 1/N rather than at v(1).
"""
from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Iterator, NamedTuple, Sequence

import h5py
import numpy as np
from numpy.typing import NDArray

from ._messages import ResultError, option

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

FORMAT_VERSION = 2
# Nanoseconds in each unit of time, longest unit first.
UNITS = {"w": 604_800 * 10**9, "d": 86_400 * 10**9, "h": 3600 * 10**9, "min": 60 * 10**9, "s": 10**9,
         "ms": 10**6, "us": 10**3, "ns": 1}
# The number of changes that are read at once.
SLICE = 1 << 22


class Column(NamedTuple):
    """What figures call a column, its kind, and the column that orders its equal values, if any.

    The kind is "share", "amount", "low" if smaller is better, or "detail".
    """

    title: str
    kind: str = "share"
    ties: str = ""


class Arrivals(NamedTuple):
    """The rows of `export --explain`. In the row without a partner, `snapshot` and `partner` are -1."""

    node: Integers
    snapshot: Integers
    partner: Integers
    walkers: Reals
    stay: Reals
    share: Reals


# Results name their own columns. These are for those that were written before they did.
EARLIER_COLUMNS = {
    "temporank": Column("TempoRank"), "v1": Column("$v(1)$"), "strength": Column("strength", "amount"),
    "aggregate": Column("aggregate"), "in_strength_v1": Column("in-strength"),
    "in_strength_mean": Column("mean in-strength"), "in_strength_error": Column("its standard error", "detail"),
    "deviation": Column("deviation", "amount"), "peak": Column("peak"),
    "peak_snapshot": Column("snapshot of the peak", "detail"), "component": Column("component", "detail"),
    "arrivals": Column("arrivals"), "pagerank": Column("PageRank"), "null_mean": Column("mean of the shuffles"),
    "null_std": Column("deviation of the shuffles", "amount"), "z": Column("$z$", "amount"),
    "p": Column("$p$", "low", "z")}
EARLIER_TABLE = "temporank v1 strength arrivals pagerank z p"


@dataclass(frozen=True)
class IdleRule:
    """Gives the density of a node in the rows in which no contact changes it.

    If dangling nodes jump, that density is the node's share u_i of the mass that jumped into the row, which is
    `jump_masses[k]` from row `jump_rows[k]` on. Otherwise it is the last change, drifting toward u_i by teleportation.
    """

    teleport: float
    jump_rows: Integers | None = None
    jump_masses: Reals | None = None

    @property
    def holds_still(self) -> bool:
        """Whether a density stays as it is until its next change."""
        return self.teleport == 0 and self.jump_rows is None

    def at(self, rows: Integers, changed_in: Integers, density: Reals, target: Reals | float) -> Reals:
        """Returns in `rows` the densities that were last changed to `density` in `changed_in`. `target` is u."""
        if self.jump_rows is None or self.jump_masses is None:
            lost = -np.expm1(math.log1p(-self.teleport) * (rows - changed_in))
            return np.asarray(density * (1 - lost) + target * lost)
        masses = np.append(0.0, self.jump_masses)[np.searchsorted(self.jump_rows, rows, side="right")]
        return np.where(rows == changed_in, density, masses * target)


@dataclass(frozen=True)
class TimeSeries:
    """One node's density over the cycle, as a list of changes.

    The density is `values[k]` in row `rows[k]`, and follows `idle` until the next change. `rows` ascends from 0.
    `target` is the node's u_i. If time does not repeat, `final` is row r and its density.
    """

    rows: Integers
    values: Reals
    idle: IdleRule
    target: float
    final: tuple[int, float] | None = None

    def at(self, rows: Integers) -> Reals:
        """Returns the density in each of `rows`."""
        last = np.searchsorted(self.rows, rows, side="right") - 1
        values = self.idle.at(rows, self.rows[last], self.values[last], self.target)
        return values if self.final is None else np.where(rows == self.final[0], self.final[1], values)

    def contact_rows(self) -> Integers:
        """Returns the rows whose snapshots changed the density by a contact, except for the last of the cycle."""
        without = self.idle.at(self.rows[1:], self.rows[:-1], self.values[:-1], self.target)
        return np.asarray(self.rows[1:][~np.isclose(self.values[1:], without, rtol=1e-12, atol=0)] - 1)


def _plain(value: Any) -> Any:
    """Turns an HDF5 attribute into one of Python's own numbers or strings."""
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _open(path: str) -> h5py.File:
    """Opens a file, and does without HDF5's lock where that fails, as on some cluster file systems.

    A result never changes, so it needs no lock. The usual way comes first, because HDF5 refuses to have a file open
    in both ways, and the user may open it with h5py or xarray too.
    """
    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


class Store:
    """An open result file. The constructor refuses a file that is not a result, or has a newer format."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        if not os.path.exists(self.path):
            raise ResultError(f"cannot read '{self.path}': there is no such file")
        try:
            self.file = _open(self.path)
        except OSError as error:
            raise ResultError(f"'{self.path}' is damaged, or no result of 'temporank rank': {error}") from error
        self.attrs: dict[str, Any] = {name: _plain(value) for name, value in self.file.attrs.items()}
        if self.attrs.get("format") != "temporank result":
            raise ResultError(f"'{self.path}' is no result; make one with 'temporank rank'")
        if self.attrs["format_version"] > FORMAT_VERSION:
            raise ResultError(f"'{self.path}' has format version {self.attrs['format_version']}; "
                              "it needs a newer temporank")
        self.size: int = len(self.file["node"])
        self.snapshots: int = self.attrs["snapshots"]
        self.sort_by: str = self.attrs.get("sort_by", "temporank")
        self.columns = {name: column for name, column in EARLIER_COLUMNS.items() if name in self.file}
        if "columns" in self.attrs:
            names, titles, kinds, ties = (self.attrs[name].split("\n")
                                          for name in ("columns", "column_titles", "column_kinds", "column_ties"))
            self.columns = dict(zip(names, map(Column, titles, kinds, ties)))
        self.table_columns: list[str] = self.attrs.get("table_columns", EARLIER_TABLE).split()
        # These messages have their settings as data, if the file does.
        self.warnings: str = self.attrs.pop("marked_warnings", self.attrs.get("warnings", ""))
        self.trouble: str = self.attrs.pop("marked_trouble", self.attrs.get("trouble", ""))

    def column(self, name: str) -> Reals:
        return np.asarray(self.file[name][:])

    def sort_keys(self, name: str | None = None) -> Reals:
        """Returns keys for a column, by default `sort_by`, of which larger is better. What is not finite comes last."""
        column = self.columns[name or self.sort_by]
        values = self.column(name or self.sort_by) * (-1.0 if column.kind == "low" else 1.0)
        keys = np.where(np.isfinite(values), values, -np.inf)
        if column.ties not in self.columns:
            return keys
        first, second = (np.unique(one, return_inverse=True)[1] for one in (keys, self.sort_keys(column.ties)))
        return np.asarray(first + second / self.size)

    @property
    def window_text(self) -> str:
        """The window in the longest unit that divides it, such as "5 min"."""
        if months := self.attrs.get("window_months"):
            return f"{months // 12} y" if months % 12 == 0 else f"{months} mo"
        window = int(self.attrs["window_ns"])
        unit = next(name for name, size in UNITS.items() if window % size == 0)
        return f"{window // UNITS[unit]} {unit}"

    @property
    def evenly_spaced(self) -> bool:
        """Whether equal times lie between the starts of the snapshots."""
        return "window_months" not in self.attrs and "skipped_windows" not in self.attrs

    @property
    def has_dates(self) -> bool:
        """Whether the times are known to count from 1970, as numbers do that were cut by the calendar."""
        return bool(self.attrs["dates"]) or "window_months" in self.attrs

    @cached_property
    def keys(self) -> NDArray[Any]:
        """The labels as bytes, from /labels if /node holds some of them shortened."""
        if "labels" not in self.file:
            return np.asarray(self.file["node"][:])
        return np.array(self._texts("labels"), dtype=object)

    @cached_property
    def snapshot_names(self) -> list[str]:
        """The names of the files or folders that were the snapshots, or none if time was cut into windows."""
        return [name.decode(errors="replace") for name in self._texts("snapshot_names")] \
            if "snapshot_names" in self.file else []

    @cached_property
    def target(self) -> Reals:
        """The density u to which walkers teleport or jump."""
        return self.column("teleport_to") if "teleport_to" in self.file else np.full(self.size, 1 / self.size)

    def labels(self, nodes: Integers | slice = slice(None)) -> list[str]:
        return [key.decode(errors="replace") for key in self.keys[nodes].tolist()]

    def find(self, labels: Sequence[str]) -> Integers:
        """Returns the node with each of the labels, and refuses a label that the file does not have."""
        wanted = [label.encode(errors="surrogateescape") for label in labels]
        found = dict.fromkeys(wanted, -1)
        for node, key in enumerate(self.keys.tolist()):
            if key in found:
                found[key] = node
        for label, key in zip(labels, wanted):
            if found[key] < 0:
                raise ResultError(f"'{self.path}' has no node {label!r}; labels are text, so 7 and 07 differ")
        return np.array([found[key] for key in wanted], dtype=np.int64)

    def best(self, values: Reals, count: int) -> Integers:
        """Returns the `count` nodes with the highest values, best first, with ties in order of label."""
        count = min(count, self.size)
        nodes = np.flatnonzero(values >= np.partition(values, -count)[-count])
        nodes = nodes[np.argsort(self.keys[nodes], kind="stable")]
        return np.asarray(nodes[np.argsort(-values[nodes], kind="stable")[:count]])

    def times(self, rows: Integers, as_dates: bool = False) -> NDArray[Any]:
        """Returns the times at which the snapshots of `rows` start.

        They are dates in UTC if the input had dates or `as_dates` is set, and otherwise numbers in its unit. Those
        are integers if all starts are whole and fit in 64 bits.
        """
        origin, window = int(self.attrs["time_origin_ns"]), int(self.attrs["window_ns"])
        tick = UNITS[self.attrs["time_unit"]]
        windows = self.snapshots + self.attrs.get("skipped_windows", 0)
        if "snapshot_window" in self.file:
            rows = self.file["snapshot_window"][:][rows]
        if months := self.attrs.get("window_months"):
            # Counted in days from 1970, the starts of calendar windows are like those of any others.
            first = np.datetime64(origin // UNITS["d"], "D").astype("M8[M]")
            rows = (first + rows * months).astype("M8[D]").astype(np.int64)
            origin, window, windows = 0, UNITS["d"], int(np.abs(rows).max(initial=0))
        if as_dates or self.attrs["dates"]:
            unit = next(name for name in ("s", "ms", "us", "ns") if math.gcd(origin, window) % UNITS[name] == 0)
            return np.asarray((origin // UNITS[unit] + rows * (window // UNITS[unit])).astype(f"M8[{unit}]"))
        if math.gcd(origin, window) % tick == 0 and (abs(origin) + window * windows) // tick < 2**63:
            return np.asarray(origin // tick + rows * (window // tick))
        return np.asarray((origin + rows.astype(object) * window) / tick, dtype=np.float64)

    def rows_after(self, rows: Integers, uniform: bool = False) -> Integers:
        """Returns the rows with the densities that the snapshots of `rows` leave behind.

        The last leaves v(1), or row r if time does not repeat.
        """
        if uniform and (rows + 1 == self.snapshots).any():
            raise ResultError("what the last snapshot leaves of a uniform start is not stored; choose earlier ones")
        return rows + 1 if "start" in self.attrs else (rows + 1) % self.snapshots

    def groups(self) -> tuple[list[str], dict[str, Reals]]:
        """Returns the names of the groups and their columns, with the largest sum first."""
        if "groups" not in self.file:
            raise ResultError(f"'{self.path}' has no groups; rank again with {option('groups')}")
        names, stored = np.array(self._texts("groups/name"), dtype=object), self.file["groups"]
        order = np.argsort(names, kind="stable")
        order = order[np.argsort(-stored["temporank"][:][order], kind="stable")]
        columns = [name for name in ("nodes", "temporank", "null_mean", "null_std", "z", "p") if name in stored]
        return [name.decode(errors="replace") for name in names[order]], {
            name: stored[name][:][order] for name in columns}

    def explained_nodes(self) -> Integers:
        """Returns the nodes that --explain chose, the best first."""
        if "explained" not in self.file:
            raise ResultError(f"'{self.path}' has no explanation; rank again with {option('explain', True)}")
        return np.asarray(self.file["explained/node"][:])

    def explanation(self, nodes: Integers) -> Arrivals:
        """Returns what brought `nodes` their walkers, node by node, and then by snapshot and the partner's label."""
        for label in self.labels(np.setdiff1d(nodes, self.explained_nodes())):
            raise ResultError(f"that node was not explained; rank again with {option('follow', label)}")
        rows = Arrivals(*(self.file["explain/" + name][:] for name in Arrivals._fields))
        order = np.argsort(self.keys[rows.partner], kind="stable")
        order = order[np.lexsort((rows.snapshot[order], rows.partner[order] < 0))]
        order = np.concatenate([order[:0], *(order[rows.node[order] == node] for node in nodes)])
        return Arrivals._make(values[order] for values in rows)

    def stored_nodes(self, uniform: bool = False) -> Integers:
        """Returns the nodes whose time series the file holds: all, those of --follow, or none."""
        if self._holds(self._prefix(uniform)):
            return np.arange(self.size, dtype=np.int64)
        return np.asarray(self.file["followed/index"][:] if "followed" in self.file else [], dtype=np.int64)

    def time_series(self, nodes: Integers, uniform: bool = False) -> list[TimeSeries]:
        """Returns the time series of each of `nodes`, which may repeat and be in any order."""
        found = self._stored_series(nodes, uniform)
        if "start" not in self.attrs or uniform:
            return found
        return [replace(one, final=(self.snapshots, final)) for one, final in zip(found, self.column("final")[nodes])]

    def _stored_series(self, nodes: Integers, uniform: bool) -> list[TimeSeries]:
        group = self._group(nodes, uniform)
        idle = self._idle_rule(group)
        if group + "density" in self.file:
            rows = np.arange(self.snapshots, dtype=np.int64)
            # h5py selects columns only in ascending order, and without repeats.
            distinct, places = np.unique(nodes, return_inverse=True)
            dense = self.file[group + "density"]
            table = dense[:] if len(distinct) == self.size else dense[:, distinct]
            return [TimeSeries(rows, table[:, place], idle, self.target[node]) for node, place in zip(nodes, places)]
        # Collect row 0 and the changes of the wanted nodes, and sort them by node and row.
        wanted = np.zeros(self.size, dtype=bool)
        wanted[nodes] = True
        first = np.flatnonzero(wanted)
        parts = [(first, np.zeros_like(first), self._start(uniform)[first])]
        for node, row, value in self._changes(group):
            hit = wanted[node]
            parts.append((node[hit], row[hit], value[hit]))
        node, row, value = (np.concatenate(part) for part in zip(*parts))
        order = np.lexsort((row, node))
        node, row, value = node[order], row[order], value[order]
        return [TimeSeries(row[begin:end], value[begin:end], idle, target) for begin, end, target
                in zip(np.searchsorted(node, nodes), np.searchsorted(node, nodes + 1), self.target[nodes])]

    def row(self, row: int, uniform: bool = False) -> Reals:
        """Returns the densities of all nodes in one row."""
        if row == self.snapshots:
            return self.column("final")
        group = self._group(np.arange(self.size, dtype=np.int64), uniform)
        if group + "density" in self.file:
            return np.asarray(self.file[group + "density"][row])
        # Keep each node's latest change up to `row`. `since` is the row of that change.
        density, since = self._start(uniform), np.zeros(self.size, dtype=np.int64)
        for node, rows, value in self._changes(group):
            np.maximum.at(since, node[rows <= row], rows[rows <= row])
            latest = rows == since[node]
            density[node[latest]] = value[latest]
        return self._idle_rule(group).at(np.asarray(row), since, density, self.target)

    def _texts(self, name: str) -> list[bytes]:
        """Returns a list of texts that is stored as their bytes, and the place where each ends."""
        text, ends = self.file[name + "/bytes"][:].tobytes(), self.file[name + "/end"][:].tolist()
        return [text[begin:end] for begin, end in zip([0] + ends, ends)]

    def _idle_rule(self, group: str) -> IdleRule:
        if group + "jumps" not in self.file:
            return IdleRule(self.attrs["teleport"])
        return IdleRule(self.attrs["teleport"], self.file[group + "jumps/snapshot"][:],
                        self.file[group + "jumps/value"][:])

    @staticmethod
    def _prefix(uniform: bool) -> str:
        return "uniform/" if uniform else ""

    def _holds(self, group: str) -> bool:
        """Whether the HDF5 group has densities, in either form."""
        return group + "density" in self.file or group + "changes" in self.file

    def _group(self, nodes: Integers, uniform: bool) -> str:
        """Returns the HDF5 group that holds the time series of `nodes`, and refuses if there is none."""
        group = self._prefix(uniform)
        if self._holds(group):
            return group
        if "followed" in self.file and np.isin(nodes, self.stored_nodes(uniform)).all():
            return "followed/" + group
        raise ResultError(f"'{self.path}' does not hold these densities; rank again with "
                          f"{(option('right-moment', True) + ' and ') * uniform}{option('densities', 'changes')}, "
                          f"or {option('follow')} for a few nodes")

    def _start(self, uniform: bool) -> Reals:
        """Returns row 0, which the list of changes leaves out."""
        return np.full(self.size, 1 / self.size) if uniform else self.column("v1")

    def _changes(self, group: str) -> Iterator[tuple[Integers, Integers, Reals]]:
        """Yields the nodes, rows and values of all changes in the group, one slice at a time."""
        changes = self.file[group + "changes"]
        for begin in range(0, len(changes["value"]), SLICE):
            part = slice(begin, begin + SLICE)
            yield changes["node"][part], changes["snapshot"][part], changes["value"][part]
