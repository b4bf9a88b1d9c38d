// Cuts time into windows, and turns the rows that were read into contacts, each with its snapshot.
//
// Snapshot t is the half-open window [origin + t width, origin + (t + 1) width), or else a number of calendar
// months. Times are exact integers, so rounding never moves a contact across a boundary. A row that is an
// instant gives one contact. A row that is an interval gives one contact, with the row's whole weight, in
// each window that it overlaps. Such rows stay on the rank that read them.
//
// Rows that add or remove a link are first paired into the intervals during which the link exists. All events
// of a link are sent to one rank, chosen by a hash of its ends. That rank sorts them by time, and scans them
// once. The cost is one exchange and one local sort of all events.
#pragma once

#include <optional>

#include "temporank/base/time.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/network/contact_block.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::network {

/// Replaces the events in `contacts` by intervals, pairing each addition with the next removal of its link. A
/// link is either present or absent, so adding it twice, or removing it when it is absent, changes nothing
/// and is counted in a warning. Collective.
void pair_events(const parallel::Comm& comm, input::Contacts& contacts, bool directed,
                 runtime::Report& report);

/// The width of a window, and the period [from, until) to keep. By default the period reaches from the first
/// contact through the last.
struct WindowOptions {
  Time width = one_second;
  std::optional<Time> from;
  std::optional<Time> until;
  CalendarSpan calendar = {};  // If it has months, `width` is only their mean length.
};

/// The windows that were chosen. They are equal on all ranks.
struct Windows {
  Time origin = 0;
  Time width = one_second;
  std::int64_t count = 0;      // r, the number of snapshots
  Clock clock;                 // how the input wrote its times
  CalendarSpan calendar = {};  // as in `WindowOptions`
  /// The empty windows that were left out. Only if this is 0 is snapshot t also window t.
  std::int64_t skipped = 0;

  Time start(std::int64_t window) const;
  /// The end of the last window.
  Time end() const { return start(count + skipped); }
  /// The window in which `time` lies, which may be outside the period.
  Time window_at(Time time) const;
  /// The length of so many windows as an option would give it, such as 5min or 3mo.
  std::string length_text(std::int64_t windows = 1) const;
};

/// The first and the last instant of any row. A link that is never removed counts only with its start, or
/// with `options.from`. Collective.
std::pair<Time, Time> time_range(const parallel::Comm& comm, const input::Contacts& contacts,
                                 const WindowOptions& options);

/// Covers the period with windows, given the `time_range` of the contacts. If each file is a snapshot, there
/// is one window for each file. It is not collective, but all ranks throw together.
Windows choose_windows(const input::Contacts& contacts, std::pair<Time, Time> range,
                       const WindowOptions& options);

/// Copies the rows that lie between `options.from` and `options.until`, without what intervals have before
/// that. A batch outside those times costs nothing.
std::vector<input::Batch> rows_within(const std::vector<input::Batch>& batches, const WindowOptions& options);

/// This rank's contacts by snapshot. Each block is sorted, but the blocks are in no order.
struct Windowed {
  Windows windows;
  ContactBlocks blocks;
  std::int64_t rows_outside = 0;  // rows that lie in no window, summed over all ranks
};

/// Consumes the batches of `contacts`, whose rows must be instants or intervals. Refuses an empty result, and
/// one that will not fit in memory. Collective.
Windowed cut_into_windows(const parallel::Comm& comm, input::Contacts& contacts,
                          const WindowOptions& options);

}  // namespace temporank::network
