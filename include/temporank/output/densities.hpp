// Streams the densities v(t) into a result file, in either of the two forms of docs/formats.md. Row k holds
// v(k + 1).
//
// The dense form is an r x N array. The sparse form lists only the changes: a row, a node and its new density
// for each snapshot in which the node has a contact. Either form is written during one pass, and each rank
// writes its own part of the arrays, so that it holds only a few megabytes of output, or one row, at a time.
// `group` is the path of an HDF5 group with a final slash, or empty for the root.
#pragma once

#include "temporank/storage/hdf5.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::output {

/// Writes the array `density` in `group`, with the density `start` in row 0. Collective.
void write_dense(const walk::Walk& walk, std::span<const double> start, const std::string& group,
                 storage::Hdf5Writer& file, runtime::Report& report);

/// Writes the arrays `changes/snapshot`, `changes/node` and `changes/value` in `group`, for the walk that has
/// the density `start` in row 0. If `only` is not null, it marks the nodes of this rank whose changes are
/// written. Collective.
void write_changes(const walk::Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                   const std::string& group, storage::Hdf5Writer& file, runtime::Report& report);

/// Returns the size of the dense form, summed over all ranks.
double dense_bytes(const walk::Walk& walk);
/// Returns an upper bound on the size of the sparse form, summed over all ranks. Collective.
double changes_bytes(const walk::Walk& walk);

}  // namespace temporank::output
