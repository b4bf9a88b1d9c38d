// The ids that nodes get when they are read, and look-ups in tables that are distributed by those ids.
//
// Each node's label is held by one rank. The node's id has that rank in its low bits, and the node's index on
// that rank in the remaining bits. So any rank can tell from an id alone where to ask about the node, and no
// rank needs a table of all nodes. The ids are not consecutive, and they depend on the number of ranks.
#pragma once

#include <petscsystypes.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <span>
#include <type_traits>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::input {

/// A node's id. It is as wide as PETSc's indices.
using NodeId = std::make_unsigned_t<PetscInt>;

/// Converts between an id and the rank and index that it stands for. It holds no table, and is cheap to copy.
class NodeMap {
 public:
  explicit NodeMap(const parallel::Comm& comm)
      : _comm(comm),
        _rank_bits(static_cast<unsigned>(std::bit_width(static_cast<unsigned>(comm.size() - 1)))) {}
  const parallel::Comm& comm() const { return _comm; }
  std::size_t rank_of(NodeId id) const { return id & ((NodeId{1} << _rank_bits) - 1); }
  std::size_t index(NodeId id) const { return id >> _rank_bits; }
  NodeId id(std::size_t rank, std::size_t index) const {
    return static_cast<NodeId>(index << _rank_bits | rank);
  }
  /// The id of this rank's node number `index`.
  NodeId own_id(std::size_t index) const { return id(static_cast<std::size_t>(_comm.rank()), index); }
  /// The most nodes that a rank can hold. An index must fit in an id beside the rank, and in a 32-bit
  /// integer.
  std::size_t capacity() const {
    return std::min<std::size_t>(std::numeric_limits<NodeId>::max() >> _rank_bits, INT32_MAX) - 1;
  }
  /// Refuses the input if any rank's `count` of nodes is more than that. Collective.
  void require_room(std::size_t count) const {
    if (!_comm.any(count > capacity())) return;
    // Ids of 32 bits run out only near 2e9 nodes in all, and more ranks do not change that.
    reject_together("too many nodes: use {}", sizeof(NodeId) == 4
                                                  ? "a build with 64-bit PETSc indices"
                                                  : "more ranks, with under 2e9 nodes on each");
  }

  /// Returns a router that sends item k to the rank that holds node `ids[k]`. Collective.
  parallel::Router route(std::span<const NodeId> ids) const {
    return {_comm, ids.size(), [&](std::size_t k) { return rank_of(ids[k]); }};
  }

  /// Calls `visit(k, table[index(ids[k])])` for each k, where all `ids` are this rank's own. The entries are
  /// in random order, so they are prefetched.
  template <class Table, class Visit>
  void for_each_entry(std::span<const NodeId> ids, Table& table, Visit visit) const {
    constexpr std::size_t ahead = 128;
    auto* entries = table.data();
    const unsigned bits = _rank_bits;
    for_each_read_ahead(
        0, ids.size(),
        [&](std::size_t k) {
          if (k + ahead < ids.size()) __builtin_prefetch(&entries[ids[k + ahead] >> bits]);
          return ids[k];
        },
        [&](std::size_t k, NodeId id) { visit(k, entries[id >> bits]); });
  }

  /// Returns `answer(table[index(id)])` for each of `ids`, evaluated on the rank that holds the node. Each
  /// rank's `table` has an entry for each of its own nodes. It costs two exchanges. Collective.
  template <class Table, class Answer>
  auto look_up(std::span<const NodeId> ids, Table& table, Answer answer) const {
    const auto answer_all = [&](std::span<const NodeId> asked) {
      Buffer<std::decay_t<decltype(answer(table[0]))>> answers(asked.size());
      for_each_entry(asked, table,
                     [&, out = answers.data()](std::size_t k, auto& entry) { out[k] = answer(entry); });
      return answers;
    };
    if (_comm.size() == 1) return answer_all(ids);
    const parallel::Router router = route(ids);
    return router.reply(answer_all(router.send([&](std::size_t k) { return ids[k]; })));
  }
  /// Returns the entries of `table` themselves. Collective.
  template <class Table>
  auto look_up(std::span<const NodeId> ids, const Table& table) const {
    return look_up(ids, table, [](const auto& value) { return value; });
  }

 private:
  parallel::Comm _comm;
  unsigned _rank_bits;  // how many low bits of an id hold the rank
};

}  // namespace temporank::input
