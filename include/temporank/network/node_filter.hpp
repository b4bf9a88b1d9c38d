// A set of nodes that any rank can test without asking another: a Bloom filter with one hash function.
//
// It may claim a node that is not in the set, but it never misses one that is. A node's bit is chosen by the
// low bits of its id. The filter has at most 64 bits for each node of the fullest rank, so its size does not
// grow with the number of ranks.
#pragma once

#include "temporank/input/contacts/node_map.hpp"

namespace temporank::network {

class NodeFilter {
 public:
  /// Makes the filter of the nodes i of all ranks for which `contains(i)` holds, where i is below this rank's
  /// number of `nodes`. Collective.
  template <class Contains>
  NodeFilter(const input::NodeMap& node_map, std::size_t nodes, Contains contains) {
    const std::size_t most_nodes = node_map.comm().max(nodes);
    const std::size_t all_ids =
        std::bit_ceil(static_cast<std::size_t>(node_map.comm().size())) * std::bit_ceil(most_nodes);
    _words.assign(std::clamp<std::size_t>(all_ids / 64, 1, std::bit_floor(most_nodes | 1U)), 0);
    _mask = 64 * _words.size() - 1;
    for (std::size_t i = 0; i < nodes; ++i) {
      const std::size_t bit = node_map.own_id(i) & _mask;
      if (contains(i)) _words[bit / 64] |= std::uint64_t{1} << (bit % 64);
    }
    node_map.comm().reduce(std::span(_words), MPI_BOR);
  }

  /// Appends to `found` the ends of those contacts of which an end may be in the set.
  void select_contacts(std::span<const input::NodeId> ends, Buffer<input::NodeId>& found) const {
    const auto bit = [words = _words.data(), mask = _mask](input::NodeId id) {
      return words[(id & mask) / 64] >> (id % 64);
    };
    for (std::size_t k = 0; k < ends.size(); k += 2) {
      if (((bit(ends[k]) | bit(ends[k + 1])) & 1U) != 0) append(found, &ends[k], 2);
    }
  }

 private:
  Buffer<std::uint64_t> _words;
  std::size_t _mask = 0;
};

}  // namespace temporank::network
