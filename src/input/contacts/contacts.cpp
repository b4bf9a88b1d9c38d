// The operations on the rows of all ranks: dropping them, handing them on, and reductions over their times.
#include "temporank/input/contacts/contacts.hpp"

#include <algorithm>

#include "temporank/base/text.hpp"
#include "temporank/input/cells/row_filter.hpp"

namespace temporank::input {
namespace {

/// Sends `items` to the rank that is `by` further on, cyclically, and replaces them with those that arrive.
/// Collective.
template <class T>
void rotate_ranks(const parallel::Comm& comm, int by, Buffer<T>& items) {
  parallel::Counts sent(static_cast<std::size_t>(comm.size()), 0);
  sent[static_cast<std::size_t>((comm.rank() + by) % comm.size())] = items.size();
  items = parallel::exchange(comm, std::move(items), sent, parallel::transpose(comm, sent));
}

}  // namespace

std::int64_t remove_rows(Batch& batch, const std::vector<bool>& unwanted) {
  const std::int64_t count = std::count(unwanted.begin(), unwanted.end(), true);
  if (count == 0) return 0;
  Batch kept;
  kept.input = batch.input;
  TimeColumnBuilder times;
  TimeColumnBuilder stops;
  for (std::size_t k = 0; k < batch.size(); ++k) {
    if (unwanted[k]) continue;
    kept.ends.insert(kept.ends.end(), {batch.ends[2 * k], batch.ends[2 * k + 1]});
    times.push(batch.time[k]);
    if (!batch.stop.empty()) stops.push(batch.stop[k]);
    if (!batch.weight.empty()) kept.weight.push_back(batch.weight[k]);
    if (!batch.event.empty()) kept.event.push_back(batch.event[k]);
  }
  kept.time = times.finish();
  kept.stop = stops.finish();
  batch = std::move(kept);
  return count;
}

void rotate_ranks(const parallel::Comm& comm, int by, Batch& batch) {
  rotate_ranks(comm, by, batch.ends);
  rotate_ranks(comm, by, batch.weight);
  rotate_ranks(comm, by, batch.event);
  for (TimeColumn* column : {&batch.time, &batch.stop}) {
    Buffer<TimeColumn::Scale> scale(1, column->scale);
    rotate_ranks(comm, by, scale);
    rotate_ranks(comm, by, column->bytes);
    column->scale = scale[0];
  }
}

Time earliest(const parallel::Comm& comm, Time time) {
  // MPI has no 128-bit integers, so the minimum is found in parts, from the most significant down. A rank
  // whose higher parts are not the least offers the largest value for the lower ones.
  const auto high = static_cast<std::int64_t>(time >> 64U);
  const std::int64_t least = comm.min(high);
  const std::uint64_t low = high == least ? static_cast<std::uint64_t>(time) : UINT64_MAX;
  // The low word is reduced in two halves, because some MPI libraries compare unsigned values as signed.
  const std::int64_t middle = comm.min(static_cast<std::int64_t>(low >> 32U));
  const bool still_least = static_cast<std::int64_t>(low >> 32U) == middle;
  const std::int64_t last = comm.min(static_cast<std::int64_t>(still_least ? low & UINT32_MAX : UINT32_MAX));
  return Time{least} * (Time{1} << 64U) + Time{middle} * (Time{1} << 32U) + last;
}

Period period_of(const parallel::Comm& comm, const Contacts& contacts) {
  Period period{time_limit, -time_limit, 0};
  for (const Batch& batch : contacts.batches) {
    period.first = std::min(period.first, batch.time.scale.low);
    period.last = std::max(period.last, batch.time.scale.high);
    for (std::size_t k = 0; k < batch.stop.size(); ++k) {
      if (batch.stop[k] != open_end) period.last = std::max(period.last, batch.stop[k]);
    }
  }
  period.first = earliest(comm, period.first);
  period.last = latest(comm, period.last);
  Time divisor = 0;
  for (const Batch& batch : contacts.batches) {
    for (const TimeColumn* column : {&batch.time, &batch.stop}) {
      for (std::size_t k = 0; k < column->size(); ++k) {
        if ((*column)[k] == open_end) continue;
        const Time before = divisor;
        divisor = common_divisor((*column)[k] - period.first, divisor);
        // A column's times differ by multiples of its quantum. Once the divisor divides that too, the rest of
        // the column cannot change it.
        if (divisor != 0 && (k == 0 || divisor != before) && column->scale.quantum % divisor == 0) break;
      }
    }
  }
  for (const Time other : comm.gather(divisor)) period.resolution = common_divisor(other, period.resolution);
  return period;
}

std::int64_t count_rows(const parallel::Comm& comm, const Contacts& contacts) {
  std::int64_t rows = 0;
  for (const Batch& batch : contacts.batches) rows += count_of(batch);
  return comm.sum(rows);
}

/// Every rank learns the ids of the excluded nodes, which are few, and then scans its own rows.
void exclude_nodes(const parallel::Comm& comm, const std::vector<std::string>& labels, Contacts& contacts,
                   runtime::Report& report) {
  if (labels.empty()) return;
  const ExcludedLabels excluded(labels, "");
  std::vector<NodeId> ids;
  std::vector<std::int64_t> found(labels.size(), 0);
  for (std::size_t i = 0; i < contacts.labels.size(); ++i) {
    if (const std::optional<std::size_t> k = excluded.find_node(contacts.labels[i])) {
      ids.push_back(NodeMap(comm).own_id(i));
      ++found[*k];
    }
  }
  ids = comm.join(ids);
  std::ranges::sort(ids);
  std::int64_t rows = 0;
  for (Batch& batch : contacts.batches) {
    std::vector<bool> unwanted(batch.size());
    for (std::size_t k = 0; k < batch.ends.size(); ++k) {
      if (std::ranges::binary_search(ids, batch.ends[k])) unwanted[k / 2] = true;
    }
    rows += remove_rows(batch, unwanted);
  }
  std::erase_if(contacts.batches, [](const Batch& batch) { return batch.size() == 0; });
  contacts.dropped.excluded += comm.sum(rows);
  warn_of_unused_exclusions(comm, labels, std::move(found), report);
}

void warn_of_unused_exclusions(const parallel::Comm& comm, const std::vector<std::string>& labels,
                               std::vector<std::int64_t> rows, runtime::Report& report) {
  rows.resize(labels.size());
  comm.reduce(std::span(rows), MPI_SUM);
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const bool is_first =
        std::ranges::find(labels, labels[k]) == labels.begin() + static_cast<std::ptrdiff_t>(k);
    if (rows[k] == 0 && is_first)
      report.warn("{} '{}' names no node; labels are text, so 7 and 07 differ", option("exclude"),
                  printable(labels[k]));
  }
}

}  // namespace temporank::input
