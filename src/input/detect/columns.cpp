// Chooses the columns by options, by the conventions of KONECT, by names and by the path, and checks the
// result. column_choice.hpp describes the order.
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

/// The fields that the header calls `name`, either exactly or by `same_name`. A date of several fields, whose
/// name is repeated above each, counts once.
FieldList fields_called(const ColumnChoice& choice, const std::string& name, bool exactly) {
  FieldList found;
  for (std::size_t field = 0; field < choice.profiles.size(); ++field) {
    const std::string_view own = choice.layout.name_of(field);
    const bool repeat = choice.continues_date(field) && !found.empty();
    if (!repeat && (exactly ? own == name : same_name(own, name))) found.push_back(field);
  }
  return found;
}

/// The field that `setting` selects with `value`, or nothing if the option was not given. A number is always
/// a position, and an exact name is preferred to a similar one. Throws a `Failure` unless just one field
/// matches.
OptionalField resolve_column_option(const ColumnChoice& choice, std::string_view setting,
                                    const std::string& value) {
  if (value.empty()) return {};
  std::size_t position = 0;
  const auto parsed = std::from_chars(value.data(), value.data() + value.size(), position);
  if (parsed.ptr == value.data() + value.size()) {
    if (position >= 1 && position <= choice.sample.width) return position - 1;
    reject("{} {}: its rows have {} fields, counted from 1, such as '{}'", setting, value,
           choice.sample.width, choice.first_row());
  }
  for (const bool exactly : {true, false}) {
    const FieldList found = fields_called(choice, value, exactly);
    if (found.size() == 1) return found[0];
    if (found.size() > 1)
      reject("{} '{}' names {} columns; give a position from 1", setting, value, found.size());
  }
  Cells header = choice.layout.header;
  for (const PathColumn& column : choice.sample.path_columns) {
    if (column.name.find('/') == std::string::npos) header.push_back(column.name);
  }
  if (header.empty()) reject("{} '{}': it has no header; give a position from 1", setting, value);
  reject("{} '{}': no such column; it has {}", setting, value,
         printable(fmt::format("{}", fmt::join(header, ", ")), 300));
}

/// Resolves --time or --end, which may name a day and a time of day as A,B. If the two spell a date together,
/// they are grouped as one column. Otherwise B goes to `time_of_day`.
OptionalField resolve_time_option(ColumnChoice& choice, std::string_view setting, const std::string& value,
                                  OptionalField& time_of_day) {
  const std::size_t comma = value.rfind(',');
  const bool is_a_name = !fields_called(choice, value, true).empty();
  if (comma == std::string::npos || is_a_name) return resolve_column_option(choice, setting, value);
  if (const std::vector<std::string_view> parts = items_in(value, ","); parts.size() > 2) {
    TimeFields fields;
    for (const std::string_view part : parts)
      fields.push_back(resolve_column_option(choice, setting, std::string(part)).value_or(0));
    if (group_parts(choice, fields)) return fields[0];
    reject("{} '{}': '{}' is no year, month and day, with perhaps a time after them", setting, value,
           printable(joined(choice.sample.rows[0], fields)));
  }
  const OptionalField date =
      resolve_column_option(choice, setting, std::string(trimmed(value.substr(0, comma))));
  const OptionalField clock =
      resolve_column_option(choice, setting, std::string(trimmed(value.substr(comma + 1))));
  if (!date || !clock)
    reject("{} '{}': give one column, or a day and a time of day such as date,hour", setting, value);
  TimeFields& group = choice.date_groups[*date];
  if (std::ranges::count(group, *clock) > 0) return date;
  if (group.empty() && spell_dates(choice, {*date, *clock})) {
    group = {*date, *clock};
    if (choice.date_groups[*clock].empty()) choice.date_groups[*clock] = group;
  } else {
    time_of_day = clock;
  }
  return date;
}

std::vector<Condition> resolve_conditions(const ColumnChoice& choice, const char* setting,
                                          const std::vector<std::string>& texts) {
  std::vector<Condition> conditions;
  for (const std::string& text : texts) {
    Condition& condition = conditions.emplace_back(text, setting);
    const std::size_t field = resolve_column_option(choice, option(setting), condition.column()).value_or(0);
    // Only blanks cut one column into several fields.
    const bool spread = choice.sample.separator == blanks && !choice.date_groups[field].empty() &&
                        !same_name(choice.layout.name_of(choice.date_groups[field][0]), "year");
    condition.fields = spread ? choice.date_groups[field] : TimeFields{field};
  }
  return conditions;
}

