// Contacts as read: numbered nodes and exact times, spread over the ranks in any order.
#pragma once

#include <petscsystypes.h>

#include <bit>
#include <type_traits>

#include "temporank/contacts/time_column.hpp"
#include "temporank/parallel/texts.hpp"

namespace temporank {

/// A node's number in the dictionary: the rank that keeps its label (its home), and its index there.
using NodeId = std::make_unsigned_t<PetscInt>;

class Homes {
 public:
  explicit Homes(const Comm& comm)
      : _comm(comm), _bits(static_cast<unsigned>(std::bit_width(static_cast<unsigned>(comm.size() - 1)))) {}
  const Comm& comm() const { return _comm; }
  std::size_t home(NodeId id) const { return id & ((NodeId{1} << _bits) - 1); }
  std::size_t index(NodeId id) const { return id >> _bits; }
  NodeId id(std::size_t home, std::size_t index) const { return static_cast<NodeId>(index << _bits | home); }
  NodeId own_id(std::size_t index) const { return id(static_cast<std::size_t>(_comm.rank()), index); }
  /// Refuses more nodes at one home than ids can tell apart. Collective.
  void require_room(std::size_t count) const;

  Router route(std::span<const NodeId> ids) const {
    return {_comm, ids.size(), [&](std::size_t k) { return home(ids[k]); }};
  }

  /// `answer(table[index(id)])` for each id, evaluated at the id's home. Collective.
  template <class Table, class Answer>
  auto ask(std::span<const NodeId> ids, Table& table, Answer answer) const {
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
    const Router router = route(ids);
    return router.reply(answer_all(router.send([&](std::size_t k) { return ids[k]; })));
  }
  template <class Table>
  auto ask(std::span<const NodeId> ids, const Table& table) const {
    return ask(ids, table, [](const auto& value) { return value; });
  }

 private:
  Comm _comm;
  unsigned _bits;
};

/// Weights stay where their sums and ratios cannot overflow.
constexpr double min_weight = 1e-100;
constexpr double max_weight = 1e100;

/// Some ten thousand rows; the unit of memory and of exchange. Optional columns are empty when unused.
struct Batch {
  Buffer<NodeId> ends;  // source, target, source, target, ...
  TimeColumn time;
  TimeColumn stop;            // of an interval
  Buffer<double> weight;      // also empty when all are 1
  Buffer<std::int8_t> event;  // +1 adds the link, -1 removes it

  std::size_t size() const { return ends.size() / 2; }
  double weight_of(std::size_t k) const { return weight.empty() ? 1.0 : weight[k]; }
};

/// Counts over all ranks of the rows that gave no contact.
struct Dropped {
  std::int64_t self_contacts = 0;
  std::int64_t empty_cells = 0;
  std::int64_t zero_weights = 0;
  std::int64_t bad_rows = 0;
};

enum class RowKind : std::int64_t { instants, intervals, events };

struct Contacts {
  std::vector<Batch> batches;
  Texts labels;  // of the nodes at home here
  Clock clock;
  RowKind kind = RowKind::instants;
  std::int64_t snapshot_files = 0;  // if not 0, a row's time is the number of its file, from 0
  Dropped dropped;
};

/// The least of all ranks' times. Collective.
Time earliest(const Comm& comm, Time time);
inline Time latest(const Comm& comm, Time time) {
  return -earliest(comm, -time);
}

/// The first and last time, and the largest step that all times, and ends of intervals, are apart by.
struct Period {
  Time first = 0;
  Time last = 0;
  Time resolution = 0;
};
/// Collective; a pass over the rows.
Period period_of(const Comm& comm, const Contacts& contacts);
/// Rows on all ranks. Collective.
std::int64_t count_rows(const Comm& comm, const Contacts& contacts);

}  // namespace temporank
