// Streams the densities v(t) into a result file, holding a few megabytes of them at a time. Collective.
#pragma once

#include "temporank/parallel/hdf5.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank {

/// `group`density, r x N, from the density `start` in row 0.
void write_dense(const Walk& walk, std::span<const double> start, const std::string& group, Hdf5Writer& file,
                 Report& report);

/// `group`changes/snapshot, node and value; of the nodes marked in `only`, if that is not null.
void write_changes(const Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                   const std::string& group, Hdf5Writer& file, Report& report);

/// The size of each form, on all ranks.
double dense_bytes(const Walk& walk);
double changes_bytes(const Walk& walk);

}  // namespace temporank
