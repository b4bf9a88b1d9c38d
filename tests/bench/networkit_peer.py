"""PageRank of one crawl by NetworKit, on all cores.

usage: networkit_peer.py LINKS SCORES.csv; the links are pairs of node numbers from 0, with no gaps.
"""
import sys

import networkit

graph = networkit.graphio.EdgeListReader(" ", 0, directed=True).read(sys.argv[1])
pagerank = networkit.centrality.PageRank(graph, damp=0.85, tol=1e-9,
                                         distributeSinks=networkit.centrality.SinkHandling.DistributeSinks)
pagerank.norm = networkit.centrality.Norm.L1_NORM
pagerank.run()
with open(sys.argv[2], "w") as file:
    file.writelines(f"{node},{score!r}\n" for node, score in enumerate(pagerank.scores()))
