// Explains the TempoRank of a few nodes by the contacts that brought them their walkers.
//
// Every walker on a node has arrived there along a link, or by teleporting or jumping. One that arrives in
// snapshot t is counted by the densities from v(t + 1) on, until it leaves. The expected number of those is
// its *stay*, which depends only on the node's own contacts: with k(t) the chance to remain on the node
// through snapshot t, stay(t) = 1 + k(t + 1) stay(t + 1), around the cycle, or to its end if time does not
// repeat. A link's *share* is the walkers that cross it, times their stay, over r. The shares of a node's
// links, and one for the walkers that came otherwise, add up to its TempoRank.
#pragma once

#include <cstdint>

namespace temporank::scores {

/// One row of the explanation. Nodes are given by their global numbers.
struct Arrival {
  std::int64_t node;
  /// It counts from 0. Like `partner`, it is -1 in the row of the walkers that came along no link.
  std::int64_t snapshot;
  std::int64_t partner;
  double walkers;
  double stay = 0;
  double share = 0;
};

/// Calls `visit(name, member)` for each member of a row, with the name of the array that stores it.
template <class Visit>
void for_each_arrival_array(Visit visit) {
  visit("explain/node", &Arrival::node);
  visit("explain/snapshot", &Arrival::snapshot);
  visit("explain/partner", &Arrival::partner);
  visit("explain/walkers", &Arrival::walkers);
  visit("explain/stay", &Arrival::stay);
  visit("explain/share", &Arrival::share);
}

}  // namespace temporank::scores
