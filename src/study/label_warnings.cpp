// Two spellings of one party are found by a key that all usual spellings share. A hash of the key takes a
// sample of the labels, and brings those of one key to one rank, which compares them.
#include "temporank/study/label_warnings.hpp"

#include <unordered_map>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/row_filter.hpp"
#include "temporank/input/merge.hpp"

namespace temporank::study {
namespace {

/// Warns of the first label for which there is advice, unless it is `excluded`. Collective.
void warn_of_odd_labels(const parallel::Comm& comm, const Texts& labels,
                        const std::vector<std::string>& excluded, runtime::Report& report) {
  std::size_t i = 0;
  while (i < labels.size() && (labels[i].empty() || advice_for_label(labels[i]).empty() ||
                               std::ranges::count(excluded, labels[i]) > 0))
    ++i;
  const std::int64_t first = comm.min<std::int64_t>(i < labels.size() ? comm.rank() : comm.size());
  if (first == comm.size()) return;
  std::string label(first == comm.rank() ? labels[i] : "");
  comm.broadcast(label, static_cast<int>(first));
  report.warn("'{}' is taken for a node; {}", printable(label), advice_for_label(label));
}

/// The digits of a label that could be a phone number, without leading zeros, or else nothing.
std::string phone_digits(std::string_view label) {
  if (label.size() < 7 || label.size() > 24 ||
      label.find_first_not_of("0123456789+-() ") != std::string_view::npos)
    return {};
  std::string digits;
  for (const char c : label) {
    if (is_digit(c) && (c != '0' || !digits.empty())) digits += c;
  }
  return digits.size() < 7 ? "" : digits;
}

/// Tries each usual separator on some of the labels that have it. Those are lists if most of their items are
/// labels themselves, or addresses, or phone numbers. Returns whether it has warned. Collective.
bool warn_of_lists(const parallel::Comm& comm, const Texts& labels, runtime::Report& report) {
  const std::string_view bytes(labels.bytes().data(), labels.bytes().size());
  for (const std::string_view separator : {",", ";", "|", " "}) {
    std::vector<std::string> lists;
    const bool may_have_any = bytes.find(separator) != std::string_view::npos ||
                              (separator == "," && bytes.find('[') != std::string_view::npos);
    for (std::size_t i = 0; may_have_any && i < labels.size() && count_of(lists) <= 50 / comm.size(); ++i) {
      const std::string_view label = labels[i];
      const bool is_list = label.find(separator) != std::string_view::npos || label.starts_with("['") ||
                           label.starts_with("[\"");
      if (is_list && label.size() < 2000 && input::items_in(label, separator) != std::vector{label})
        lists.emplace_back(label);
    }
    if (comm.sum_before(count_of(lists)) > 50) lists.clear();
    lists = comm.join(lists);
    std::unordered_map<std::string_view, std::size_t> places;
    for (const std::string& list : lists) {
      for (const std::string_view item : input::items_in(list, separator))
        places.emplace(item, places.size());
    }
    if (places.empty()) continue;
    std::vector<std::int64_t> is_node(places.size(), 0);
    for (std::size_t i = 0; i < labels.size() && separator != " "; ++i) {
      if (const auto found = places.find(labels[i]); found != places.end()) is_node[found->second] = 1;
    }
    comm.reduce(std::span(is_node), MPI_MAX);
    const auto lists_nodes = [&](const std::string& list) {
      return std::ranges::all_of(input::items_in(list, separator), [&](std::string_view item) {
        const bool is_address =
            item.find('@') != std::string_view::npos && item.find('/') == std::string_view::npos;
        return is_node[places.at(item)] != 0 || is_address || !phone_digits(item).empty() ||
               list.starts_with("['");
      });
    };
    if (2 * std::ranges::count_if(lists, lists_nodes) < count_of(lists)) continue;
    report.warn(
        "'{}' is taken for one node, but looks like a list; if the targets are lists, read the table with {}",
        printable(*std::ranges::find_if(lists, lists_nodes), 100),
        option("split-targets", separator == " " ? "blank" : separator));
    return true;
  }
  return false;
}

/// A hash that ignores a display name, the case of ASCII letters, and all but the end of a phone number.
/// Other bytes are left out, since their case is not known here.
std::uint64_t spelling_key(std::string_view label, std::string& scratch) {
  if (const std::string digits = phone_digits(label); !digits.empty())
    return hash_text(digits.substr(digits.size() - 7));
  if (const std::size_t open = label.ends_with('>') ? label.rfind('<') : std::string_view::npos;
      open != std::string_view::npos)
    label = trimmed(label.substr(open + 1, label.size() - open - 2));
  scratch = label;
  for (char& c : scratch) c = static_cast<char>(static_cast<unsigned char>(c) < 128 ? c | ' ' : 0);
  return hash_text(scratch);
}

/// The settings that would merge two different labels, or else nothing. Without a sign of a phone number,
/// such as + or 0 in front, only long numbers count, because one short id is often the end of another.
std::string rules_that_merge(std::string_view a, std::string_view b) {
  std::string shorter = phone_digits(a);
  std::string longer = phone_digits(b);
  if (shorter.size() > longer.size()) std::swap(shorter, longer);
  if (!shorter.empty()) {
    const bool marked = shorter.size() + longer.size() < a.size() + b.size();
    const bool same =
        longer.ends_with(shorter) && longer.size() <= shorter.size() + 3 && (marked || shorter.size() >= 9);
    return same ? option("merge-by", fmt::format("digits:{}", shorter.size())) : "";
  }
  const auto address = [](std::string_view label) {
    const std::string found = input::merge_rule("address")(label);
    return found.empty() ? std::string(label) : found;
  };
  const input::MergeRule lower = input::merge_rule("case");
  if (lower(a) == lower(b)) return option("merge-by", "case");
  if (address(a) == address(b)) return option("merge-by", "address");
  return lower(address(a)) == lower(address(b))
             ? option("merge-by", "address") + " " + option("merge-by", "case")
             : "";
}

/// Warns if a hundredth of the labels have a twin, or if any mail address has. Among many labels, a few twins
/// come about by chance. Collective.
void warn_of_spellings(const parallel::Comm& comm, const Texts& labels, runtime::Report& report) {
  // Numbers of one length cannot be twins, nor can short ones. That spares the usual input all further work.
  std::size_t shortest = SIZE_MAX;
  std::size_t longest = 0;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    shortest = std::min(shortest, std::max<std::size_t>(labels[i].size(), 7));
    longest = std::max(longest, labels[i].size());
  }
  const bool numbers = !comm.any(!std::ranges::all_of(labels.bytes(), is_digit));
  if (numbers &&
      comm.max<std::int64_t>(static_cast<std::int64_t>(longest)) <=
          comm.min<std::int64_t>(static_cast<std::int64_t>(std::min(shortest, input::max_label_bytes))))
    return;

