// Scores for nodes that come and go.
//
// Time is periodic, so a node holds walkers before its first contact and after its last, and TempoRank counts
// those. A node that was there for an hour of a long record earns nearly all of its score that way. `present`
// sums a node's density only over its lifetime, and `active` only over the snapshots in which it has an
// outgoing contact, which is the out-TempoRank of Hoscheit et al. (2021). Each costs a pass.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

/// The first and the last snapshot, from 0, in which a node has a contact in either direction.
struct Lifetime {
  std::int64_t first = INT64_MAX;
  std::int64_t last = -1;
};

/// The lifetime of each node of this rank. Not collective.
Buffer<Lifetime> lifetimes_of(const walk::Walk& walk);

}  // namespace temporank::scores
