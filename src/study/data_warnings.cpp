// The tests of the busiest nodes, and of the sample of links.
#include "temporank/study/data_warnings.hpp"

#include <algorithm>
#include <array>

#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/study/label_warnings.hpp"

namespace temporank::study {
namespace {

bool is_number(std::string_view label) {
  return label.find_first_not_of("0123456789", label.starts_with('+') ? 1 : 0) == std::string_view::npos;
}

/// Whether the label is one that systems write for a party that they do not know.
bool is_usual_placeholder(std::string_view label) {
  constexpr std::array<std::string_view, 14> words{
      "-",      "?",         "unknown", "anonymous", "private",   "withheld", "restricted",
      "hidden", "undefined", "missing", "deleted",   "[deleted]", "(none)",   "(null)"};
  const bool one_digit = label.size() >= 4 && label.find_first_not_of(label[0]) == std::string_view::npos &&
                         (label[0] == '0' || label[0] == '9');
  return std::ranges::count(words, lower_case(label)) > 0 || one_digit;
}

/// A placeholder gathers the contacts of many unknown parties, so it is among the busiest nodes. It shows by
/// its usual spelling, or by a form unlike that of the other labels together with far more contacts than they
/// have.
void warn_of_placeholders(const network::Network& network, runtime::Report& report) {
  constexpr std::size_t suspects = 5;
  const network::Nodes& nodes = network.nodes;
  const std::vector<parallel::Ranked> busiest = parallel::best_of(
      network.comm, Buffer<double>(nodes.contacts.begin(), nodes.contacts.end()), nodes.labels, 30);
  if (busiest.size() < 8) return;
  const std::span<const parallel::Ranked> others = std::span(busiest).subspan(suspects);
  const auto all_others = [&](auto test) {
    return std::ranges::all_of(others, test, &parallel::Ranked::label);
  };
  std::string labels;
  std::string options;
  for (const parallel::Ranked& node : std::span(busiest).first(suspects)) {
    const std::string& label = node.label;
    const bool is_negative =
        label[0] == '-' && all_others([](const std::string& other) { return other[0] != '-'; });
    const bool other_kind =
        all_others([&](const std::string& other) { return is_number(other) != is_number(label); });
    const bool much_shorter =
        all_others([&](const std::string& other) { return other.size() >= 2 * label.size() + 3; });
    const double excess = node.score / others[0].score;
    const bool suspect = (is_usual_placeholder(label) && excess > 1) || is_negative ||
                         ((other_kind || much_shorter) && excess >= 2) || (label == "0" && excess >= 5);
    if (!suspect || !advice_for_label(label).empty()) continue;
    labels += fmt::format("{}'{}' has {}", labels.empty() ? "" : " and ", printable(label),
                          counted(static_cast<std::int64_t>(node.score), "contact"));
    options += " " + option("exclude", label);
  }
  if (!labels.empty())
    report.warn("{}, and may stand for unknown parties rather than for one node; if so, pass{}", labels,
                options);
}

/// Some logs have a row for each party of a call. With coarse times two nodes often have a contact each way
/// by chance, so there nearly all contacts must be doubled.
void warn_of_doubled_rows(const network::Network& network, const std::string& halving_condition,
                          runtime::Report& report) {
  if (network.snapshot_files || (network.repeats == network::Repeats::once && !network.directed)) return;
  const network::DoubledRows doubled = network::count_doubled_rows(network.comm, network.link_sample);
  const bool fine_times =
      doubled.has_single_seconds && network.windows.end() - network.windows.origin > one_day;
  const double share = doubled.paired >= 0.9 ? doubled.paired : doubled.mirrored;
  if (doubled.rows < 20 || share < (fine_times ? 0.3 : 0.9)) return;
  report.warn(
      "{:.0f}% of the contacts are listed twice at the same time, as when each party has its own row, and so "
      "count double; keep one row of each with "
      "{}{}",
      100 * share, option("where", halving_condition.empty() ? "COLUMN=VALUE" : halving_condition),
      network.directed ? "" : ", or pass " + option("repeats", "once"));
}

}  // namespace

void warn_of_network(const network::Network& network, const std::string& halving_condition,
                     runtime::Report& report) {
  warn_of_placeholders(network, report);
  warn_of_doubled_rows(network, halving_condition, report);
}

}  // namespace temporank::study
