// The pairing of events, the choice of the windows from the range of the times, and the cutting of the rows.
#include "temporank/network/windows.hpp"

#include <tuple>

#include "temporank/base/hash.hpp"
#include "temporank/base/message.hpp"
#include "temporank/base/text.hpp"
#include "temporank/runtime/memory.hpp"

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
  for_each_block(comm, batches, [&](input::Batch& stored) {
    const input::Batch batch = std::move(stored);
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

constexpr Time max_snapshots = Time{1} << 62U;
constexpr double max_interval_contacts = 1e13;

/// The last instant of row k. An interval does not include its end, and one of length 0 counts as an instant.
Time last_instant(const input::Batch& batch, std::size_t k) {
  return batch.stop.empty() ? batch.time[k] : std::max(batch.time[k], batch.stop[k] - 1);
}

/// Finds the snapshot of a time. It remembers the last window, so consecutive times in one window need no
/// 128-bit division.
class SnapshotLocator {
 public:
  explicit SnapshotLocator(const Windows& windows) : _windows(windows) {}
  std::int64_t operator()(Time time) {
    if (time < _start || time >= _end) {
      _snapshot = static_cast<std::int64_t>(_windows.window_at(time));
      _start = _windows.start(_snapshot);
      _end = _windows.start(_snapshot + 1);
    }
    return _snapshot;
  }

 private:
  const Windows& _windows;
  std::int64_t _snapshot = 0;
  Time _start = 0;
  Time _end = 0;
};

/// Converts rows into contacts, leaving out what lies outside the period.
class WindowCutter {
 public:
  WindowCutter(const Windows& windows, const WindowOptions& options)
      : _locate(windows),
        _first(options.from.value_or(windows.origin)),
        _last(options.until.value_or(windows.end()) - 1) {}

  /// The snapshots [begin, end) that row k overlaps. The range is empty if the row lies outside the period.
  std::pair<std::int64_t, std::int64_t> snapshots(const input::Batch& batch, std::size_t k) {
    const Time first = std::max(batch.time[k], _first);
    const Time last = std::min(last_instant(batch, k), _last);
    if (first > last) return {0, 0};
    const std::int64_t begin = _locate(first);
    return {begin, _locate(last) + 1};
  }

  /// Appends the contacts of `batch` to `blocks`, and returns how many of its rows lie outside the period. A
  /// block that has to be built row by row ends at `slice` contacts.
  std::int64_t cut(input::Batch batch, std::size_t slice, ContactBlocks& blocks) {
    // If all rows are instants within the period, each is one contact, and the block can take over the
    // batch's arrays.
    if (batch.stop.empty() && batch.time.scale.low >= _first && batch.time.scale.high <= _last) {
      std::uint64_t* found = scratch(_found, batch.size());
      for (std::size_t k = 0; k < batch.size(); ++k)
        found[k] = static_cast<std::uint64_t>(_locate(batch.time[k]));
      const std::span<const std::uint64_t> all(found, batch.size());
      sort_into_segments(
          blocks.emplace_back(ContactBlock{std::move(batch.ends), std::move(batch.weight), {}, {}}), all);
      return 0;
    }
    std::int64_t outside = 0;
    ContactBlockBuilder builder;
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const auto [begin, end] = snapshots(batch, k);
      outside += begin == end ? 1 : 0;
      for (std::int64_t snapshot = begin; snapshot < end; ++snapshot) {
        builder.add(snapshot, batch.ends[2 * k], batch.ends[2 * k + 1], batch.weight_of(k));
        if (builder.size() == slice) blocks.push_back(builder.finish());
      }
    }
    if (builder.size() > 0) blocks.push_back(builder.finish());
    return outside;
  }

 private:
  SnapshotLocator _locate;
  Time _first;                   // the first instant of the period
  Time _last;                    // its last instant
  Buffer<std::uint64_t> _found;  // scratch for the snapshots of a batch's rows
};

/// A few long intervals can make any number of contacts, so this counts them before any is stored, and
/// refuses too many. Collective.
void require_room_for_intervals(const parallel::Comm& comm, const input::Contacts& contacts,
                                WindowCutter& cutter) {
  double count = 0;
  for (const input::Batch& batch : contacts.batches) {
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const auto [begin, end] = cutter.snapshots(batch, k);
      count += static_cast<double>(end - begin);
    }
  }
  const double total = comm.sum(count);
  const double bytes = 24 * count + 32 * total / comm.size();
  if (comm.any(bytes > runtime::available_memory(comm)) || total > max_interval_contacts) {
    reject_together(
        "an interval counts once in each window, which makes {:.1e} contacts, too many for the memory "
        "here; widen {}, check the unit of the durations, or use more hosts",
        total, option("window"));
  }
}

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

