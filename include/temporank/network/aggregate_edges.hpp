// Counts the contacts between clusters of nodes, pair by pair.
#pragma once

#include "temporank/contacts/contacts.hpp"

namespace temporank::network {

struct AggregateEdge {
  contacts::NodeId low;
  contacts::NodeId high;
  float contacts;  // only their order matters, and a float cannot wrap round
};

/// Each pair is counted on the one rank that its hash picks. All but `take` is collective.
class EdgeCounter {
 public:
  /// `expected` is about how many ties this rank will add.
  EdgeCounter(const parallel::Comm& comm, std::size_t expected);

  /// Tie k is between `ends[2k]` and `ends[2k + 1]`, unless they are equal. It has the contacts of
  /// `former[k]`, or one if that is empty.
  void add(std::span<const contacts::NodeId> ends, std::span<const AggregateEdge> former = {});
  /// The ties counted on this rank, which it then forgets.
  Buffer<AggregateEdge> take();

 private:
  void insert(std::span<const AggregateEdge> edges);

  parallel::Comm _comm;
  Buffer<AggregateEdge> _slots;  // `high` is 0 in free ones
  std::size_t _count = 0;
};

}  // namespace temporank::network
