"""How far the ranking holds from one result to another, such as across q or the window."""
from __future__ import annotations

import os
from itertools import combinations
from typing import TYPE_CHECKING, Iterable, NamedTuple, Sequence

import numpy as np

from ._store import Reals, Store

if TYPE_CHECKING:
    import pandas


class Agreement(NamedTuple):
    first: int
    second: int
    shared_nodes: int
    spearman: float
    overlap: float


def places(values: Reals) -> Reals:
    """From 1 for the highest; ties share their mean place."""
    _, group, sizes = np.unique(-values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(sizes) - (sizes - 1) / 2)[group])


def _spearman(a: Reals, b: Reals) -> float:
    if len(a) < 2 or min(np.ptp(a) / a.max(), np.ptp(b) / b.max()) < 1e-9:
        return float("nan")
    return float(np.corrcoef(places(a), places(b))[0, 1])


def agreements(stores: Sequence[Store], top: int) -> list[Agreement]:
    """Of each two results: Spearman's correlation on their shared nodes, and the overlap of their best."""
    scores = [store.column("temporank") for store in stores]
    best = [set(store.labels(store.best(score, top))) for store, score in zip(stores, scores)]
    found = []
    for a, b in combinations(range(len(stores)), 2):
        if np.array_equal(stores[a].keys, stores[b].keys):
            in_a = in_b = np.arange(stores[a].size)
        else:
            _, in_a, in_b = np.intersect1d(stores[a].keys, stores[b].keys, True, True)
        found.append(Agreement(a, b, len(in_a), _spearman(scores[a][in_a], scores[b][in_b]),
                               len(best[a] & best[b]) / min(len(best[a]), len(best[b]))))
    return found


def stability(paths: Iterable[str | os.PathLike[str]], top: int = 10) -> pandas.DataFrame:
    """A row for each two result files: their shared nodes, Spearman's correlation, and the top-k overlap."""
    import pandas
    stores = [Store(path) for path in paths]
    return pandas.DataFrame([(stores[one.first].path, stores[one.second].path, *one[2:])
                             for one in agreements(stores, top)], columns=Agreement._fields)