/// Takes the columns that options such as --time name, by their names or by their positions from 1.
void choose_by_options(ColumnChoice& choice) {
  const ReadOptions& options = choice.options;
  choice.source = resolve_column_option(choice, option("source"), options.source);
  choice.target = resolve_column_option(choice, option("target"), options.target);
  if (options.source_from_file)
    choice.source = resolve_column_option(choice, option("source-from-file"), std::string(file_name_column));
  choice.layout.conditions = resolve_conditions(choice, "where", options.where);
  choice.layout.reversals = resolve_conditions(choice, "reverse-where", options.reverse_where);
  choice.time = resolve_time_option(choice, option("time"), options.time, choice.layout.time_of_day);
  choice.end = resolve_time_option(choice, option("end"), options.end, choice.layout.end_time_of_day);
  choice.layout.duration = resolve_column_option(choice, option("duration"), options.duration);
  choice.layout.event = resolve_column_option(choice, option("event"), options.event);
  if (options.weight != "none")
    choice.layout.weight = resolve_column_option(choice, option("weight"), options.weight);
}

/// Takes the columns of a file of the KONECT network collection. Such a file starts with a comment like "%
/// sym positive". Its first word is sym, asym or bip, for an undirected, directed or bipartite network, and
/// the next describes the weights. The rows are "source target weight time".
void choose_by_konect(ColumnChoice& choice) {
  const std::string comment = lower_case(choice.sample.first_comment);
  const std::size_t start = std::min(comment.find_first_not_of("% \t"), comment.size());
  const std::string format = comment.substr(start, comment.find_first_of(" \t", start) - start);
  if (!comment.starts_with('%') || (format != "sym" && format != "asym" && format != "bip")) return;
  const auto declares = [&](std::string_view word) { return comment.find(word) != std::string::npos; };
  const std::size_t width = choice.sample.width;

  choice.is_konect = true;
  choice.layout.bipartite = format == "bip";
  choice.layout.declared_directed = format == "asym";
  if (!choice.source && !choice.target) {
    choice.source = 0;
    choice.target = 1;
  }

  if (choice.lacks_time()) {
    // An unweighted file may leave the weights out, so that the times come third.
    if (width == 3 && declares("unweighted") && !choice.is_taken(2)) {
      choice.time = 2;
    } else if (width < 4) {
      reject("this KONECT file has no fourth column of times; pass {} if another column holds them",
             option("time"));
    } else {
      choice.time = 3;
    }
  }

  // The third column holds weights, except in a dynamic network, where +1 adds a link and -1 removes it.
  if (width < 3 || choice.is_taken(2) || !choice.options.weight.empty()) return;
  if (declares("dynamic") && !choice.options.has_no_times()) {
    if (!choice.layout.event && !choice.end && !choice.layout.duration) choice.layout.event = 2;
  } else {
    choice.layout.weight = 2;
  }
}

/// The fields that are not taken, and whose names suggest `role`. Matches of a single word count only if no
/// whole name matches. A time column must not be empty, nor hold words if only a part of its name speaks for
/// it, and a node column must not hold dates.
FieldList fields_named_as(const ColumnChoice& choice, Role role) {
  for (const NameMatch match : {NameMatch::whole_name, NameMatch::word}) {
    FieldList found;
    for (std::size_t field = 0; field < choice.sample.width; ++field) {
      const CellKind kind = choice.kind(field);
      const bool has_no_time =
          kind == CellKind::empty || (kind == CellKind::text && match == NameMatch::word &&
                                      format_for({joined(choice.sample.rows[0], {field})}).empty());
      const bool fits =
          role == Role::time ? !has_no_time : kind != CellKind::date && kind != CellKind::time_of_day;
      if (fits && !choice.is_taken(field) && choice.meaning(field).role == role &&
          choice.meaning(field).match == match) {
        found.push_back(field);
      }
    }
    if (!found.empty()) return found;
  }
  return {};
}

