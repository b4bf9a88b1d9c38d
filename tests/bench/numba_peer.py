"""TempoRank as an expert would script it: Polars reads on all cores, and Numba compiles the pass.

usage: numba_peer.py CONTACTS WINDOW SCORES.csv

The rows must be clean integers in order of time. It uses q = 0.5, and does not check its error.
"""
import sys

import numba
import numpy
import polars
from scipy.sparse import linalg


@numba.njit(cache=True)
def number_nodes(labels, size):
    """Numbers the labels through a hash table of `size` slots, which is a power of two."""
    slots = numpy.full((size, 2), -1, numpy.int64)
    numbers, distinct = numpy.empty(labels.size, numpy.int32), []
    for k in range(labels.size):
        slot = (labels[k] * 0x2545F4914F6CDD1D >> 30) & (size - 1)
        while slots[slot, 1] >= 0 and slots[slot, 0] != labels[k]:
            slot = (slot + 1) & (size - 1)
        if slots[slot, 1] < 0:
            slots[slot, 0], slots[slot, 1] = labels[k], len(distinct)
            distinct.append(labels[k])
        numbers[k] = slots[slot, 1]
    return numbers, numpy.array(distinct)


@numba.njit(cache=True)
def end_strengths(ends, starts, n):
    strength, result = numpy.zeros(n, numpy.int32), numpy.empty_like(ends)
    for first, past in zip(starts, starts[1:]):
        for node in ends[first:past]:
            strength[node] += 1
        result[first:past] = strength[ends[first:past]]
        strength[ends[first:past]] = 0
    return result


@numba.njit(cache=True)
def apply_snapshots(x, ends, strengths, starts, move):
    flows = numpy.empty(starts[-1] - starts[0])
    for first, past in zip(starts, starts[1:]):
        for k in range(first, past, 2):
            flows[(k - first) // 2] = x[ends[k]] * move[strengths[k]] - x[ends[k + 1]] * move[strengths[k + 1]]
        for k in range(first, past, 2):
            x[ends[k]] -= flows[(k - first) // 2]
            x[ends[k + 1]] += flows[(k - first) // 2]
    return x


@numba.njit(cache=True)
def mean_density(v1, ends, strengths, starts, move, later):
    """`later` is the share of the rows that come after each snapshot."""
    x, mean = v1.copy(), v1.copy()
    for t in range(len(later)):
        nodes, counts = ends[starts[t]:starts[t + 1]], strengths[starts[t]:starts[t + 1]]
        before = x[nodes]
        apply_snapshots(x, ends, strengths, starts[t:t + 2], move)
        for k in range(len(nodes)):
            mean[nodes[k]] += later[t] * (x[nodes[k]] - before[k]) / counts[k]
    return mean


def main(path, window, output):
    table = polars.read_csv(path, separator=" ")
    snapshot = ((table["time"] - table["time"][0]) // int(window)).to_numpy()
    firsts = numpy.r_[0, numpy.flatnonzero(numpy.diff(snapshot)) + 1]
    most_nodes = table.select(polars.col("source", "target").approx_n_unique()).sum_horizontal()[0]
    ends, labels = number_nodes(table.select("source", "target").to_numpy(order="c").ravel(),
                                1 << (2 * most_nodes).bit_length())
    n, starts = len(labels), 2 * numpy.r_[firsts, len(table)]
    strengths = end_strengths(ends, starts, n)
    values = numpy.arange(strengths.max() + 1).clip(1)
    walk = ends, strengths, starts, (1 - 0.5**values) / values

    uniform = numpy.full(n, 1 / n)
    operator = linalg.LinearOperator((n, n), lambda x: x - apply_snapshots(x.copy(), *walk), dtype=float)
    change, _ = linalg.gmres(operator, -(operator @ uniform), rtol=0, atol=1e-9 / n**0.5, restart=30)
    later = (snapshot[-1] - snapshot[firsts]) / (snapshot[-1] + 1)
    scores = mean_density(uniform + change, *walk, later)
    polars.DataFrame({"node": labels, "temporank": scores}).write_csv(output, include_header=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
