// The last part of the column detection, for the columns that neither an option nor a name has settled. It
// lists the usual arrangements of a time and two nodes, and picks the time by the sampled values. The nodes
// are then the first columns that remain.
//
// This is a heuristic. It first drops the arrangements whose kinds of value are less plausible than those of
// others, and then scores the rest: the two node columns should resemble each other more than the time, and
// the time may consist of dates or Unix timestamps, or be sorted. If the best score is shared or zero, there
// is no answer.
#include <algorithm>
#include <array>
#include <functional>
#include <set>

#include "temporank/base/error.hpp"
#include "temporank/base/time.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

/// One possible assignment of fields to the time and the two nodes.
struct Guess {
  std::size_t time;
  std::size_t source;
  std::size_t target;
};

bool is_constant(const ColumnProfile& field) {
  return std::adjacent_find(field.numbers.begin(), field.numbers.end(), std::not_equal_to<>()) ==
         field.numbers.end();
}

/// True if every number is 1 or -1, as KONECT's weights and events often are.
bool is_all_ones(const ColumnProfile& field) {
  return std::all_of(field.numbers.begin(), field.numbers.end(), [](double x) { return x == 1 || x == -1; });
}

/// True if the numbers rise or fall throughout. Fewer than six do not count, as they may be sorted by
/// accident.
bool is_monotonic(const ColumnProfile& field) {
  const auto& numbers = field.numbers;
  return numbers.size() >= 6 && !is_constant(field) &&
         (std::is_sorted(numbers.begin(), numbers.end()) || std::is_sorted(numbers.rbegin(), numbers.rend()));
}

/// How much two fields seem to be drawn from one set of nodes, from 0 to 1. It is the mean of the share of
/// values that they have in common, and of the share that lie in each other's range. The second still works
/// where the sample is too thin for values to repeat.
double similarity(const ColumnProfile& a, const ColumnProfile& b) {
  if (!a.numeric() || !b.numeric()) return a.numeric() == b.numeric() ? 1 : 0;
  const std::set<double> first(a.numbers.begin(), a.numbers.end());
  const std::set<double> other(b.numbers.begin(), b.numbers.end());
  const auto inside = [](const std::set<double>& values, const std::set<double>& range) {
    const auto count = std::distance(values.lower_bound(*range.begin()), values.upper_bound(*range.rbegin()));
    return static_cast<double>(count) / static_cast<double>(values.size());
  };
  const auto common = std::count_if(first.begin(), first.end(), [&](double x) { return other.contains(x); });
  const double shared =
      static_cast<double>(common) / static_cast<double>(std::max(first.size(), other.size()));
  return (shared + std::min(inside(first, other), inside(other, first))) / 2;
}

/// Counts the rows in which two fields are equal. That is rare for a source and its target, but does happen
/// to unrelated numbers.
std::size_t coincidences(const ColumnProfile& a, const ColumnProfile& b) {
  std::size_t count = 0;
  for (std::size_t k = 0; a.numbers.size() == b.numbers.size() && k < a.numbers.size(); ++k) {
    count += a.numbers[k] == b.numbers[k] ? 1 : 0;
  }
  return count;
}

/// Scores `guess`. It gets 3 if the time holds dates or is alone in holding Unix times, 2 if the nodes
/// resemble each other clearly more than they do the time, and 1 if the time is sorted.
int evidence(const std::vector<ColumnProfile>& fields, const Guess& guess) {
  const ColumnProfile& time = fields[guess.time];
  const ColumnProfile& source = fields[guess.source];
  const ColumnProfile& target = fields[guess.target];
  const ColumnProfile& neighbour = guess.time < guess.source ? source : target;
  const double contrast =
      similarity(source, target) - std::max(similarity(time, source), similarity(time, target));
  int score = contrast > (time.numbers.size() < 6 ? 0.45 : 0.25) ? 2 : 0;
  if (time.kind == CellKind::date ||
      (time.is_unix_time() && !source.is_unix_time() && !target.is_unix_time()))
    score += 3;
  // An edge list is often sorted by its source, so a sorted first column counts only with other evidence.
  const bool not_a_node =
      score > 0 || (coincidences(time, neighbour) >= 4 && coincidences(source, target) == 0);
  if (is_monotonic(time) && (guess.time > guess.source || not_a_node)) ++score;
  return score;
}

/// Drops the candidates that fail `test`, unless all do.
template <class Test>
void prefer(std::vector<Guess>& candidates, Test test) {
  if (std::any_of(candidates.begin(), candidates.end(), test)) std::erase_if(candidates, std::not_fn(test));
}

