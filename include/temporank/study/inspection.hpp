// The work of `inspect`: describes the data, and suggests a window. It reads the contacts once, builds the
// network to measure the candidate windows, and solves nothing.
#pragma once

#include "temporank/scores/window_statistics.hpp"
#include "temporank/study/settings.hpp"

namespace temporank::study {

/// What `inspect` has found. It is the same on all ranks.
struct Inspection {
  /// The length of a window as an option would give it.
  std::string window_text(Time window) const {
    return calendars.contains(window) ? calendars.at(window).text() : span_text(window);
  }

  std::vector<std::pair<std::string, std::string>> facts;  // such as "nodes" and "1,302"
  /// A header, and the first five rows that were kept, so that a user can see a wrong column or unit.
  std::vector<std::vector<std::string>> first_rows;
  std::vector<scores::WindowStatistics> statistics;  // in ascending order of window
  std::map<Time, CalendarSpan> calendars;            // the calendar windows that were given, by mean length
  bool snapshot_files = false;
  std::optional<Time> suggested_window;  // unless the user or the input has fixed the windows
};

/// Also warns of what would go wrong with the window that suits best. Collective.
Inspection inspect(const parallel::Comm& comm, const Settings& settings, runtime::Report& report);

}  // namespace temporank::study
