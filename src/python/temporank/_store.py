"""A result file as NumPy arrays. Needs h5py only, and never loads all densities."""
from __future__ import annotations

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Iterator, Sequence

import h5py
import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

FORMAT_VERSION = 1
COLUMNS = ("temporank", "v1", "strength", "aggregate", "in_strength_v1", "in_strength_mean",
           "in_strength_error", "deviation", "peak", "peak_snapshot", "component")
UNITS = {"w": 604_800 * 10**9, "d": 86_400 * 10**9, "h": 3600 * 10**9, "min": 60 * 10**9, "s": 10**9,
         "ms": 10**6, "us": 10**3, "ns": 1}
SLICE = 1 << 22


class ResultError(ValueError):
    """A file is no result, or lacks what was asked for."""


@dataclass(frozen=True)
class Drift:
    """Teleportation in closed form: between its contacts a node's density tends to 1/N."""

    teleport: float
    level: float

    def after(self, density: Reals, snapshots: Integers) -> Reals:
        lost = -np.expm1(math.log1p(-self.teleport) * snapshots)
        return np.asarray(density * (1 - lost) + self.level * lost)


@dataclass(frozen=True)
class Course:
    """One node's density: `values[k]` from `rows[k]` on. Rows count snapshots from 0."""

    rows: Integers
    values: Reals
    drift: Drift

    def at(self, rows: Integers) -> Reals:
        last = np.searchsorted(self.rows, rows, side="right") - 1
        return self.drift.after(self.values[last], rows - self.rows[last])


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class Store:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        if not os.path.exists(self.path):
            raise ResultError(f"cannot read '{self.path}': there is no such file")
        try:
            self.file = h5py.File(self.path, "r")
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
        self.drift = Drift(self.attrs["teleport"], 1 / self.size)

    def column(self, name: str) -> Reals:
        return np.asarray(self.file[name][:])

    @cached_property
    def keys(self) -> NDArray[Any]:
        """The whole labels, as bytes."""
        if "labels" not in self.file:
            return np.asarray(self.file["node"][:])
        text, ends = self.file["labels/bytes"][:].tobytes(), self.file["labels/end"][:].tolist()
        return np.array([text[begin:end] for begin, end in zip([0] + ends, ends)], dtype=object)

    def labels(self, nodes: Integers | slice = slice(None)) -> list[str]:
        return [key.decode(errors="replace") for key in self.keys[nodes].tolist()]

    def find(self, labels: Sequence[str]) -> Integers:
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
        """The nodes with the highest values, best first and ties by label."""
        count = min(count, self.size)
        nodes = np.flatnonzero(values >= np.partition(values, -count)[-count])
        nodes = nodes[np.argsort(self.keys[nodes], kind="stable")]
        return np.asarray(nodes[np.argsort(-values[nodes], kind="stable")[:count]])

    def times(self, rows: Integers) -> NDArray[Any]:
        """Where snapshots start: dates in UTC if the input had dates, or else numbers in its unit."""
        origin, window = int(self.attrs["time_origin_ns"]), int(self.attrs["window_ns"])
        tick = UNITS[self.attrs["time_unit"]]
        if self.attrs["dates"]:
            unit = next(name for name in ("s", "ms", "us", "ns") if math.gcd(origin, window) % UNITS[name] == 0)
            return np.asarray((origin // UNITS[unit] + rows * (window // UNITS[unit])).astype(f"M8[{unit}]"))
        if math.gcd(origin, window) % tick == 0 and (abs(origin) + window * self.snapshots) // tick < 2**63:
            return np.asarray(origin // tick + rows * (window // tick))
        return np.asarray((origin + rows.astype(object) * window) / tick, dtype=np.float64)

    def tracked(self, uniform: bool = False) -> Integers:
        """The nodes whose courses the file holds."""
        if self._holds(self._prefix(uniform)):
            return np.arange(self.size, dtype=np.int64)
        return np.asarray(self.file["followed/index"][:] if "followed" in self.file else [], dtype=np.int64)

    def courses(self, nodes: Integers, uniform: bool = False) -> list[Course]:
        group = self._group(nodes, uniform)
        if group + "density" in self.file:
            rows = np.arange(self.snapshots, dtype=np.int64)
            distinct, places = np.unique(nodes, return_inverse=True)
            dense = self.file[group + "density"]
            table = dense[:] if len(distinct) == self.size else dense[:, distinct]
            return [Course(rows, table[:, place], self.drift) for place in places]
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
        return [Course(row[begin:end], value[begin:end], self.drift)
                for begin, end in zip(np.searchsorted(node, nodes), np.searchsorted(node, nodes + 1))]

    def row(self, row: int, uniform: bool = False) -> Reals:
        group = self._group(np.arange(self.size, dtype=np.int64), uniform)
        if group + "density" in self.file:
            return np.asarray(self.file[group + "density"][row])
        density, since = self._start(uniform), np.zeros(self.size, dtype=np.int64)
        for node, rows, value in self._changes(group):
            np.maximum.at(since, node[rows <= row], rows[rows <= row])
            latest = rows == since[node]
            density[node[latest]] = value[latest]
        return self.drift.after(density, row - since)

    @staticmethod
    def _prefix(uniform: bool) -> str:
        return "uniform/" if uniform else ""

    def _holds(self, group: str) -> bool:
        return group + "density" in self.file or group + "changes" in self.file

    def _group(self, nodes: Integers, uniform: bool) -> str:
        group = self._prefix(uniform)
        if self._holds(group):
            return group
        if "followed" in self.file and np.isin(nodes, self.tracked(uniform)).all():
            return "followed/" + group
        raise ResultError(f"'{self.path}' does not hold these densities; rank again with "
                          f"{'--right-moment and ' * uniform}--densities changes, or --follow for a few nodes")

    def _start(self, uniform: bool) -> Reals:
        return np.full(self.size, 1 / self.size) if uniform else self.column("v1")

    def _changes(self, group: str) -> Iterator[tuple[Integers, Integers, Reals]]:
        changes = self.file[group + "changes"]
        for begin in range(0, len(changes["value"]), SLICE):
            part = slice(begin, begin + SLICE)
            yield changes["node"][part], changes["snapshot"][part], changes["value"][part]
