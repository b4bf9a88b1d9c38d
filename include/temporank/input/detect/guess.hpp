// Tells the time column from the node columns by their values alone.
//
// This is a heuristic. It first drops the candidates whose kinds of value are less plausible than those of
// others, and then scores the rest: the two node columns should resemble each other more than the time, and
// the time may consist of dates or Unix timestamps, or be sorted. If the best score is shared or zero, there
// is no answer.
#pragma once

#include "temporank/input/detect/sample.hpp"

namespace temporank::input {

/// What the sample shows of one field.
struct ColumnProfile {
  CellKind kind = CellKind::empty;  // the commonest among filled cells; real if any number has a fraction
  std::vector<double> numbers;      // the numbers in row order, if the field is numeric

  bool numeric() const { return kind == CellKind::integer || kind == CellKind::real; }
  /// True if the numbers count up in ones from 0 or 1, as row numbers do.
  bool counts_rows() const;
  /// True if at least 90% of the numbers are Unix times from 1980 to 2065, all in one of s, ms, us and ns.
  bool is_unix_time() const;
};

/// Returns one profile for each field of the file, and then for each column of its path.
std::vector<ColumnProfile> profile_fields(const Sample& sample, const ReadOptions& options);

/// One possible assignment of fields to the time and the two nodes.
struct Guess {
  std::size_t time;
  std::size_t source;
  std::size_t target;
};

/// Returns the candidate that the values support best, or nothing if no single one stands out.
std::optional<Guess> best_guess(const std::vector<ColumnProfile>& fields, std::vector<Guess> candidates);

}  // namespace temporank::input
