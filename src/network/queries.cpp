// The calls to `PetscSF`.
#include "temporank/network/queries.hpp"

namespace temporank::network {

Queries::Queries(const input::NodeMap& node_map, std::size_t nodes, std::span<const input::NodeId> ids)
    : _ids(ids) {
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

void Queries::broadcast(MPI_Datatype type, const void* table, void* found) const {
  linalg::check(PetscSFBcastBegin(_forest, type, table, found, MPI_REPLACE));
  linalg::check(PetscSFBcastEnd(_forest, type, table, found, MPI_REPLACE));
}

void Queries::reduce(MPI_Datatype type, const void* values, void* table, MPI_Op operation) const {
  linalg::check(PetscSFReduceBegin(_forest, type, values, table, operation));
  linalg::check(PetscSFReduceEnd(_forest, type, values, table, operation));
}

Buffer<Queries::Sums> Queries::fetch_and_add(Buffer<Sums>& table, Buffer<Sums> values) const {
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

}  // namespace temporank::network
