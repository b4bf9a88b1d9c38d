// Which fields of a text hold what.
#pragma once

#include "temporank/tables/sample.hpp"
#include "temporank/tables/time.hpp"

namespace temporank::tables {

/// Fields that together spell one time, such as a date and a time of day.
using TimeFields = std::vector<std::size_t>;

enum class DateOrder { unknown, day_first, month_first };

struct Layout {
  char separator = ' ';
  Cells header;
  std::size_t width = 0;

  std::size_t source = 0;
  std::size_t target = 1;
  TimeFields time;  // empty for snapshot files
  TimeFields end;
  std::optional<std::size_t> weight;
  std::optional<std::size_t> duration;
  std::optional<std::size_t> event;

  Clock clock;
  std::string time_format;
  DateOrder order = DateOrder::unknown;
  bool decimal_comma = false;  // known, so that 1,234 is no thousand
  bool bipartite = false;      // KONECT numbers its two sides alike
  std::vector<std::string> warnings;

  /// "2 (caller)".
  std::string column_text(std::size_t field) const;
  /// What was chosen, in a line.
  std::string describe() const;
};

/// Follows `options`, and detects the rest. Throws a `Failure`, naming the option, where it is ambiguous.
Layout choose_layout(const Sample& sample, const ReadOptions& options);
/// For a further file of the same input: by its own header if it has one, or else like the `first`.
Layout follow_layout(const Sample& sample, const ReadOptions& options, const Layout& first);

/// True if the comma in `number` may as well group thousands, as in 1,234.
bool comma_is_ambiguous(std::string_view number);

}  // namespace temporank::tables
