// The square grid through which values are relayed when every rank has something for most others.
//
// With p ranks, such an exchange takes p messages on each, and they may become so small that their number
// decides the time. The ranks are therefore thought of as a square grid, filled row by row. A value first
// goes along its sender's row to the column of its destination, together with all others for that column. The
// rank there regroups what it has received by destination, and sends it down the column. Each rank then has
// about 2 sqrt(p) peers, and a value travels twice. This is the routing of TRAM (Wesolowski et al., 2014).
#pragma once

#include <algorithm>
#include <cmath>

namespace temporank::parallel {

/// Nothing here communicates.
class Grid {
 public:
  explicit Grid(int ranks) : _ranks(ranks), _columns(static_cast<int>(std::ceil(std::sqrt(ranks)))) {}

  int columns() const { return _columns; }
  /// The rank through which values go from `source` to `destination`. It may be either of the two.
  int relay(int source, int destination) const {
    const int row = source / _columns;
    const int in_own_row = row * _columns + destination % _columns;
    // The last row may lack that column. Each of its ranks then uses another of the full rows.
    return in_own_row < _ranks ? in_own_row : source % _columns % row * _columns + destination % _columns;
  }
  /// The number of peers from which relays repay. The two hops take up to 2 (columns - 1) messages, and the
  /// second adds its latency.
  int least_peers() const { return always_relays() ? 0 : std::max(16, 5 * (_columns - 1) / 2); }
  /// Whether a rank can have so many peers.
  bool may_relay() const { return _ranks > least_peers(); }

  /// Tests set this, to reach the relays with few ranks. It must be equal on all of them.
  static bool& always_relays() {
    static bool always = false;
    return always;
  }

 private:
  int _ranks;
  int _columns;
};

}  // namespace temporank::parallel