  const double share = 1e5 / static_cast<double>(comm.sum(count_of(labels)));
  std::vector<std::pair<std::uint64_t, std::size_t>> sample;
  std::string scratch;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const std::uint64_t key = spelling_key(labels[i], scratch);
    if (unit_interval(mix(key)) < share && !labels[i].empty()) sample.emplace_back(key, i);
  }
  const auto rank_of = [&](std::size_t k) {
    return hash_to_range(sample[k].first, static_cast<std::size_t>(comm.size()));
  };
  const parallel::Router router(comm, sample.size(), rank_of);
  const Buffer<std::uint64_t> keys = router.send([&](std::size_t k) { return sample[k].first; });
  const Texts texts = parallel::send_texts(comm, router, sample.size(), rank_of,
                                           [&](std::size_t k) { return labels[sample[k].second]; });
  std::vector<std::pair<std::uint64_t, std::string_view>> sorted;
  for (std::size_t k = 0; k < keys.size(); ++k) sorted.emplace_back(keys[k], texts[k]);
  std::ranges::sort(sorted);
  std::int64_t twins = 0;
  std::vector<std::string> example;  // the settings, and the two labels
  comm.agree([&] {
    for (std::size_t k = 1; k < sorted.size(); ++k) {
      std::string rules;
      std::size_t other = k;
      while (rules.empty() && other > 0 && k - other < 8 && sorted[--other].first == sorted[k].first)
        rules = rules_that_merge(sorted[other].second, sorted[k].second);
      twins += rules.empty() ? 0 : 1;
      // The example should need as many rules as any, or as many digits.
      if (rules.size() > (example.empty() ? 0 : example[0].size()))
        example = {rules, printable(sorted[other].second), printable(sorted[k].second)};
    }
  });
  example.resize(3);
  const std::int64_t priority = count_of(example[0]);
  for (std::string& text : example) text = comm.pick(text, priority);
  if (example[0].empty()) return;
  twins = comm.sum(twins);
  if (100 * twins < comm.sum(count_of(sorted)) && example[1].find('@') == std::string::npos) return;
  report.warn(
      "{} seem to be other spellings of a node, as '{}' is of '{}', but count apart; to merge them, pass {}",
      share >= 1 ? counted(twins, "label")
                 : fmt::format("about {:.2g} labels", static_cast<double>(twins) / share),
      example[2], example[1], example[0]);
}

}  // namespace

std::string advice_for_label(std::string_view label) {
  constexpr std::array<std::string_view, 12> missing{"NA",  "N/A", "n/a",  "#N/A", "#REF!", "#VALUE!",
                                                     "NaN", "nan", "NULL", "null", "None",  "\\N"};
  constexpr std::string_view no_break_space = "\u00A0";
  if (label.size() < 8 && !is_digit(label[0]) && std::ranges::count(missing, label) > 0)
    return "if it means a missing value, drop its rows with " + option("exclude", label);
  if (label.starts_with(no_break_space) || label.ends_with(no_break_space))
    return "its no-break space is part of it; remove that if it is padding";
  if (label.size() > 5 && label[1] == '.' && label.substr(label.size() - 4, 2) == "E+" &&
      parse_decimal(label, 1))
    return "if a spreadsheet rounded long numbers, export that column again as text";
  return {};
}

void warn_of_labels(const parallel::Comm& comm, const Texts& labels, const input::ReadOptions& options,
                    runtime::Report& report) {
  warn_of_odd_labels(comm, labels, options.exclude, report);
  if (options.split_targets.empty() && warn_of_lists(comm, labels, report)) return;
  warn_of_spellings(comm, labels, report);
}

}  // namespace temporank::study
