// The renumbering of a part, and the search for rows that two files share.
#include "temporank/input/contacts/join.hpp"

#include <cmath>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {

void ContactJoiner::add(Contacts part) {
  const Buffer<NodeId> ids = _dictionary.number_all(part.labels);
  release(part.labels);
  std::int64_t loops = 0;
  runtime::in_lockstep(_comm, part.batches.size(), [&](std::size_t k) {
    Batch batch = k < part.batches.size() ? std::move(part.batches[k]) : Batch{};
    batch.ends = NodeMap(_comm).look_up(batch.ends, ids);
    std::vector<bool> is_loop(batch.size());
    for (std::size_t row = 0; row < batch.size(); ++row) {
      if (batch.ends[2 * row] == batch.ends[2 * row + 1]) is_loop[row] = true;
    }
    loops += remove_rows(batch, is_loop);
    if (batch.size() > 0) _joined.batches.push_back(std::move(batch));
  });
  _joined.dropped += part.dropped;
  _joined.dropped.self_contacts += _comm.sum(loops);
  _joined.integer_labels = (std::exchange(_empty, false) || _joined.integer_labels) && part.integer_labels;
  for (const auto note : {&Contacts::note_if_undirected, &Contacts::note_if_directed,
                          &Contacts::unused_time_of_day, &Contacts::halving_condition}) {
    if ((_joined.*note).empty()) _joined.*note = part.*note;
  }
}

Contacts ContactJoiner::finish() && {
  _joined.labels = std::move(_dictionary).finish();
  return std::move(_joined);
}

namespace {

/// The spans of time that the files cover. They are rounded to doubles, which keeps their order.
class FileSpans {
 public:
  /// Collective.
  FileSpans(const parallel::Comm& comm, const Contacts& contacts, std::size_t files)
      : _firsts(files, HUGE_VAL), _lasts(files, -HUGE_VAL) {
    for (const Batch& batch : contacts.batches) {
      _firsts[batch.input] = std::min(_firsts[batch.input], static_cast<double>(batch.time.scale.low));
      _lasts[batch.input] = std::max(_lasts[batch.input], static_cast<double>(batch.time.scale.high));
    }
    comm.reduce(std::span(_firsts), MPI_MIN);
    comm.reduce(std::span(_lasts), MPI_MAX);
    std::erase(_firsts, HUGE_VAL);
    std::erase(_lasts, -HUGE_VAL);
    std::ranges::sort(_firsts);
    std::ranges::sort(_lasts);
  }

  /// Whether more than one file reaches into the times from `low` to `high`.
  bool shared(Time low, Time high) const {
    const auto started = std::ranges::upper_bound(_firsts, static_cast<double>(high)) - _firsts.begin();
    return started - (std::ranges::lower_bound(_lasts, static_cast<double>(low)) - _lasts.begin()) > 1;
  }

 private:
  std::vector<double> _firsts;
  std::vector<double> _lasts;
};

struct SampledRow {
  std::uint64_t hash;
  std::size_t input;
  auto operator<=>(const SampledRow&) const = default;
};

/// Returns about a quarter of a million of the rows that lie in the spans of several files, sorted. A hash
/// of its nodes and its time chooses a row and its rank, so equal rows meet. Collective.
Buffer<SampledRow> sample_shared_times(const parallel::Comm& comm, const Contacts& contacts,
                                       const FileSpans& spans) {
  std::vector<const Batch*> batches;
  double rows = 0;
  for (const Batch& batch : contacts.batches) {
    if (!spans.shared(batch.time.scale.low, batch.time.scale.high)) continue;
    batches.push_back(&batch);
    rows += static_cast<double>(batch.size());
  }
  const double share = 0x1p18 / std::max(1.0, comm.sum(rows));
  Buffer<SampledRow> sample;
  for (const Batch* batch : batches) {
    for (std::size_t k = 0; k < batch->size(); ++k) {
      const Time time = batch->time[k];
      const std::uint64_t hash =
          mix(hash_pair(batch->ends[2 * k], batch->ends[2 * k + 1]), static_cast<std::uint64_t>(time));
      if (unit_interval(hash) < share && spans.shared(time, time))
        sample.push_back({mix(hash, batch->event.empty() || batch->event[k] > 0 ? 1 : 0), batch->input});
    }
  }
  const parallel::Router router(comm, sample.size(), [&](std::size_t k) {
    return hash_to_range(sample[k].hash, static_cast<std::size_t>(comm.size()));
  });
  sample = router.send([&](std::size_t k) { return sample[k]; });
  std::sort(sample.begin(), sample.end());
  return sample;
}

}  // namespace

/// With coarse times, calls and messages in two files often coincide by chance. So it takes half of a file's
/// rows in the shared time.
void warn_of_shared_rows(const parallel::Comm& comm, const Contacts& contacts,
                         const std::vector<std::string>& names, runtime::Report& report) {
  const Buffer<SampledRow> sample = sample_shared_times(comm, contacts, {comm, contacts, names.size()});
  std::vector<std::int64_t> excess(names.size(), 0);  // of a file's shared rows over its others
  std::vector<std::int64_t> partner(names.size(), -1);
  for (std::size_t begin = 0, end = 0; begin < sample.size(); begin = end) {
    while (end < sample.size() && sample[end].hash == sample[begin].hash) ++end;
    const std::size_t first = sample[begin].input;
    const std::size_t last = sample[end - 1].input;
    for (std::size_t k = begin; k < end; ++k) {
      const std::size_t file = sample[k].input;
      excess[file] += first != last ? 1 : -1;
      if (first != last) partner[file] = static_cast<std::int64_t>(file == first ? last : first);
    }
  }
  comm.reduce(std::span(excess), MPI_SUM);
  comm.reduce(std::span(partner), MPI_MAX);
  const auto file = static_cast<std::size_t>(std::ranges::max_element(excess) - excess.begin());
  if (excess[file] <= 0) return;
  report.warn(
      "'{}' and '{}' have the same rows in the time that both cover, and those now count twice; give each "
      "row once, or if weights do not matter, pass {}",
      printable(names[file], 200), printable(names[static_cast<std::size_t>(partner[file])], 200),
      option("repeats", "once"));
}

}  // namespace temporank::input
