// Loads the input, and checks that its times suit the options about time.
#include "temporank/study/loading.hpp"

#include <fmt/ranges.h>

#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/contacts/contact_file.hpp"
#include "temporank/input/reader.hpp"
#include "temporank/study/label_warnings.hpp"

namespace temporank::study {
namespace {

/// Warns if numeric times seem to be read in the wrong unit: they look like Unix times in another unit, or
/// they all fall in one window. Dates and snapshot files have no unit to get wrong, and the unit does not
/// matter if the window is a bare number, which is in that same unit. Collective.
void warn_of_time_unit(const parallel::Comm& comm, const Settings& settings, const input::Contacts& contacts,
                       Time window, runtime::Report& report) {
  const std::int64_t unit = contacts.clock.unit;
  if (contacts.clock.dates || contacts.snapshot_files > 0 || parse_decimal(settings.window, unit)) return;
  Time first = time_limit;
  Time last = -time_limit;
  for (const input::Batch& batch : contacts.batches) {
    first = std::min(first, batch.time.scale.low);
    last = std::max(last, batch.time.scale.high);
  }
  first = input::earliest(comm, first);
  last = input::latest(comm, last);
  for (const std::int64_t other : {one_second, one_second / 1000, one_second / 1'000'000, std::int64_t{1}}) {
    // Read in the `other` unit since 1970, the time would be between the years 1989 and 2052.
    const auto plausible_date = [&](Time time) {
      return time / unit * other / one_second > 600'000'000 &&
             time / unit * other / one_second < 2'600'000'000;
    };
    if (other != unit && plausible_date(first) && plausible_date(last)) {
      report.warn("the times are read in {}, but look like {} since 1970; if they are, pass {}",
                  unit_name(unit), unit_name(other), option("time-unit", unit_name(other)));
      return;
    }
  }
  if (settings.window.empty() || last == first || last - first >= window) return;
  if (unit == one_second && first >= 1000 * one_second && last < 2100 * one_second && window >= one_day) {
    report.warn("all contacts fall in one window, with times read in s; if they are years, pass {}",
                option("time-format", "%Y"));
  } else if (parse_calendar_span(settings.window)) {
    report.warn(
        "all contacts fall in one window, with times read in {}; if they count months or years, pass {}, and "
        "if they have another unit, {}",
        unit_name(unit), option("window", "1"), option("time-unit"));
  } else {
    report.warn("all contacts fall in one window, with times read in {}; if they have another unit, pass {}",
                unit_name(unit), option("time-unit"));
  }
}

/// A time that is only the day is right for windows of whole days, and puts all contacts at midnight in any
/// other.
void check_unused_time_of_day(const Settings& settings, const input::Contacts& contacts, Time window,
                              runtime::Report& report) {
  if (contacts.unused_time_of_day.empty()) return;
  const bool in_days = contacts.clock.dates || contacts.clock.unit == one_day;
  if (settings.window.empty()) {
    report.warn("{}", contacts.unused_time_of_day);
  } else if (in_days ? window % one_day != 0
                     : !parse_decimal(settings.window, 1) || window % contacts.clock.unit != 0) {
    reject_together("{}: {}", settings.files[0], contacts.unused_time_of_day);
  }
}

/// The number of windows in the length `block`, which must be whole.
std::int64_t windows_in(const std::string& block, const network::WindowOptions& windows,
                        const input::Contacts& contacts) {
  const auto calendar = parse_calendar_span(block);
  const Time length =
      calendar ? calendar->months * mean_month : parse_span(block, contacts.clock.unit).value_or(0);
  if (length > 0 && length % windows.width == 0 && calendar.has_value() == (windows.calendar.months > 0))
    return static_cast<std::int64_t>(std::min<Time>(length / windows.width, INT64_MAX));
  const network::Windows example{0, windows.width, 0, contacts.clock, windows.calendar};
  const auto count = static_cast<std::int64_t>(std::clamp<Time>(length / windows.width, 2, 1000));
  reject("{} must be a whole number of {}, such as {}", option("shuffle-within"),
         contacts.snapshot_files > 0 ? "snapshots" : "windows",
         option("shuffle-within",
                contacts.snapshot_files > 0 ? std::to_string(count) : example.length_text(count)));
}

/// Does what `network_options` does, for `settings.window` alone.
network::NetworkOptions options_for_window(const parallel::Comm& comm, const Settings& settings,
                                           const input::Contacts& contacts, runtime::Report& report) {
  network::NetworkOptions options = settings.network;
  network::WindowOptions& windows = options.windows;
  comm.agree([&] {
    if (contacts.snapshot_files > 0 && !(settings.window + settings.from + settings.until).empty()) {
      reject("each of these files is one snapshot, or was when it was converted, so leave out {}, {} and {}",
             option("window"), option("from"), option("until"));
    }
    if (const auto calendar = parse_calendar_span(settings.window)) {
      windows.calendar = *calendar;
      windows.width = calendar->months * mean_month;
    } else if (!settings.window.empty()) {
      windows.width = parse_span(settings.window, contacts.clock.unit).value_or(0);
    }
    if (windows.width <= 0)
      reject("{} is out of range: 1ns is the shortest", option("window", settings.window));
    if (!settings.from.empty())
      windows.from = input::parse_moment(option("from"), settings.from, contacts.clock);
    if (!settings.until.empty())
      windows.until = input::parse_moment(option("until"), settings.until, contacts.clock);
    if (windows.from && windows.until && *windows.from >= *windows.until)
      reject("{} must be before {}", option("from"), option("until"));
    if (!settings.shuffle_within.empty())
      options.shuffle_within = windows_in(settings.shuffle_within, windows, contacts);
  });
  if (!options.directed && !contacts.note_if_undirected.empty())
    report.note_once("{}, which is ignored; pass {} or {} to follow it", contacts.note_if_undirected,
                     flag("directed"), flag("web"));
  if (options.directed && !contacts.note_if_directed.empty()) report.warn("{}", contacts.note_if_directed);
  if (settings.window.find(',') != std::string::npos)
    report.warn(
        "{} is read as {}, with a decimal comma; for a list, put {{window}} in {}, or a blank after the "
        "comma",
        option("window", settings.window), span_text(windows.width), option("output"));
  check_unused_time_of_day(settings, contacts, windows.calendar.months > 0 ? one_day : windows.width, report);
  warn_of_time_unit(comm, settings, contacts, windows.width, report);
  return options;
}

}  // namespace

std::vector<std::string> paths_of(const std::vector<input::Input>& inputs) {
  std::vector<std::string> paths;
  paths.reserve(inputs.size());
  for (const input::Input& input : inputs) paths.push_back(input.path);
  return paths;
}

input::Contacts load_contacts(const parallel::Comm& comm, const Settings& settings,
                              const std::vector<input::Input>& inputs, runtime::Report& report) {
  input::Contacts contacts = input::read_contacts(comm, inputs, settings.read, report);
  const input::ReadOptions& read = settings.read;
  if (std::ranges::all_of(
          inputs,
          [](const input::Input& one) { return &input::format_of(one) == &input::converted_format; }) &&
      !(read.time + read.source + read.target + read.weight + read.duration + read.end + read.event +
        read.time_unit + read.time_format)
           .empty()) {
    report.note("'{}' is converted, so columns and units are those chosen then, whatever the options say now",
                inputs[0].path);
  }
  if (input::count_rows(comm, contacts) == 0) {
    if (read.merges() && contacts.dropped.self_contacts > 0)
      reject_together(
          "no contact is left after dropping {}; check {}, as contacts within a merged node are "
          "self-contacts",
          dropped_text(contacts.dropped, 0), option(read.merge.empty() ? "merge-by" : "merge"));
    const bool filtered = contacts.dropped.filtered + contacts.dropped.excluded > 0;
    reject_together("no contact is left after dropping {}; check {} and {}",
                    dropped_text(contacts.dropped, 0), option(filtered ? "where" : "source"),
                    option(filtered ? "exclude" : "target"));
  }
  warn_of_labels(comm, contacts.labels, read, report);
  return contacts;
}

std::vector<network::NetworkOptions> network_options(const parallel::Comm& comm, Settings settings,
                                                     const input::Contacts& contacts,
                                                     runtime::Report& report) {
  const bool weighted = comm.any(
      std::ranges::any_of(contacts.batches, [](const input::Batch& batch) { return !batch.weight.empty(); }));
  if (weighted && settings.network.repeats == network::Repeats::once) {
    report.warn(
        "the weights are ignored, because {} counts each link once in a snapshot; to use them, pass {}",
        option("repeats", "once"), option("repeats", "add"));
  }
  std::vector<network::NetworkOptions> options;
  for (const std::string& window : settings.windows) {
    settings.window = window;
    options.push_back(options_for_window(comm, settings, contacts, report));
  }
  return options;
}

void convert(const parallel::Comm& comm, const Settings& settings, runtime::Report& report) {
  const std::string name = settings.output.empty() ? "contacts.h5" : settings.output;
  const std::vector<input::Input> inputs = input::find_inputs(comm, settings.files, report);
  std::vector<std::string> paths = paths_of(inputs);
  if (!settings.read.merge.empty()) paths.push_back(settings.read.merge);
  storage::require_distinct(comm, {name}, paths);
  storage::Output output(comm, name);
  const input::Contacts contacts = load_contacts(comm, settings, inputs, report);
  if (!contacts.unused_time_of_day.empty()) report.warn("{}", contacts.unused_time_of_day);
  const std::int64_t rows = input::count_rows(comm, contacts);
  const runtime::Phase phase(report, "write");
  input::write_contact_file(comm, contacts, output);
  report.note("wrote '{}': {}, {}; dropped: {}", name, counted(comm.sum(count_of(contacts.labels)), "node"),
              counted(rows, "contact"), dropped_text(contacts.dropped, 0));
}

std::string dropped_text(const input::Dropped& dropped, std::int64_t rows_outside) {
  std::vector<std::string> parts;
  const auto add = [&](std::int64_t count, std::string_view noun, std::string_view rest = {}) {
    if (count > 0) parts.push_back(counted(count, noun) + std::string(rest));
  };
  add(dropped.self_contacts, "self-contact");
  add(dropped.empty_cells, "row", " with an empty node cell");
  add(dropped.zero_weights, "row", " of weight 0");
  add(dropped.bad_rows, "bad row");
  add(dropped.filtered, "row", " by " + option("where"));
  add(dropped.excluded, "row", " by " + option("exclude"));
  add(rows_outside, "row", fmt::format(" outside {} and {}", option("from"), option("until")));
  return parts.empty() ? "none" : fmt::format("{}", fmt::join(parts, ", "));
}

std::string components_text(const network::Nodes& nodes) {
  if (nodes.components_left_out > 0) {
    return fmt::format("kept the largest of {}, leaving out {}", grouped(nodes.components_left_out + 1),
                       counted(nodes.nodes_left_out, "node"));
  }
  return nodes.components == 1 ? "1"
                               : fmt::format("{}, the largest with {}", grouped(nodes.components),
                                             counted(nodes.largest_component, "node"));
}

}  // namespace temporank::study
