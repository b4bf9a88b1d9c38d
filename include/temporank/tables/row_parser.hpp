// Turns records into rows of labels, times and weights: the reader's hot loop.
#pragma once

#include "temporank/tables/fields.hpp"
#include "temporank/tables/layout.hpp"
#include "temporank/tables/parsed_rows.hpp"

namespace temporank::tables {

struct BadRow {
  std::int64_t line = 0;  // from 1, where the parser started
  std::string cause;
};

class RowParser {
 public:
  /// `snapshot` is the time of every row of a snapshot file.
  RowParser(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
            RowCounts& row_counts);

  /// Parses the whole records that start in the first `limit` bytes of `text`, and returns the bytes
  /// used. `last` says that no text follows. Stops at a bad row, unless those are to be skipped.
  std::size_t parse(std::string_view text, std::size_t limit, bool last);
  std::int64_t lines() const { return _fields.lines(); }
  const std::optional<BadRow>& first_bad_row() const { return _bad; }
  bool failed() const { return _failed; }

 private:
  struct Moment {
    Time time = 0;
    Time month_first = 0;
  };
  struct Values {
    Moment start;
    Moment stop;
    double weight = 1;
    std::int8_t event = 0;
  };

  bool take_simple_row();
  void take_row();
  void take_other(Splitter::Record record);
  bool read_values(Values& values);
  bool read_time(const TimeFields& fields, Moment& moment);
  bool read_date(std::string_view text, std::size_t field, Moment& moment);
  bool read_stop(Values& values);
  bool read_weight(double& weight);
  bool read_event(std::int8_t& event);
  bool take_labels(std::string_view source, std::string_view target);
  bool take_text_labels(std::string_view source, std::uint64_t packed_source, std::string_view target,
                        std::uint64_t packed_target);
  bool repeats_header() const;
  /// Always false.
  bool fault(std::size_t field, std::string_view value, std::string_view cause);
  void record_fault();

  Layout _layout;
  bool _skip_bad_rows;
  std::int64_t _snapshot;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  Splitter _fields;
  std::size_t _needed = 0;  // fields up to the last that is used
  bool _simple;
  std::int64_t _line = 0;  // lines before the current record
  std::string _cause;
  std::string _joined;
  std::optional<BadRow> _bad;
  bool _failed = false;
};

}  // namespace temporank::tables
