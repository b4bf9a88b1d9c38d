"""Partitions the aggregate graph with PT-Scotch's `dgpart`, after one phase of Boruvka's method has coarsened it."""
import re

import numpy
import pandas
from scipy import sparse
from scipy.sparse import csgraph

from support.program import shell


def write_coarse_graph(contacts, name):
    """Writes the graph in Scotch's format, and returns the vertex at each end of each contact."""
    table = pandas.read_csv(contacts, sep=" ")
    ends, labels = pandas.factorize(table[["source", "target"]].to_numpy().ravel())

    def graph_of(pairs, n):
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        graph = sparse.csr_matrix((numpy.ones(len(pairs), int), pairs.T), (n, n))
        return graph + graph.T

    fine = graph_of(ends.reshape(-1, 2), len(labels)).tocoo()
    heaviest = pandas.Series(fine.data).groupby(fine.row).idxmax().to_numpy()
    count, cluster = csgraph.connected_components(graph_of(numpy.c_[fine.row, fine.col][heaviest], len(labels)))
    coarse, loads = graph_of(cluster[ends].reshape(-1, 2), count), numpy.bincount(cluster[ends])
    arcs = numpy.split(numpy.c_[coarse.data, coarse.indices], coarse.indptr[1:-1])
    with open(name, "w") as file:
        file.write(f"0\n{count} {coarse.nnz}\n0 011\n")
        file.writelines(f"{load} {len(own)} {' '.join(map(str, own.ravel().tolist()))}\n"
                        for load, own in zip(loads, arcs))
    return cluster[ends].reshape(-1, 2)


def partition(name, ends, parts):
    """Returns the cut, and the seconds of partitioning on 2 ranks, without reading and writing."""
    log = shell("mpirun", "-n", 2, "dgpart", parts, name, "parts.map", "-vt", timeout=None).stdout
    owner = pandas.read_csv("parts.map", sep=r"\s+", skiprows=1, header=None, index_col=0)[1].sort_index().to_numpy()
    return (owner[ends[:, 0]] != owner[ends[:, 1]]).mean(), float(re.search(r"Mapping.*max=(\S+)", log)[1])