/// `what` is the role, after which its option is named.
[[noreturn]] void reject_ambiguous(const ColumnChoice& choice, std::string_view what,
                                   const FieldList& fields) {
  std::vector<std::string> texts;
  std::vector<std::string> settings;
  for (const std::size_t field : fields) {
    texts.push_back(choice.layout.column_text(field));
    settings.push_back(option(what, choice.option_value(field)));
  }
  // Where the source has several columns the target mostly has too, and the two choices must agree.
  const std::string pairs = what == "time" ? "" : advice_on_nodes(choice);
  if (pairs.starts_with(", such as"))
    reject("the {} may be in column {}; name both nodes{}", what, fmt::join(texts, " or "), pairs);
  reject("the {} may be in column {}; pass either {}", what, fmt::join(texts, " or "),
         fmt::join(settings, ", or "));
}

/// True if, in every row, field `date` merely spells out the seconds since 1970 that are in field `epoch`.
/// The margin is a day either way for the time zone, and one more day backward for a date without a time of
/// day.
bool repeats_as_date(const Sample& sample, std::size_t epoch, std::size_t date) {
  return std::ranges::all_of(sample.rows, [&](const Cells& row) {
    const std::optional<Time> exact = parse_decimal(joined(row, {epoch}), one_second);
    const auto near = [&](const std::optional<Time>& time) {
      return exact && time && *time > *exact - 2 * one_day && *time < *exact + one_day;
    };
    const Date spelt = parse_date(joined(row, {date}));
    return near(spelt.day_first) || near(spelt.month_first);
  });
}

void choose_time_by_name(ColumnChoice& choice) {
  FieldList times = fields_named_as(choice, Role::time);
  // A time of day does not compete with a date, because `time_fields` pairs the two later.
  if (std::ranges::any_of(times, [&](std::size_t field) { return choice.kind(field) == CellKind::date; })) {
    std::erase_if(times, [&](std::size_t field) { return choice.kind(field) == CellKind::time_of_day; });
  }
  // Of a timestamp and a date that repeats it, the timestamp is kept.
  if (times.size() == 2 && repeats_as_date(choice.sample, times[1], times[0])) times.erase(times.begin());
  if (times.size() == 2 && repeats_as_date(choice.sample, times[0], times[1])) times.pop_back();
  if (times.size() > 1) reject_ambiguous(choice, "time", times);
  if (!times.empty()) choice.time = times[0];
}

/// If just one of several `fields` has a name that pairs with one of `others`, as caller does with callee,
/// drops the rest.
void keep_paired_name(const ColumnChoice& choice, FieldList& fields, const FieldList& others) {
  if (fields.size() < 2) return;
  FieldList paired;
  std::copy_if(fields.begin(), fields.end(), std::back_inserter(paired), [&](std::size_t field) {
    return std::any_of(others.begin(), others.end(), [&](std::size_t other) {
      return choice.meaning(other).family == choice.meaning(field).family;
    });
  });
  if (paired.size() == 1) fields = paired;
}

void choose_nodes_by_name(ColumnChoice& choice) {
  FieldList sources = choice.source ? FieldList{} : fields_named_as(choice, Role::source);
  FieldList targets = choice.target ? FieldList{} : fields_named_as(choice, Role::target);
  keep_paired_name(choice, sources, targets);
  keep_paired_name(choice, targets, sources);
  if (sources.size() > 1) reject_ambiguous(choice, "source", sources);
  if (targets.size() > 1) reject_ambiguous(choice, "target", targets);
  if (!sources.empty()) choice.source = sources[0];
  if (!targets.empty()) choice.target = targets[0];
}

/// Takes the time and node columns that have usual names in the header; names.hpp says what a name suggests.
/// If several columns remain equally likely for one role, the input is refused.
void choose_by_names(ColumnChoice& choice) {
  if (choice.lacks_time()) choose_time_by_name(choice);
  choose_nodes_by_name(choice);
}

/// The fields of the path whose keys suggest `role`.
FieldList keys_named_as(const ColumnChoice& choice, Role role) {
  FieldList fields;
  for (std::size_t field = choice.sample.width; field < choice.profiles.size(); ++field) {
    const bool is_key = choice.layout.name_of(field).find('/') == std::string_view::npos;
    if (is_key && !choice.is_taken(field) && choice.meaning(field).role == role) fields.push_back(field);
  }
  return fields;
}

