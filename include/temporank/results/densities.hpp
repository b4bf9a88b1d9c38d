// Streams the densities v(t) into a result file, holding a few megabytes of them at a time. Collective.
#pragma once

#include "temporank/storage/hdf5.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::results {

/// `group`density, r x N, from the density `start` in row 0.
void write_dense(const walk::Walk& walk, std::span<const double> start, const std::string& group,
                 storage::Hdf5Writer& file, runtime::Report& report);

/// `group`changes/snapshot, node and value; of the nodes marked in `only`, if that is not null.
void write_changes(const walk::Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                   const std::string& group, storage::Hdf5Writer& file, runtime::Report& report);

/// The size of each form, on all ranks.
double dense_bytes(const walk::Walk& walk);
double changes_bytes(const walk::Walk& walk);

}  // namespace temporank::results
