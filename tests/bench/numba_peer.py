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
    numbers, distinct = numpy.empty(labels.size, numpy.uint32), []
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
    strength, result = numpy.zeros(n, numpy.uint32), numpy.empty_like(ends)
    for first, past in zip(starts, starts[1:]):
        nodes, counts = ends[first:past], result[first:past]
        for node in nodes:
            strength[node] += 1
        for k, node in enumerate(nodes):
            counts[k] = strength[node]
        for node in nodes:
            strength[node] = 0
    return result


@numba.njit(cache=True)
def apply_snapshots(x, ends, strengths, starts, move, later, mean):
    """Unless `mean` is empty, each flow is added to it, times the share `later` of the rows that come after."""
    flows = numpy.empty((starts[1:] - starts[:-1]).max() // 2)
    for t in range(len(starts) - 1):
        pairs, counts = ends[starts[t]:starts[t + 1]].reshape(-1, 2), strengths[starts[t]:starts[t + 1]].reshape(-1, 2)
        for k in range(len(pairs)):
            flows[k] = x[pairs[k, 0]] * move[counts[k, 0]] - x[pairs[k, 1]] * move[counts[k, 1]]
        for vector, share in ((x, 1.0), (mean, later[t])):
            for k in range(len(pairs) if len(vector) else 0):
                vector[pairs[k, 0]] -= share * flows[k]
                vector[pairs[k, 1]] += share * flows[k]
    return x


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
    walk = ends, strengths, starts, (1 - 0.5**values) / values, (snapshot[-1] - snapshot[firsts]) / (snapshot[-1] + 1)

    uniform, nothing = numpy.full(n, 1 / n), numpy.empty(0)
    operator = linalg.LinearOperator((n, n), lambda x: x - apply_snapshots(x.copy(), *walk, nothing), dtype=float)
    change, _ = linalg.gmres(operator, -(operator @ uniform), rtol=0, atol=1e-9 / n**0.5, restart=30)
    scores = uniform + change
    apply_snapshots(scores.copy(), *walk, scores)
    polars.DataFrame({"node": labels, "temporank": scores}).write_csv(output, include_header=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
