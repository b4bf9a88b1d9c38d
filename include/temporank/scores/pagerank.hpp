// PageRank of the aggregate network, whose weights are those of all snapshots added up.
//
// It is the static ranking that TempoRank is compared with. The damping factor is 0.85, and both teleports
// and the walkers on nodes without outgoing links go to u. Let M be the aggregate weights, each divided by
// the out-strength of its source. PageRank is then proportional to the y that solves y (I - 0.85 M) = u. That
// matrix is assembled in PETSc's AIJ format, which takes about 40 bytes an arc for a moment and 12 for each
// distinct one afterwards, and PETSc's GMRES solves the system.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

/// Returns PageRank for this rank's nodes, with a 1-norm error within `tolerance`, or within 1e-13 if that is
/// larger. `strength` is the aggregate out-strength. It takes PETSc options that start with `-pagerank_`.
/// Collective.
Buffer<double> aggregate_pagerank(const walk::Walk& walk, std::span<const double> strength, double tolerance,
                                  runtime::Report& report);

}  // namespace temporank::scores
