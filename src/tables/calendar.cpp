// The conversions between days and months are those of the date library.
#include "temporank/tables/calendar.hpp"

#include <date/date.h>
#include <fmt/format.h>

#include <charconv>

#include "temporank/base/text.hpp"
#include "temporank/tables/fields.hpp"

namespace temporank::tables {

std::string CalendarSpan::text() const {
  return in_years ? fmt::format("{}y", months / 12) : fmt::format("{}mo", months);
}

std::optional<CalendarSpan> parse_calendar_span(std::string_view text) {
  std::int64_t count = 0;
  const char* const end = text.data() + text.size();
  const std::string_view unit = trimmed({std::from_chars(text.data(), end, count).ptr, end});
  const bool years = unit == "y" || unit == "year" || unit == "years";
  if (!(years || unit == "mo" || unit == "month" || unit == "months") || count < 1 ||
      count > (years ? 1000 : 12'000))
    return {};
  return CalendarSpan{years ? 12 * count : count, years};
}

std::int64_t month_of(Time time) {
  const date::year_month_day civil{date::sys_days{date::days{static_cast<int>(floor_divide(time, day))}}};
  return (date::year_month{civil.year(), civil.month()} - date::year{1970} / date::January).count();
}

Time month_start(std::int64_t month) {
  const date::year_month civil = date::year{1970} / date::January + date::months{static_cast<int>(month)};
  return Time{date::sys_days{civil / 1}.time_since_epoch().count()} * day;
}

}  // namespace temporank::tables
