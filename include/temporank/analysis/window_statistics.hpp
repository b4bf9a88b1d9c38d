// What a window makes of the data.
#pragma once

#include "temporank/walk/steps.hpp"

namespace temporank::analysis {

struct WindowStatistics {
  tables::Time window = 0;
  std::int64_t snapshots = 0;
  std::int64_t busy_snapshots = 0;
  double contacts = 0;
  double mean_strength = 0;   // s_i(t), where it is not 0
  double isolated_pairs = 0;  // the share of those (i, t) in which two nodes meet only each other
  double heavy = 0;           // the share in which s_i(t) is above 20, so that q^s may make traps
};

/// For an undirected network. Collective.
WindowStatistics measure_window(const network::Network& network, const walk::Steps& steps);

/// Lengths that people would choose, such as 20s, 5min and 1d, ascending.
std::vector<tables::Time> round_windows();

/// Round windows, ascending, from about the resolution to a fraction of the period.
std::vector<tables::Time> candidate_windows(const contacts::Period& period);

/// The shortest window in which a third of the meetings are more than an isolated pair; but not one in
/// which over a tenth are heavy, if a shorter one will do.
const WindowStatistics& suggest_window(const std::vector<WindowStatistics>& statistics);

}  // namespace temporank::analysis
