// Builds `Contacts` from the rows that the ranks parse out of tables, whether those are text or Parquet.
//
// The ranks parse a chunk at a time. After each chunk they number its labels together (dictionary.hpp) and
// store its rows as a batch, so no rank holds much text at any time. Whether 03/04 means March or April may
// show only in some other rank's rows. Both readings are therefore kept until the end, when the counts of all
// ranks decide.
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/input/detect/layout.hpp"
#include "temporank/input/rows/row_converter.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// Tells the user which columns were chosen, and of any doubts about them.
void report_layout(const Layout& layout, runtime::Report& report);

class RowCollector {
 public:
  /// `layout` is that of the first file, whose name is `name`. Keeps references to `layout`, `options` and
  /// `report`.
  RowCollector(const parallel::Comm& comm, const Layout& layout, const ReadOptions& options, std::string name,
               runtime::Report& report);

  /// Where this rank's parser puts its rows.
  ParsedRows& rows() { return _rows; }
  /// Turns the rows that have been parsed since the last call into a batch. A rank that reads a whole file
  /// alone would keep all its rows, so with `spread` the batches go to each rank in rotation. Collective.
  void exchange(bool spread);
  /// Reports what was skipped, and hands over the contacts. `own_counts` are this rank's, and `first_bad_row`
  /// is the message for the first row that --skip-bad-rows dropped on any rank. Collective.
  Contacts finish(const RowCounts& own_counts, const std::string& first_bad_row) &&;

 private:
  void apply_date_order(bool month_first);
  void settle_date_order(const CountsByCause& row_counts);
  void check_times_of_day() const;
  void report_rows(const CountsByCause& row_counts, const std::string& first_bad_row) const;

  parallel::Comm _comm;
  const Layout& _layout;
  const ReadOptions& _options;
  std::string _name;
  runtime::Report& _report;
  ParsedRows _rows;
  Dictionary _dictionary;
  Contacts _contacts;
  /// For each batch, its times if the month comes first. An entry is empty if that makes no difference.
  std::vector<Batch> _month_first;
  int _rotation = 0;
};

}  // namespace temporank::input
