"""Measures how much the ranking changes from one result to another, such as with q or the window."""
from __future__ import annotations

from itertools import combinations
from typing import NamedTuple, Sequence

import numpy as np

from ._store import Reals, Store


class Agreement(NamedTuple):
    """The agreement of two results, which `first` and `second` give by their indices."""

    first: int
    second: int
    shared_nodes: int
    spearman: float
    overlap: float


def places(values: Reals) -> Reals:
    """Returns each value's place, from 1 for the highest. Tied values share their mean place."""
    _, group, sizes = np.unique(-values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(sizes) - (sizes - 1) / 2)[group])


def _spearman(a: Reals, b: Reals) -> float:
    """Returns Spearman's correlation, or NaN for fewer than two nodes or a score that is flat within rounding."""
    if len(a) < 2 or min(np.ptp(a) / a.max(), np.ptp(b) / b.max()) < 1e-9:
        return float("nan")
    return float(np.corrcoef(places(a), places(b))[0, 1])


def agreements(stores: Sequence[Store], top: int) -> list[Agreement]:
    """Compares the TempoRank of every pair of results.

    Nodes are matched by label. Spearman's correlation is taken over the nodes that both results have, and the
    overlap is the share of their `top` best nodes that they have in common.
    """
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
