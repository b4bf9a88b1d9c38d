// Reads a series of snapshots, such as web crawls, into one set of contacts.
//
// Each source of the plan is read with labels of its own, which are replaced by names if it has a node table.
// Its labels are then numbered in a dictionary that all sources share, and the ends of its rows are
// rewritten, which costs one look-up for each. Only one source's table is in memory at a time. A single
// source without a table needs none of that.
#pragma once

#include "temporank/input/snapshot_plan.hpp"

namespace temporank::input {

/// Collective.
Contacts read_snapshots(const parallel::Comm& comm, const SnapshotPlan& plan, const ReadOptions& options,
                        runtime::Report& report);

}  // namespace temporank::input
