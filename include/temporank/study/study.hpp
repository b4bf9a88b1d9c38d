// Runs a study, which is what the command `rank`, Python and the C++ library all do.
//
// The input is read once. For each window, and each period if there are any, the network is built. For each q
// its nodes are ranked and the files are written, which is one run. The front end gets each run as it ends,
// and decides what to show or keep of it.
#pragma once

#include <memory>

#include "temporank/network/node_weights.hpp"
#include "temporank/study/settings.hpp"

namespace temporank::study {

/// Input that the caller has in memory, in place of `Settings::files` and `Settings::teleport_to`.
struct Data {
  input::Contacts contacts;
  std::optional<network::NodeWeights> teleport_to = {};
};

/// The network of one window, and its steps, which all values of q share.
struct WindowedNetwork {
  network::Network network;
  walk::Steps steps = {};
};

/// One ranked walk. The members refer to those before them.
struct Run {
  std::string name;  // such as "window 1h, q = 0.5"
  std::shared_ptr<const WindowedNetwork> shared;
  std::unique_ptr<const walk::Walk> walk;
  scores::Ranking ranking = {};
};

/// Runs the study, whose `settings` must be complete, and hands each run to `take`. It returns whether all of
/// them have converged. Collective, and so may `take` be.
bool run_study(const parallel::Comm& comm, const Settings& settings, runtime::Report& report,
               const std::function<void(Run)>& take, std::optional<Data> data = {});

}  // namespace temporank::study
