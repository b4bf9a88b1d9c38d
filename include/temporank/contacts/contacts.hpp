// Contacts as read: numbered nodes and exact times, spread over the ranks in any order.
#pragma once

#include <petscsystypes.h>

#include <bit>
#include <type_traits>

#include "temporank/base/texts.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/tables/parsed_rows.hpp"
#include "temporank/tables/time_column.hpp"

namespace temporank::contacts {

/// A node's number in the dictionary: the rank that keeps its label (its home), and its index there.
using NodeId = std::make_unsigned_t<PetscInt>;

class NodeMap {
 public:
  explicit NodeMap(const parallel::Comm& comm)
      : _comm(comm), _bits(static_cast<unsigned>(std::bit_width(static_cast<unsigned>(comm.size() - 1)))) {}
  const parallel::Comm& comm() const { return _comm; }
  std::size_t rank_of(NodeId id) const { return id & ((NodeId{1} << _bits) - 1); }
  std::size_t index(NodeId id) const { return id >> _bits; }
  NodeId id(std::size_t home, std::size_t index) const { return static_cast<NodeId>(index << _bits | home); }
  NodeId own_id(std::size_t index) const { return id(static_cast<std::size_t>(_comm.rank()), index); }
  /// Refuses more nodes at one home than ids can tell apart. Collective.
  void require_room(std::size_t count) const;

  parallel::Router route(std::span<const NodeId> ids) const {
    return {_comm, ids.size(), [&](std::size_t k) { return rank_of(ids[k]); }};
  }

  /// `answer(table[index(id)])` for each id, evaluated at the id's home. Collective.
  template <class Table, class Answer>
  auto look_up(std::span<const NodeId> ids, Table& table, Answer answer) const {
    const auto answer_all = [&](std::span<const NodeId> asked) {
      constexpr std::size_t ahead = 32;
      Buffer<std::decay_t<decltype(answer(table[0]))>> answers(asked.size());
      for (std::size_t k = 0; k < asked.size(); ++k) {
        if (k + ahead < asked.size()) __builtin_prefetch(&table[index(asked[k + ahead])]);
        answers[k] = answer(table[index(asked[k])]);
      }
      return answers;
    };
    if (_comm.size() == 1) return answer_all(ids);
    const parallel::Router router = route(ids);
    return router.reply(answer_all(router.send([&](std::size_t k) { return ids[k]; })));
  }
  template <class Table>
  auto look_up(std::span<const NodeId> ids, const Table& table) const {
    return look_up(ids, table, [](const auto& value) { return value; });
  }

 private:
  parallel::Comm _comm;
  unsigned _bits;
};

/// Some ten thousand rows; the unit of memory and of exchange. Optional columns are empty when unused.
struct Batch {
  Buffer<NodeId> ends;  // source, target, source, target, ...
  tables::TimeColumn time;
  tables::TimeColumn stop;    // of an interval
  Buffer<double> weight;      // also empty when all are 1
  Buffer<std::int8_t> event;  // +1 adds the link, -1 removes it

  std::size_t size() const { return ends.size() / 2; }
  double weight_of(std::size_t k) const { return weight.empty() ? 1.0 : weight[k]; }
};

enum class RowKind : std::int64_t { instants, intervals, events };

struct Contacts {
  std::vector<Batch> batches;
  Texts labels;  // of the nodes at home here
  tables::Clock clock;
  RowKind kind = RowKind::instants;
  std::int64_t snapshot_files = 0;  // if not 0, a row's time is the number of its file, from 0
  tables::Dropped dropped;
};

/// The least of all ranks' times. Collective.
tables::Time earliest(const parallel::Comm& comm, tables::Time time);
inline tables::Time latest(const parallel::Comm& comm, tables::Time time) {
  return -earliest(comm, -time);
}

/// The first and last time, and the largest step that all times, and ends of intervals, are apart by.
struct Period {
  tables::Time first = 0;
  tables::Time last = 0;
  tables::Time resolution = 0;
};
/// Collective; a pass over the rows.
Period period_of(const parallel::Comm& comm, const Contacts& contacts);
/// Rows on all ranks. Collective.
std::int64_t count_rows(const parallel::Comm& comm, const Contacts& contacts);

}  // namespace temporank::contacts
