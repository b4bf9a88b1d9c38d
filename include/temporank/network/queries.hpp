// Reads and updates entries of a distributed table that has one entry for each node, on the rank that holds
// the node.
//
// A list of ids is routed once, and can then serve several reads and updates. Most repeats of an id in the
// list are combined before they are sent, so a hub or a giant cluster does not flood the rank that holds it.
//
// `PetscSF` has the same three operations, but it sends every repeat, and with it the partition takes 1.23
// times as long, which is 4 to 6% of the job of docs/performance.md.
#pragma once

#include <array>

#include "temporank/contacts/contacts.hpp"

namespace temporank::network {

/// All methods are collective. Each rank's `table` has an entry for each of its own nodes, and table[id]
/// below stands for the entry of that node, on whichever rank it is.
class Queries {
 public:
  Queries(const contacts::NodeMap& node_map, std::span<const contacts::NodeId> ids);

  /// Returns table[id] for each id.
  template <class T>
  Buffer<T> read(const Buffer<T>& table) const {
    Buffer<T> found(_requested.size());
    for (std::size_t k = 0; k < found.size(); ++k) found[k] = table[_requested[k]];
    found = _router.reply(std::move(found));
    Buffer<T> answers(_slots.size());
    for (std::size_t k = 0; k < answers.size(); ++k) answers[k] = found[_slots[k]];
    return answers;
  }

  /// Calls `add(table[id], value(k))` for the k-th id, for all k. Values may be added to each other first, so
  /// `add` must be associative and commutative, and `T{}` must be its zero.
  template <class T, class Value, class Add>
  void update(Buffer<T>& table, Value value, Add add) const {
    Buffer<T> totals(_distinct.size(), T{});
    for (std::size_t k = 0; k < _slots.size(); ++k) add(totals[_slots[k]], value(k));
    totals = _router.send([&](std::size_t k) { return totals[k]; });
    for (std::size_t k = 0; k < totals.size(); ++k) add(table[_requested[k]], totals[k]);
  }

  /// Adds `value(k)` to table[id] for the k-th id, for all k, in some order. Returns what the entry was just
  /// before each addition.
  template <class T, class Value>
  Buffer<T> fetch_and_add(Buffer<T>& table, Value value) const {
    const auto add = [](T& total, const T& more) {
      const T before = total;
      total += more;
      return before;
    };
    Buffer<T> totals(_distinct.size(), T{});
    Buffer<T> found(_slots.size());
    for (std::size_t k = 0; k < found.size(); ++k) found[k] = add(totals[_slots[k]], value(k));
    totals = _router.send([&](std::size_t k) { return totals[k]; });
    for (std::size_t k = 0; k < totals.size(); ++k) totals[k] = add(table[_requested[k]], totals[k]);
    totals = _router.reply(std::move(totals));
    for (std::size_t k = 0; k < found.size(); ++k) found[k] += totals[_slots[k]];
    return found;
  }

 private:
  /// Returns the ids without most of their repeats, and fills `_slots`.
  Buffer<contacts::NodeId> merge_duplicates(std::span<const contacts::NodeId> ids);

  Buffer<std::uint32_t> _slots;  // for each id of the list, its index in `_distinct`
  Buffer<contacts::NodeId> _distinct;
  parallel::Router _router;
  Buffer<contacts::NodeId> _requested;  // the local indices that other ranks, and this one, have asked for
};

}  // namespace temporank::network
