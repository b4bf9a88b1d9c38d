// Puts the scores in order, best first and with ties in order of label, and writes them as CSV or Parquet.
//
// The order comes from a sample sort: each rank receives one range of it, and sorts that. No rank holds all
// rows. Each rank then formats its own range, and rank 0 writes the file from what the ranks send in turn.
#pragma once

#include "temporank/input/parquet/parquet.hpp"
#include "temporank/scores/ranking.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::output {

/// This rank's range of the order. The ranges of the ranks follow each other.
struct SortedScores {
  std::vector<std::string> names;      // of the columns
  Texts labels;                        // in order of arrival
  std::vector<Buffer<double>> values;  // by column, likewise
  Buffer<std::uint32_t> order;         // indices into those, best first
  std::int64_t first = 0;              // the rows on the ranks before this one
  bool of_groups = false;              // A CSV then starts with the column `group`, and has no ranks.
  std::optional<input::PeriodColumns> period = {};  // in a table of several periods
};

/// Sorts the nodes by `key`, and keeps the `top` best. Collective.
SortedScores sort_scores(const parallel::Comm& comm, const Texts& labels,
                         const std::vector<scores::Score>& columns, std::span<const double> key,
                         std::int64_t top);

/// Appends a label as one CSV field, quoted if it needs to be. A label that a spreadsheet would evaluate as a
/// formula gets an apostrophe in front, but a signed number such as +7 does not.
void append_label(std::string& text, std::string_view label);

/// Writes a header, and for each node its position from 1 (the field `rank`), its label (`node`) and its
/// values. Numbers have enough digits to be read back exactly. Collective.
void write_csv(const SortedScores& scores, storage::TextOutput& output, bool header = true);

/// A Parquet file of scores, under its temporary name. All methods are collective.
class ParquetTable {
 public:
  ParquetTable(const parallel::Comm& comm, storage::Output& output) : _comm(comm), _output(output) {}

  /// All calls must have the same columns.
  void append(const SortedScores& scores);
  /// Closes the file, to which something must have been appended. The caller then publishes the output.
  void finish();

 private:
  parallel::Comm _comm;
  storage::Output& _output;
  std::unique_ptr<input::ParquetWriter> _writer;  // on rank 0
};

}  // namespace temporank::output
