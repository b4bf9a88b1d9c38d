// The part of the column detection that resolves options such as --time, whose value is either the name of a
// column or its position, counted from 1.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/tables/column_choice.hpp"

namespace temporank::tables {
namespace {

/// The fields that the header calls `name`, either exactly or by `same_name`. A date of several fields, whose
/// name is repeated above each, counts once.
FieldList fields_called(const ColumnChoice& choice, const std::string& name, bool exactly) {
  const Cells& header = choice.layout.header;
  FieldList found;
  for (std::size_t field = 0; field < std::min(header.size(), choice.sample.width); ++field) {
    const bool repeat = choice.continues_date(field) && !found.empty();
    if (!repeat && (exactly ? header[field] == name : same_name(header[field], name))) found.push_back(field);
  }
  return found;
}

/// The field that `option` selects with `value`, or nothing if the option was not given. A number is always a
/// position, and an exact name is preferred to a similar one. Throws a `Failure` unless just one field
/// matches.
OptionalField resolve_column_option(const ColumnChoice& choice, std::string_view option,
                                    const std::string& value) {
  if (value.empty()) return {};
  std::size_t position = 0;
  const auto parsed = std::from_chars(value.data(), value.data() + value.size(), position);
  if (parsed.ptr == value.data() + value.size()) {
    if (position >= 1 && position <= choice.sample.width) return position - 1;
    reject("{} {}: its rows have {} fields, counted from 1, such as '{}'", option, value, choice.sample.width,
           choice.first_row());
  }
  for (const bool exactly : {true, false}) {
    const FieldList found = fields_called(choice, value, exactly);
    if (found.size() == 1) return found[0];
    if (found.size() > 1)
      reject("{} '{}' names {} columns; give a position from 1", option, value, found.size());
  }
  const Cells& header = choice.layout.header;
  if (header.empty()) reject("{} '{}': it has no header; give a position from 1", option, value);
  reject("{} '{}': no such column; it has {}", option, value,
         printable(fmt::format("{}", fmt::join(header, ", ")), 300));
}

}  // namespace

void choose_by_options(ColumnChoice& choice) {
  const ReadOptions& options = choice.options;
  choice.source = resolve_column_option(choice, "--source", options.source);
  choice.target = resolve_column_option(choice, "--target", options.target);
  choice.time = resolve_column_option(choice, "--time", options.time);
  choice.end = resolve_column_option(choice, "--end", options.end);
  choice.layout.duration = resolve_column_option(choice, "--duration", options.duration);
  choice.layout.event = resolve_column_option(choice, "--event", options.event);
  if (options.weight != "none")
    choice.layout.weight = resolve_column_option(choice, "--weight", options.weight);
}

}  // namespace temporank::tables
