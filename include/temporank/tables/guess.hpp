// Telling the time column from the node columns by their values alone.
#pragma once

#include "temporank/tables/sample.hpp"

namespace temporank::tables {

/// What the sample shows of one field.
struct ColumnProfile {
  CellKind kind = CellKind::empty;  // of most cells; real if any number is
  std::vector<double> numbers;      // in row order, if the kind is a number

  bool numeric() const { return kind == CellKind::integer || kind == CellKind::real; }
  bool counts_rows() const;
};
std::vector<ColumnProfile> profile_fields(const Sample& sample, const ReadOptions& options);

struct Guess {
  std::size_t time;
  std::size_t source;
  std::size_t target;
};

/// The one of `candidates` that the values speak for; none if they leave a doubt.
std::optional<Guess> best_guess(const std::vector<ColumnProfile>& fields, std::vector<Guess> candidates);

}  // namespace temporank::tables
