// Reads and updates entries of a distributed table that has one entry for each node, on the rank that holds
// the node.
//
// A list of ids becomes a `PetscSF`, which can then serve several reads and updates. Most repeats of an id in
// the list are combined first, so a hub or a giant cluster does not flood the rank that holds it.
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

  Queries(const input::NodeMap& node_map, std::size_t nodes, std::span<const input::NodeId> ids);

  /// Returns table[id] for each id.
  template <class T>
  Buffer<T> read(const Buffer<T>& table) const {
    Buffer<T> found(_ids.keys.size());
    broadcast(parallel::contiguous_type(sizeof(T), MPI_BYTE), table.data(), found.data());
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
    reduce(fold.type(), best.data(), table.data(), fold.operation());
  }

  /// Adds `values[k]` to table[id] for the k-th id, for all k, in some order. Returns what the entry was just
  /// before each addition.
  Buffer<Sums> fetch_and_add(Buffer<Sums>& table, Buffer<Sums> values) const;

 private:
  void broadcast(MPI_Datatype type, const void* table, void* found) const;
  void reduce(MPI_Datatype type, const void* values, void* table, MPI_Op operation) const;

  parallel::MostlyDistinct<input::NodeId> _ids;
  linalg::PetscOwner<PetscSF, PetscSFDestroy>
      _forest;  // Its leaves are `_ids.keys`, and its roots the table.
};

}  // namespace temporank::network
