// Ways to ask about nodes that other ranks hold, without a table of all nodes on any rank.
//
// `Queries` reads and updates a distributed table that has one entry for each node. A list of ids becomes a
// `PetscSF`, which can then serve several reads and updates. Most repeats of an id in the list are combined
// first, so a hub or a giant cluster does not flood the rank that holds it. `NodeFilter` spares most such
// questions when only a few nodes matter.
#pragma once

#include <petscsf.h>

#include "temporank/input/contacts/node_map.hpp"
#include "temporank/linalg/pack.hpp"
#include "temporank/linalg/petsc.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::network {

/// All methods are collective. Each rank's `table` has an entry for each of its own `nodes`, and table[id]
/// below stands for the entry of that node, on whichever rank it is.
class Queries {
 public:
  /// Two whole numbers. They are doubles because `PetscSF` cannot add 64-bit integers in every build.
  using Sums = linalg::Pack<double, 2>;

  Queries(const input::NodeMap& node_map, std::size_t nodes, std::span<const input::NodeId> ids) : _ids(ids) {
    Buffer<PetscSFNode> roots(_ids.keys.size());
    for (std::size_t k = 0; k < roots.size(); ++k) {
      roots[k].rank = static_cast<PetscInt>(node_map.rank_of(_ids.keys[k]));
      roots[k].index = static_cast<PetscInt>(node_map.index(_ids.keys[k]));
    }
    linalg::check(PetscSFCreate(node_map.comm().handle(), _forest.out()));
    linalg::check(PetscSFSetGraph(_forest, static_cast<PetscInt>(nodes), static_cast<PetscInt>(roots.size()),
                                  nullptr, PETSC_COPY_VALUES, roots.data(), PETSC_COPY_VALUES));
    linalg::check(PetscSFSetUp(_forest));
  }

  /// Returns table[id] for each id.
  template <class T>
  Buffer<T> read(const Buffer<T>& table) const {
    Buffer<T> found(_ids.keys.size());
    const auto type = parallel::contiguous_type(sizeof(T), MPI_BYTE);
    linalg::check(PetscSFBcastBegin(_forest, type, table.data(), found.data(), MPI_REPLACE));
    linalg::check(PetscSFBcastEnd(_forest, type, table.data(), found.data(), MPI_REPLACE));
    return _ids.expand(found);
  }

  /// Replaces table[id] by `value(k)` for the k-th id, wherever that comes later in `Order`. `T{}` must come
  /// first of all values.
  template <class Order = std::less<>, class T, class Value>
  void maximise(Buffer<T>& table, Value value) const {
    struct Maximum {
      T value;
      Maximum operator+(const Maximum& other) const { return {std::max(value, other.value, Order{})}; }
    };
    Buffer<T> best(_ids.keys.size(), T{});
    for (std::size_t k = 0; k < _ids.slots.size(); ++k)
      best[_ids.slots[k]] = std::max(best[_ids.slots[k]], value(k), Order{});
    const parallel::Fold<Maximum> fold;
    linalg::check(PetscSFReduceBegin(_forest, fold.type(), best.data(), table.data(), fold.operation()));
    linalg::check(PetscSFReduceEnd(_forest, fold.type(), best.data(), table.data(), fold.operation()));
  }

  /// Adds `values[k]` to table[id] for the k-th id, for all k, in some order. Returns what the entry was just
  /// before each addition.
  Buffer<Sums> fetch_and_add(Buffer<Sums>& table, Buffer<Sums> values) const {
    // Each value is replaced by the sum of the earlier ones for its id in this list.
    Buffer<Sums> totals(_ids.keys.size(), Sums{});
    for (std::size_t k = 0; k < values.size(); ++k) {
      Sums& total = totals[_ids.slots[k]];
      values[k] = std::exchange(total, total + values[k]);
    }
    Buffer<Sums> found(totals.size());
    const auto type = parallel::contiguous_type(Sums::count, MPI_DOUBLE);
    linalg::check(PetscSFFetchAndOpBegin(_forest, type, table.data(), totals.data(), found.data(), MPI_SUM));
    linalg::check(PetscSFFetchAndOpEnd(_forest, type, table.data(), totals.data(), found.data(), MPI_SUM));
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = values[k] + found[_ids.slots[k]];
    return values;
  }

 private:
  parallel::MostlyDistinct<input::NodeId> _ids;
  /// Its leaves are `_ids.keys`, and its roots the table.
  linalg::PetscOwner<PetscSF, PetscSFDestroy> _forest;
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
