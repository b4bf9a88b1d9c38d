// The bounds of the periods, and the comparison of two rankings by label.
#include "temporank/study/periods.hpp"

#include <fmt/ranges.h>

#include "temporank/base/text.hpp"
#include "temporank/scores/compare.hpp"

namespace temporank::study {
namespace {

constexpr std::int64_t most_periods = 100'000;

/// The length that a setting gives, as the options of windows of that length. Not collective, but all ranks
/// throw together.
network::WindowOptions length_of(const char* setting, const std::string& text,
                                 const input::Contacts& contacts) {
  network::WindowOptions length;
  length.calendar = parse_calendar_span(text).value_or(CalendarSpan());
  length.width = length.calendar.months > 0 ? length.calendar.months * mean_month
                                            : parse_span(text, contacts.clock.unit).value_or(0);
  if (contacts.snapshot_files > 0 && !std::ranges::all_of(text, is_digit))
    reject_together("each file is one snapshot, so {} must be a number of them, such as {}", option(setting),
                    option(setting, "3"));
  if (length.width <= 0) reject_together("{} is out of range: 1ns is the shortest", option(setting, text));
  return length;
}

/// The place, from 1, of each of the `wanted` nodes in the order of `keys`, or 0 if there is no such label.
/// Collective.
std::vector<std::int64_t> places_of(const parallel::Comm& comm, const std::vector<parallel::Ranked>& wanted,
                                    const Texts& labels, const Buffer<double>& keys) {
  std::vector<double> found(wanted.size(), -HUGE_VAL);
  for (std::size_t i = 0; i < labels.size(); ++i) {
    for (std::size_t k = 0; k < wanted.size(); ++k)
      found[k] = labels[i] == wanted[k].label ? keys[i] : found[k];
  }
  comm.reduce(std::span(found), MPI_MAX);
  std::vector<std::int64_t> places;
  places.reserve(found.size());
  for (const double key : found) {
    const auto above = std::ranges::count_if(keys, [&](double other) { return other > key; });
    places.push_back(key == -HUGE_VAL ? 0 : above + (comm.root() ? 1 : 0));
  }
  comm.reduce(std::span(places), MPI_SUM);
  return places;
}

/// Names those three of one period's `leaders` whose `places` in another are the lowest, if they lie below
/// the leaders. Nodes that the other period lacks come last, as they have only come or gone.
std::string movers_text(const std::vector<parallel::Ranked>& leaders, const std::vector<std::int64_t>& places,
                        bool rose) {
  std::vector<std::size_t> order(leaders.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::erase_if(order, [&](std::size_t k) { return places[k] > 0 && places[k] <= count_of(leaders); });
  std::ranges::stable_sort(order, std::greater<>(), [&](std::size_t k) { return places[k]; });
  order.resize(std::min<std::size_t>(order.size(), 3));
  std::vector<std::string> movers;
  for (const std::size_t k : order) {
    const std::string there = places[k] == 0 ? "absent" : grouped(places[k]);
    const std::string here = std::to_string(k + 1);
    movers.push_back(fmt::format("'{}' ({} to {})", printable(leaders[k].label), rose ? there : here,
                                 rose ? here : there));
  }
  return movers.empty() ? "" : fmt::format("\n    {}: {}", rose ? "rose" : "fell", fmt::join(movers, ", "));
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

}  // namespace

std::string Period::name(const input::Contacts& contacts) const {
  return fmt::format("period {}, from {}{}", number, contacts.snapshot_files > 0 ? "snapshot " : "",
                     time_text(start, contacts.clock));
}

std::vector<Period> cut_into_periods(const parallel::Comm& comm, const Settings& settings,
                                     const input::Contacts& contacts, const network::WindowOptions& windows) {
  const network::WindowOptions length = length_of("period", settings.period, contacts);
  network::WindowOptions step =
      settings.period_step.empty() ? length : length_of("period-step", settings.period_step, contacts);
  if (length.calendar.months > 0 && step.calendar.months == 0)
    reject_together("periods of months start with a month, so pass {}, or give {} in days",
                    option("period-step", "1mo"), option("period"));
  if (length.calendar.months > 0) step.calendar.in_years = length.calendar.in_years;
  std::tie(step.from, step.until) = std::tie(windows.from, windows.until);
  const bool of_files = contacts.snapshot_files > 0;
  const std::pair<Time, Time> range = network::time_range(comm, contacts, windows);
  const network::Windows starts =
      of_files ? network::Windows{0, step.width, 0, {}} : network::choose_windows(contacts, range, step);
  const Time end =
      of_files ? Time{contacts.snapshot_files} * one_second : windows.until.value_or(range.second + 1);
  std::vector<Period> periods;
  for (std::int64_t k = 0; starts.start(k) < end; ++k) {
    if (k == most_periods)
      reject_together("that makes over {} periods; lengthen {}, or check {}", grouped(most_periods),
                      option(settings.period_step.empty() ? "period" : "period-step"), option("time-unit"));
    const Time from = std::max(starts.start(k), windows.from.value_or(-time_limit));
    const Time until = network::Windows{starts.start(k), length.width, 1, {}, length.calendar}.end();
    if (until <= from) continue;  // A short period at the start of a month may end before --from.
    Period& period = periods.emplace_back(Period{k + 1, from + (of_files ? one_second : 0), windows});
    period.windows.from = from;
    if (until >= end) break;
    period.windows.until = until;
  }
  return periods;
}

input::Contacts contacts_of(const Period& period, input::Contacts described, std::vector<input::Batch> rows) {
  described.batches = std::move(rows);
  if (described.snapshot_files == 0) return described;
  const Time from = period.windows.from.value_or(0);
  const auto first = static_cast<std::int64_t>(from / one_second);
  const auto end = period.windows.until ? static_cast<std::int64_t>(*period.windows.until / one_second)
                                        : described.snapshot_files;
  for (input::Batch& batch : described.batches) input::shift_times(batch, -from);
  std::vector<std::string>& names = described.snapshot_names;
  if (!names.empty()) names = {names.begin() + first, names.begin() + end};
  described.snapshot_files = end - first;
  return described;
}

double PeriodSeries::add(const Period& period, const scores::NamedScores& scores,
                         const scores::RankingOptions& options) {
  const parallel::Comm& comm = scores.comm;
  const Texts& labels = scores.labels;
  Buffer<double> keys = scores::sort_keys(comm, scores.columns, options.sort_by);
  std::vector<parallel::Ranked> leaders =
      parallel::best_of(comm, keys, labels, std::min<std::size_t>(options.top, 10));
  double agreement = NAN;
  if (_number > 0) {
    const Buffer<double> earlier = network::values_by_label(comm, _labels, _keys, labels, NAN);
    std::array<Buffer<double>, 2> shared;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (!std::isfinite(earlier[i]) || !std::isfinite(keys[i])) continue;
      shared[0].push_back(earlier[i]);
      shared[1].push_back(keys[i]);
    }
    const std::int64_t nodes = comm.sum(count_of(shared[0]));
    if (nodes >= 3) agreement = scores::compare_scores(comm, shared[0], shared[1]).spearman;
    const std::vector<std::int64_t> before = places_of(comm, leaders, _labels, _keys);
    const auto kept = std::ranges::count_if(
        before, [&](std::int64_t place) { return place > 0 && place <= count_of(_leaders); });
    _lines.push_back(
        fmt::format("  {} with {}: {} on {} in both; {} of the top {} stay{}{}", period.number, _number,
                    std::isnan(agreement) ? "unknown" : fmt::format("{:.2f}", agreement),
                    counted(nodes, "node"), kept, leaders.size(), movers_text(leaders, before, true),
                    movers_text(_leaders, places_of(comm, _leaders, labels, keys), false)));
    _leaders_kept.push_back(static_cast<double>(kept) / static_cast<double>(leaders.size()));
    if (!std::isnan(agreement)) _agreements.push_back(agreement);
  }
  std::tie(_labels, _keys, _leaders, _number) =
      std::tuple(labels, std::move(keys), std::move(leaders), period.number);
  return agreement;
}

/// The order of all nodes can last while that of the leaders does not, so both count. The bound on the first
/// is that of the reliability.
void PeriodSeries::summarise(const std::string& name, const scores::RankingOptions& options,
                             runtime::Report& report) const {
  if (_lines.empty()) return;
  report.note(
      "agreement of consecutive periods by {}{} (Spearman; 1 is the same order, and 0 is chance):\n{}",
      options.sort_by, name.empty() ? "" : ", at " + name, fmt::join(_lines, "\n"));
  if (_agreements.empty() || (median_of(_agreements) >= 0.3 && median_of(_leaders_kept) >= 0.2)) return;
  report.warn(
      "{}the risers and fallers are probably noise: consecutive periods typically agree at {:.2f}, and keep "
      "{:.0f}% of their leaders, and chance alone makes such changes; try a longer {} "
      "or {}, {}or follow sums over {}",
      name.empty() ? "" : "at " + name + " ", median_of(_agreements), 100 * median_of(_leaders_kept),
      option("period"), option("window"),
      options.sort_by == "active" ? "" : option("sort-by", "active") + ", ", option("groups"));
}

}  // namespace temporank::study