Time Windows::start(std::int64_t window) const {
  if (calendar.months == 0) return origin + width * window;
  return month_start(month_of(origin) + calendar.months * window);
}

Time Windows::window_at(Time time) const {
  if (calendar.months == 0) return floor_divide(time - origin, width);
  const std::int64_t month = month_of(std::clamp(time, -2 * calendar_limit, 2 * calendar_limit));
  return floor_divide(month - month_of(origin), calendar.months);
}

std::string Windows::length_text(std::int64_t windows) const {
  return calendar.months == 0 ? span_text(width * windows)
                              : CalendarSpan{calendar.months * windows, calendar.in_years}.text();
}

std::pair<Time, Time> time_range(const parallel::Comm& comm, const input::Contacts& contacts,
                                 const WindowOptions& options) {
  Time first = time_limit;
  Time last = -time_limit;
  for (const input::Batch& batch : contacts.batches) {
    first = std::min(first, batch.time.scale.low);
    last = std::max(last, batch.time.scale.high);
    for (std::size_t k = 0; k < batch.stop.size(); ++k) {
      last = std::max(last, batch.stop[k] == open_end ? options.from.value_or(last) : last_instant(batch, k));
    }
  }
  first = input::earliest(comm, first);
  return {first, input::latest(comm, last)};
}

Windows choose_windows(const input::Contacts& contacts, std::pair<Time, Time> range,
                       const WindowOptions& options) {
  const auto [first, last] = range;
  if (contacts.snapshot_files > 0) return {0, one_second, contacts.snapshot_files, {}};
  Windows windows{options.from.value_or(first), options.width, 0, contacts.clock, options.calendar};
  const Time end = options.until.value_or(last + 1);
  if (end <= windows.origin || end <= first) {
    reject_together("no contact lies between {} and {}; the contacts run from {} to {}", option("from"),
                    option("until"), time_text(first, contacts.clock), time_text(last, contacts.clock));
  }
  if (options.calendar.months > 0) {
    if (windows.origin < -calendar_limit || end > calendar_limit)
      reject_together("{} {} needs dates or Unix times, and these are over 10,000 years from 1970; check {}",
                      option("window"), options.calendar.text(), option("time-unit"));
    const std::int64_t month = month_of(windows.origin);
    windows.origin = month_start(options.calendar.in_years ? month - (month % 12 + 12) % 12 : month);
  }
  const Time count = windows.window_at(end - 1) + 1;
  if (count > max_snapshots) {
    reject_together("a window of {} makes over 4e18 snapshots; widen it, or check {}",
                    span_text(windows.width), option("time-unit"));
  }
  windows.count = static_cast<std::int64_t>(count);
  return windows;
}

std::vector<input::Batch> rows_within(const std::vector<input::Batch>& batches,
                                      const WindowOptions& options) {
  const Time from = options.from.value_or(-time_limit);
  const Time until = options.until.value_or(time_limit);
  std::vector<input::Batch> kept;
  for (const input::Batch& batch : batches) {
    const input::TimeColumn::Scale& starts = batch.time.scale;
    if (starts.low >= until || (batch.stop.empty() ? starts : batch.stop.scale).high < from) continue;
    input::Batch& copy = kept.emplace_back(batch);
    if (starts.low >= from && starts.high < until) continue;
    std::vector<bool> outside(batch.size());
    for (std::size_t k = 0; k < batch.size(); ++k)
      outside[k] = last_instant(batch, k) < from || batch.time[k] >= until;
    input::remove_rows(copy, outside);
    if (copy.size() == 0) {
      kept.pop_back();
    } else if (copy.time.scale.low < from) {
      input::TimeColumnBuilder times;
      for (std::size_t k = 0; k < copy.size(); ++k) times.push(std::max(from, copy.time[k]));
      copy.time = times.finish();
    }
  }
  return kept;
}

Windowed cut_into_windows(const parallel::Comm& comm, input::Contacts& contacts,
                          const WindowOptions& options) {
  if (input::count_rows(comm, contacts) == 0) {
    reject_together("no contact is left: every row was a self-contact, or was skipped; check {} and {}",
                    option("source"), option("target"));
  }
  Windowed result{choose_windows(contacts, time_range(comm, contacts, options), options), {}, 0};
  WindowCutter cutter(result.windows, options);
  if (contacts.kind == input::RowKind::intervals) require_room_for_intervals(comm, contacts, cutter);
  for (input::Batch& batch : contacts.batches) {
    result.rows_outside += cutter.cut(std::move(batch), parallel::slice_size(comm), result.blocks);
  }
  contacts.batches.clear();
  result.rows_outside = comm.sum(result.rows_outside);
  if (!comm.any(!result.blocks.empty()))
    reject_together("no contact lies between {} and {}; widen them", option("from"), option("until"));
  return result;
}

}  // namespace temporank::network
