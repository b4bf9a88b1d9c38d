// Statistics that show whether a window length suits the data, and the rule by which `temporank inspect`
// suggests one.
//
// If the window is too short, nodes meet mostly in isolated pairs, and the scores are flat. If it is too
// long, strengths are high, q^s is tiny, and the walk has traps. Both effects are measured as shares of the
// activations: the pairs (i, t) for which node i has a contact in snapshot t.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::scores {

/// What the snapshots of the whole network look like for one window length.
struct WindowStatistics {
  Time window = 0;
  std::int64_t snapshots = 0;
  std::int64_t busy_snapshots = 0;  // those with a contact
  double contacts = 0;
  double mean_strength = 0;   // the mean of s_i(t) over the activations
  double isolated_pairs = 0;  // the share of activations in which two nodes meet only each other
  double high_strength = 0;   // the share with s_i(t) above 20, where q^s may make traps
};

/// The most windows that are measured together, or offered as candidates.
constexpr std::size_t most_windows = 10;

/// Measures the network as it would be with each of `windows`, which must be multiples of its own. The
/// network must be undirected, share no rounds, and still have its blocks. Each contact counts once in any
/// window, so longer windows than its own suit only instants whose repeats add up. Collective.
std::vector<WindowStatistics> measure_windows(const network::Network& network, std::span<const Time> windows);

/// Returns the window lengths that people would choose, such as 20s, 5min and 1d, in ascending order.
std::vector<Time> standard_windows();

/// Returns the longest standard windows, at most ten and in ascending order, that lie between the resolution
/// and half the period. If there is none, it returns the resolution, or one second if that is 0.
std::vector<Time> candidate_windows(const input::Period& period);

/// Picks the shortest window in which at least a third of the activations are more than an isolated pair. It
/// stops at a shorter window rather than go on to one in which over a tenth have a high strength.
/// `statistics` must be in ascending order of window, and not empty.
const WindowStatistics& suggest_window(const std::vector<WindowStatistics>& statistics);

}  // namespace temporank::scores