/// Returns the candidate that the values support best, or nothing if no single one stands out.
std::optional<Guess> best_guess(const std::vector<ColumnProfile>& fields, std::vector<Guess> candidates) {
  const auto is_label = [&](std::size_t field) {
    return fields[field].kind == CellKind::integer || fields[field].kind == CellKind::text;
  };
  std::erase_if(candidates, [&](const Guess& guess) {
    const CellKind time = fields[guess.time].kind;
    return time == CellKind::text || time == CellKind::empty;
  });
  // A date or a time of day is a likelier time than a number.
  prefer(candidates, [&](const Guess& g) { return !fields[g.time].numeric(); });
  prefer(candidates, [&](const Guess& g) { return is_label(g.source) && is_label(g.target); });
  prefer(candidates, [&](const Guess& g) { return fields[g.source].kind == fields[g.target].kind; });
  // A column of ones after the nodes is a weight, unless the row has no other column for the time.
  prefer(candidates, [&](const Guess& g) {
    return g.time < g.source || !is_all_ones(fields[g.time]) || fields.size() == 3;
  });
  if (candidates.size() == 1) return candidates[0];
  std::optional<Guess> best;
  int best_score = 0;
  for (const Guess& guess : candidates) {
    const int score = evidence(fields, guess);
    if (score >= best_score) best = score > best_score ? std::optional(guess) : std::nullopt;
    best_score = std::max(best_score, score);
  }
  return best;
}

/// One guess for each free field that may be the time, with the first of the other free fields as the missing
/// nodes. If both nodes are missing, the time must be in a usual place: "t i j", "i j t", "i j w t", or "i t
/// j" with labels that are not numbers. A date may be anywhere.
std::vector<Guess> candidate_guesses(const ColumnChoice& choice) {
  const FieldList free = free_fields(choice);
  const std::size_t missing = choice.missing_nodes();
  std::vector<Guess> guesses;
  for (std::size_t k = 0; k < free.size(); ++k) {
    FieldList rest = free;
    rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(k));
    const bool between_labels = k == 1 && free.size() == 3 && !choice.profiles[free[0]].numeric() &&
                                !choice.profiles[free[2]].numeric();
    const bool usual = k == 0 || k == 2 || k == 3 || between_labels || choice.kind(free[k]) == CellKind::date;
    if (rest.size() < missing || (missing == 2 && !usual)) continue;
    guesses.push_back({free[k], choice.source ? *choice.source : rest[0],
                       choice.target ? *choice.target : rest[missing - 1]});
  }
  return guesses;
}

void choose_time_by_value(ColumnChoice& choice) {
  const std::optional<Guess> guess = best_guess(choice.profiles, candidate_guesses(choice));
  if (!guess) {
    reject(
        "cannot tell which column is the time in rows such as '{}'; name the columns with {}, {} and {}, or "
        "if each file is one snapshot, pass {}",
        choice.first_row(), option("time"), option("source"), option("target"), flag("snapshot-files"));
  }
  choice.time = guess->time;
}

void choose_nodes_by_position(ColumnChoice& choice) {
  const std::size_t missing = choice.missing_nodes();
  if (missing == 0) return;
  FieldList free = free_fields(choice);
  std::erase_if(free, [&](std::size_t field) { return choice.kind(field) == CellKind::date; });
  // A header of numbers, as pandas writes for unnamed columns, names nothing.
  const Cells& header = choice.layout.header;
  const bool named_columns = !header.empty() && !parse_decimal(header.back(), 1);
  // With columns to spare, the first two are taken for the nodes only if the columns have no names, and those
  // two are adjacent and hold the same kind of value.
  const bool ambiguous =
      free.size() > missing && (named_columns || missing == 1 ||
                                choice.kind(free[0]) != choice.kind(free[1]) || free[1] != free[0] + 1);
  if (free.size() < missing || ambiguous) {
    reject("cannot tell which columns are the nodes in rows such as '{}'; name them with {} and {}{}",
           choice.first_row(), option("source"), option("target"), advice_on_nodes(choice));
  }
  if (!choice.source) choice.source = free[0];
  if (!choice.target) choice.target = free[missing - 1];
}

}  // namespace

void choose_by_values(ColumnChoice& choice) {
  if (choice.lacks_time()) choose_time_by_value(choice);
  choose_nodes_by_position(choice);
}

}  // namespace temporank::input