bool file_may_hold_time(const ColumnChoice& choice) {
  const FieldList free = free_fields(choice);
  const auto holds_values = [&](std::size_t field) { return choice.kind(field) != CellKind::text; };
  return free.size() > choice.missing_nodes() && std::ranges::any_of(free, holds_values);
}

void choose_time_by_path(ColumnChoice& choice) {
  const FieldList named = keys_named_as(choice, Role::time);
  choice.time = choice.path_date(false);
  if (!choice.time && named.size() == 1) choice.time = named[0];
  for (std::size_t field = choice.sample.width; field < choice.profiles.size() && choice.time; ++field) {
    if (names_hours(choice.layout.name_of(field)) && field != choice.time) choice.layout.time_of_day = field;
  }
}

/// Takes columns from the `key=value` folders. Those often say only when or where a file was made, so they
/// are taken only for what the file itself has no column for.
void choose_by_path(ColumnChoice& choice) {
  if (choice.lacks_time() && !file_may_hold_time(choice)) choose_time_by_path(choice);
  for (const auto& [node, role] : {std::pair(&choice.source, Role::source), {&choice.target, Role::target}}) {
    const FieldList named = keys_named_as(choice, role);
    if (!*node && named.size() == 1 &&
        free_fields(choice).size() < choice.missing_nodes() + (choice.lacks_time() ? 1 : 0))
      *node = named[0];
  }
}

void require_enough_fields(const ColumnChoice& choice) {
  const std::size_t width = choice.sample.width;
  if (width + choice.sample.path_columns.size() >= (choice.options.has_no_times() ? 2 : 3)) return;
  reject(
      "its rows have {} field{}, such as '{}', and a contact needs a time and two nodes; check {}, or pass "
      "{} if each file is one snapshot, or {} if each belongs to one node",
      width, width == 1 ? "" : "s", choice.first_row(), option("separator"), flag("snapshot-files"),
      flag("source-from-file"));
}

/// Refuses a column that was chosen twice. Only the duration may double as the weight.
void require_distinct_columns(const ColumnChoice& choice) {
  const Layout& layout = choice.layout;
  FieldList used = layout.time;
  if (choice.end && layout.end.size() == 1 && !layout.end_time_of_day) used.push_back(*choice.end);
  if (layout.end.size() > 1 || layout.end_time_of_day)
    used.push_back(layout.end_time_of_day.value_or(layout.end.back()));
  for (const OptionalField& field :
       {choice.source, choice.target, layout.time_of_day, layout.weight, layout.event}) {
    if (field) used.push_back(*field);
  }
  if (layout.duration && layout.duration != layout.weight) used.push_back(*layout.duration);
  std::sort(used.begin(), used.end());
  if (const auto twice = std::adjacent_find(used.begin(), used.end()); twice != used.end()) {
    reject("column {} is given two meanings, in rows such as '{}'; check {}, {} and {}",
           layout.column_text(*twice), choice.first_row(), option("time"), option("source"),
           option("target"));
  }
}

}  // namespace

Layout choose_columns(const Sample& sample, const ReadOptions& options) {
  ColumnChoice choice(sample, options);
  group_date_fields(choice);

  choose_by_options(choice);
  choose_by_konect(choice);
  require_enough_fields(choice);
  choose_by_names(choice);
  choose_by_path(choice);
  choose_by_values(choice);

  Layout& layout = choice.layout;
  layout.source = choice.source.value_or(0);
  layout.target = choice.target.value_or(0);
  if (choice.time) layout.time = time_fields(choice, *choice.time);
  if (choice.end) layout.end = time_fields(choice, *choice.end);
  require_distinct_columns(choice);
  layout.bipartite = options.bipartite.value_or(layout.bipartite);
  if (!choice.is_konect) {
    const Evidence evidence(choice);
    doubt_nodes(choice, evidence);
    if (choice.time) doubt_time(choice, evidence);
    if (choice.time) find_unused_columns(choice, evidence);
    doubt_direction(choice, evidence);
  }
  return std::move(layout);
}

}  // namespace temporank::input
