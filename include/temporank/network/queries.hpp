// Ways to ask about nodes that other ranks hold, without a table of all nodes on any rank.
//
// `Queries` reads and updates a distributed table that has one entry for each node. A list of ids is sent
// once, and can then serve several reads and updates. Most repeats of an id in the list are combined
// first, so a hub or a giant cluster does not flood the rank that holds it. `NodeFilter` spares most such
// questions when only a few nodes matter.
#pragma once

#include "temporank/input/contacts/node_map.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::network {

/// All methods are collective. Each rank's `table` has an entry for each of its own nodes, and table[id]
/// below stands for the entry of that node, on whichever rank it is.
class Queries {
 public:
  Queries(const input::NodeMap& node_map, std::span<const input::NodeId> ids)
      : _node_map(node_map),
        _ids(ids),
        _router(node_map.route(_ids.keys)),
        _asked(_router.send([&](std::size_t k) { return _ids.keys[k]; })) {}

  /// Returns table[id] for each id.
  template <class T>
  Buffer<T> read(const Buffer<T>& table) const {
    Buffer<T> found(_asked.size());
    _node_map.for_each_entry(_asked, table, [&](std::size_t k, const T& entry) { found[k] = entry; });
    return _ids.expand(_router.reply(std::move(found)));
  }

  /// Replaces table[id] by `value(k)` for the k-th id, wherever that comes later in `Order`. `T{}` must come
  /// first of all values.
  template <class Order = std::less<>, class T, class Value>
  void maximise(Buffer<T>& table, Value value) const {
    Buffer<T> best(_ids.keys.size(), T{});
    for (std::size_t k = 0; k < _ids.slots.size(); ++k)
      best[_ids.slots[k]] = std::max(best[_ids.slots[k]], value(k), Order{});
    best = _router.send([&](std::size_t k) { return best[k]; });
    _node_map.for_each_entry(_asked, table,
                             [&](std::size_t k, T& entry) { entry = std::max(entry, best[k], Order{}); });
  }

  /// Adds `values[k]` to table[id] for the k-th id, for all k, in some order. Returns what the entry was just
  /// before each addition.
  template <class T>
  Buffer<T> fetch_and_add(Buffer<T>& table, Buffer<T> values) const {
    const auto swap_and_add = [](T& value, T& total) { value = std::exchange(total, total + value); };
    Buffer<T> totals(_ids.keys.size(), T{});
    for (std::size_t k = 0; k < values.size(); ++k) swap_and_add(values[k], totals[_ids.slots[k]]);
    totals = _router.send([&](std::size_t k) { return totals[k]; });
    _node_map.for_each_entry(_asked, table, [&](std::size_t k, T& entry) { swap_and_add(totals[k], entry); });
    totals = _router.reply(std::move(totals));
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = values[k] + totals[_ids.slots[k]];
    return values;
  }

 private:
  const input::NodeMap& _node_map;
  parallel::MostlyDistinct<input::NodeId> _ids;
  parallel::Router _router;
  Buffer<input::NodeId> _asked;  // the ids of this rank's nodes, as the ranks have asked for them
};

/// A set of nodes that any rank can test without asking another: a Bloom filter with one hash function.
///
/// It may claim a node that is not in the set, but it never misses one that is. A node's bit is chosen by the
/// low bits of its id. The filter has at most 64 bits for each node of the fullest rank, so its size does not
/// grow with the number of ranks.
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
