// Runs a study, which is what the command `rank`, Python and the C++ library all do.
//
// The input is read once. For each window, and each period if there are any, the network is built. For each q
// its nodes are ranked and the files are written, which is one run. The front end gets each run as it ends,
// and decides what to show or keep of it.
//
// If there are more ranks than a network can use, teams of them (parallel/teams.hpp) do consecutive runs at
// the same time, and each writes its own result. All ranks then go through those runs in order, for the
// messages and the tables, so that these are as a single team would leave them.
#pragma once

#include "temporank/study/ranker.hpp"

namespace temporank::study {

/// Input that the caller has in memory, in place of `Settings::files` and `Settings::teleport_to`.
struct Data {
  input::Contacts contacts;
  std::optional<network::NodeWeights> teleport_to = {};
};

/// Gets a run that has ended, and its scores. If a team of ranks has done the run, the others get only its
/// name, and scores without nodes. It may be collective.
using TakeRun = std::function<void(Run, const scores::NamedScores&)>;

/// Runs the study, whose `settings` must be complete, and hands each run to `take`. It returns whether all of
/// them have converged. Collective.
bool run_study(const parallel::Comm& comm, const Settings& settings, runtime::Report& report,
               const TakeRun& take, std::optional<Data> data = {});

}  // namespace temporank::study
