// Reads and updates of a table whose entries live at the nodes' homes.
#pragma once

#include <array>

#include "temporank/contacts/contacts.hpp"

namespace temporank::network {

/// Repeats of an id mostly travel once, so a hub or a giant cluster floods no rank. All is collective.
class Queries {
 public:
  Queries(const contacts::NodeMap& node_map, std::span<const contacts::NodeId> ids);

  /// `table[id]` for each id.
  template <class T>
  Buffer<T> read(const Buffer<T>& table) const {
    Buffer<T> found(_asked.size());
    for (std::size_t k = 0; k < found.size(); ++k) found[k] = table[_asked[k]];
    found = _router.reply(std::move(found));
    Buffer<T> answers(_query.size());
    for (std::size_t k = 0; k < answers.size(); ++k) answers[k] = found[_query[k]];
    return answers;
  }

  /// Does `add(table[id], value(k))` for each id, in some order and grouping. `T{}` adds nothing.
  template <class T, class Value, class Add>
  void update(Buffer<T>& table, Value value, Add add) const {
    Buffer<T> totals(_distinct.size(), T{});
    for (std::size_t k = 0; k < _query.size(); ++k) add(totals[_query[k]], value(k));
    totals = _router.send([&](std::size_t k) { return totals[k]; });
    for (std::size_t k = 0; k < totals.size(); ++k) add(table[_asked[k]], totals[k]);
  }

  /// Does `table[id] += value(k)` for each id, and returns what each addition found there.
  template <class T, class Value>
  Buffer<T> fetch_and_add(Buffer<T>& table, Value value) const {
    const auto add = [](T& total, const T& more) {
      const T before = total;
      total += more;
      return before;
    };
    Buffer<T> totals(_distinct.size(), T{});
    Buffer<T> found(_query.size());
    for (std::size_t k = 0; k < found.size(); ++k) found[k] = add(totals[_query[k]], value(k));
    totals = _router.send([&](std::size_t k) { return totals[k]; });
    for (std::size_t k = 0; k < totals.size(); ++k) totals[k] = add(table[_asked[k]], totals[k]);
    totals = _router.reply(std::move(totals));
    for (std::size_t k = 0; k < found.size(); ++k) found[k] += totals[_query[k]];
    return found;
  }

 private:
  Buffer<contacts::NodeId> merge_duplicates(std::span<const contacts::NodeId> ids);

  Buffer<std::uint32_t> _query;  // by id: its place in `_distinct`
  Buffer<contacts::NodeId> _distinct;
  parallel::Router _router;
  Buffer<contacts::NodeId> _asked;  // indices at home here
};

}  // namespace temporank::network
