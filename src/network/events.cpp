// Gathers the events of each link on one rank, and pairs them there.
#include "temporank/network/events.hpp"

#include <tuple>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::network {
namespace {

/// The addition or removal of a link.
struct Event {
  Time time;
  double weight;
  input::NodeId source;
  input::NodeId target;
  bool adds;

  bool same_link(const Event& other) const { return source == other.source && target == other.target; }
  /// Events sort by link and then by time. At one time, removals come before additions.
  auto order() const { return std::tie(source, target, time, adds, weight); }
};

/// Brings each link's events to one rank, and returns this rank's, sorted. Empties `batches`. Collective.
Buffer<Event> gather_by_link(const parallel::Comm& comm, std::vector<input::Batch>& batches, bool directed) {
  Buffer<Event> events;
  runtime::in_lockstep(comm, batches.size(), [&](std::size_t b) {
    const input::Batch batch = b < batches.size() ? std::move(batches[b]) : input::Batch{};
    const auto event = [&](std::size_t k) {
      Event one{batch.time[k], batch.weight_of(k), batch.ends[2 * k], batch.ends[2 * k + 1],
                batch.event[k] > 0};
      if (!directed && one.source > one.target) std::swap(one.source, one.target);
      return one;
    };
    const parallel::Router router(comm, batch.size(), [&](std::size_t k) {
      const Event one = event(k);
      return mix(one.source, one.target) % static_cast<std::uint64_t>(comm.size());
    });
    const Buffer<Event> arrived = router.send(event);
    events.insert(events.end(), arrived.begin(), arrived.end());
  });
  batches.clear();
  std::sort(events.begin(), events.end(),
            [](const Event& a, const Event& b) { return a.order() < b.order(); });
  return events;
}

/// Reads the events of one link after another, in order of time, and appends their intervals to
/// `contacts.batches`.
class IntervalBuilder {
 public:
  IntervalBuilder(const parallel::Comm& comm, input::Contacts& contacts)
      : _batches(contacts.batches),
        _slice(parallel::slice_size(comm)),
        _start(contacts.clock.unit),
        _stop(contacts.clock.unit) {}

  /// Applies the events that one link has at one time, which must list the removals first. The order of the
  /// input's rows means nothing, so removals and additions are taken to alternate for as long as they can.
  /// The rest are ignored.
  void apply(std::span<const Event> moment) {
    auto removals =
        std::count_if(moment.begin(), moment.end(), [](const Event& event) { return !event.adds; });
    std::span<const Event> additions = moment.subspan(static_cast<std::size_t>(removals));
    for (;;) {
      if (_open != nullptr && removals > 0) {
        close(moment[0].time);
        --removals;
      } else if (_open == nullptr && !additions.empty()) {
        _open = &additions.back();
        additions = additions.first(additions.size() - 1);
      } else {
        break;
      }
    }
    ignored_additions += count_of(additions);
    ignored_removals += removals;
  }

  /// Ends the open interval at `stop`, if there is one.
  void close(Time stop) {
    if (_open == nullptr) return;
    _batch.ends.insert(_batch.ends.end(), {_open->source, _open->target});
    _batch.weight.push_back(_open->weight);
    _start.push(_open->time);
    _stop.push(stop);
    _open = nullptr;
    if (_batch.size() == _slice) flush();
  }

  /// Appends the intervals that have been collected as one batch.
  void flush() {
    _batch.time = _start.finish();
    _batch.stop = _stop.finish();
    if (_batch.size() > 0) _batches.push_back(std::exchange(_batch, {}));
  }

  std::int64_t ignored_additions = 0;
  std::int64_t ignored_removals = 0;

 private:
  std::vector<input::Batch>& _batches;
  std::size_t _slice;  // rows in a full batch
  input::Batch _batch;
  input::TimeColumnBuilder _start;
  input::TimeColumnBuilder _stop;
  const Event* _open = nullptr;  // the addition that began the open interval; null while the link is absent
};

}  // namespace

void pair_events(const parallel::Comm& comm, input::Contacts& contacts, bool directed,
                 runtime::Report& report) {
  runtime::require_memory(
      comm, 2.0 * sizeof(Event) * static_cast<double>(input::count_rows(comm, contacts)) / comm.size(),
      "pairing link events");
  const Buffer<Event> events = gather_by_link(comm, contacts.batches, directed);
  IntervalBuilder intervals(comm, contacts);
  for (std::size_t begin = 0, end = 0; begin < events.size(); begin = end) {
    const Event& first = events[begin];
    while (end < events.size() && events[end].same_link(first) && events[end].time == first.time) ++end;
    intervals.apply(std::span(events).subspan(begin, end - begin));
    if (end == events.size() || !events[end].same_link(first)) intervals.close(open_end);
  }
  intervals.flush();
  contacts.kind = input::RowKind::intervals;
  if (const std::int64_t count = comm.sum(intervals.ignored_additions); count > 0) {
    report.warn("ignored {} of a link that was already there", counted(count, "addition"));
  }
  if (const std::int64_t count = comm.sum(intervals.ignored_removals); count > 0) {
    report.warn("ignored {} of a link that was not there", counted(count, "removal"));
  }
}

}  // namespace temporank::network
