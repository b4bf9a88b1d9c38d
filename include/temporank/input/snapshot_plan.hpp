// Decides which files make up each snapshot, when the input is a series of crawls rather than rows with
// times.
//
// With --snapshot-folders each name that the user gave is a snapshot, and otherwise each file is. A snapshot
// may have a node table of its own, because publishers number their nodes anew in each release. Files without
// a table that have the same format are read together, so that all ranks can work on them at once.
#pragma once

#include "temporank/input/contacts/format.hpp"
#include "temporank/input/graphs/node_names.hpp"

namespace temporank::input {

/// Files of one format that are read in one go. If they have a node table, they are all of one snapshot.
struct SnapshotSource {
  const Format* format = nullptr;
  std::vector<Input> links;
  NodeTable table;
};

struct SnapshotPlan {
  std::vector<std::string> names;  // by snapshot, as the user wrote them
  std::vector<SnapshotSource> sources;
};

using FormatOf = const Format& (*)(const Input&);

/// Plans the reading, and prints the order of the snapshots. It refuses or warns of files whose ids would be
/// matched across releases. With --snapshot-folders it unpacks each archive once, to learn what it holds.
/// Collective.
SnapshotPlan plan_snapshots(const parallel::Comm& comm, const std::vector<Input>& inputs,
                            const ReadOptions& options, FormatOf format_of, runtime::Report& report);

}  // namespace temporank::input
