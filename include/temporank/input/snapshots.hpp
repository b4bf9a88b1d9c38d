// Reads a series of snapshots, such as web crawls, into one set of contacts.
//
// With --snapshot-folders each name that the user gave is a snapshot, and otherwise each file is. A snapshot
// may have a node table of its own, because publishers number their nodes anew in each release. Files without
// a table that have the same format are read together as one source, so that all ranks can work on them at
// once.
//
// Each source is read with labels of its own, which are replaced by names if it has a node table. The
// sources are then joined by label (contacts/join.hpp). Only one source's table is in memory at a time. A
// single source without a table needs none of that.
#pragma once

#include "temporank/input/contacts/format.hpp"

namespace temporank::input {

/// Reads `inputs`, and prints the order of their snapshots. Collective.
Contacts read_snapshots(const parallel::Comm& comm, const std::vector<Input>& inputs,
                        const ReadOptions& options, runtime::Report& report);

}  // namespace temporank::input
