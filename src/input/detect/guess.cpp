// Profiles the fields of a sample, and scores each guess at the time and node columns.
#include "temporank/input/detect/guess.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <set>

#include "temporank/base/time.hpp"

namespace temporank::input {
namespace {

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

}  // namespace

bool ColumnProfile::counts_rows() const {
  for (std::size_t k = 1; k < numbers.size(); ++k) {
    if (numbers[k] != numbers[k - 1] + 1) return false;
  }
  return !numbers.empty() && (numbers[0] == 0 || numbers[0] == 1);
}

bool ColumnProfile::is_unix_time() const {
  constexpr std::array scales{1.0, 1e3, 1e6, 1e9};
  return std::any_of(scales.begin(), scales.end(), [&](double scale) {
    const auto inside = std::count_if(numbers.begin(), numbers.end(),
                                      [&](double x) { return x > 3.2e8 * scale && x < 3e9 * scale; });
    return inside > 0 && 10 * static_cast<std::size_t>(inside) >= 9 * numbers.size();
  });
}

std::vector<ColumnProfile> profile_fields(const Sample& sample, const ReadOptions& options) {
  std::vector<ColumnProfile> profiles(sample.width + sample.path_columns.size());
  for (std::size_t field = 0; field < profiles.size(); ++field) {
    ColumnProfile& profile = profiles[field];
    std::array<std::size_t, 6> counts{};
    const auto count = [&](CellKind kind) -> std::size_t& { return counts[static_cast<std::size_t>(kind)]; };
    bool fractions = false;
    for (const Cells& row : sample.rows) {
      const CellKind kind = field < row.size() ? kind_of(row[field], options) : CellKind::empty;
      // Integers and reals are counted together, and told apart at the end.
      ++count(kind == CellKind::real ? CellKind::integer : kind);
      if (kind != CellKind::integer && kind != CellKind::real) continue;
      const Time value = parse_decimal(row[field], one_second).value_or(0);
      fractions = fractions || value % one_second != 0;
      profile.numbers.push_back(static_cast<double>(value) / one_second);
    }
    count(CellKind::empty) = 0;
    profile.kind = static_cast<CellKind>(std::max_element(counts.begin(), counts.end()) - counts.begin());
    if (profile.kind != CellKind::integer) profile.numbers.clear();
    if (profile.kind == CellKind::integer && fractions) profile.kind = CellKind::real;
  }
  return profiles;
}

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

}  // namespace temporank::input
