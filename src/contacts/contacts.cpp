#include "temporank/contacts/contacts.hpp"

#include <limits>

namespace temporank::contacts {

void NodeMap::require_room(std::size_t count) const {
  const std::size_t most = std::min<std::size_t>(std::numeric_limits<NodeId>::max() >> _bits, INT32_MAX);
  if (_comm.any(count >= most)) {
    reject_together("too many nodes: use more ranks, and past 2e9 nodes a build with 64-bit PETSc indices");
  }
}

tables::Time earliest(const parallel::Comm& comm, tables::Time time) {
  const auto high = static_cast<std::int64_t>(time >> 64U);
  const std::int64_t least = comm.min(high);
  const std::uint64_t low = high == least ? static_cast<std::uint64_t>(time) : UINT64_MAX;
  // Halves, because some MPI libraries compare unsigned values as signed.
  const std::int64_t middle = comm.min(static_cast<std::int64_t>(low >> 32U));
  const bool tied = static_cast<std::int64_t>(low >> 32U) == middle;
  const std::int64_t last = comm.min(static_cast<std::int64_t>(tied ? low & UINT32_MAX : UINT32_MAX));
  return tables::Time{least} * (tables::Time{1} << 64U) + tables::Time{middle} * (tables::Time{1} << 32U) +
         last;
}

Period period_of(const parallel::Comm& comm, const Contacts& contacts) {
  Period period{tables::time_limit, -tables::time_limit, 0};
  for (const Batch& batch : contacts.batches) {
    period.first = std::min(period.first, batch.time.scale.low);
    period.last = std::max(period.last, (batch.stop.empty() ? batch.time : batch.stop).scale.high);
  }
  period.first = earliest(comm, period.first);
  period.last = latest(comm, period.last);
  tables::Time step = 0;
  for (const Batch& batch : contacts.batches) {
    for (const tables::TimeColumn* column : {&batch.time, &batch.stop}) {
      for (std::size_t k = 0; k < column->size(); ++k) {
        const tables::Time before = step;
        step = tables::common_divisor((*column)[k] - period.first, step);
        if (step != 0 && (k == 0 || step != before) && column->scale.quantum % step == 0) break;
      }
    }
  }
  for (const tables::Time other : comm.gather(step))
    period.resolution = tables::common_divisor(other, period.resolution);
  return period;
}

std::int64_t count_rows(const parallel::Comm& comm, const Contacts& contacts) {
  std::int64_t rows = 0;
  for (const Batch& batch : contacts.batches) rows += count_of(batch);
  return comm.sum(rows);
}

}  // namespace temporank::contacts
