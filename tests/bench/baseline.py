"""TempoRank as one would write it with pandas and SciPy: a sparse matrix a snapshot, and GMRES.

usage: baseline.py CONTACTS WINDOW SCORES.csv; at q = 0.5, and with no check of its error.
"""
import sys

import numpy
import pandas
from scipy import sparse
from scipy.sparse import linalg

table = pandas.read_csv(sys.argv[1], sep=" ")
ends, labels = pandas.factorize(table[["source", "target"]].to_numpy().ravel())
snapshot = ((table.time - table.time.min()) // int(sys.argv[2])).to_numpy()
n, r = len(labels), snapshot.max() + 1
steps = []
for t, rows in pandas.Series(snapshot).groupby(snapshot).indices.items():
    active, local = numpy.unique(ends.reshape(-1, 2)[rows], return_inverse=True)
    w = sparse.csr_matrix((numpy.ones(len(rows)), local.reshape(-1, 2).T), (len(active), len(active)))
    w += w.T
    s = w.sum(1).A1
    steps.append((t, active, (w @ sparse.diags((1 - 0.5**s) / s) + sparse.diags(0.5**s)).tocsr()))


def cycle(x, mean=None):
    x = x.copy()
    for t, active, transposed in steps:
        moved = transposed @ x[active]
        if mean is not None:
            mean[active] += (moved - x[active]) * (r - 1 - t) / r
        x[active] = moved
    return x


start = numpy.full(n, 1 / n)
change, _ = linalg.gmres(linalg.LinearOperator((n, n), lambda x: x - cycle(x), dtype=float), cycle(start) - start,
                         atol=1e-9 / n**0.5, restart=30, **{"rtol" if "rtol" in linalg.gmres.__doc__ else "tol": 0})
scores = start + change
cycle(start + change, scores)
pandas.Series(scores, labels).to_csv(sys.argv[3], header=False)
