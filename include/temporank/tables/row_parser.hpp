// Turns the records of a text into labels, times and weights. This is the hot loop of reading.
//
// The usual row has only a whole number for its time and two labels. A fast path handles such a row with
// 64-bit arithmetic, eight digits at a time. Any other row goes to the general path, which also reads dates,
// decimals, intervals, weights and events, and explains what is wrong with a bad row. A bad row is recorded
// rather than thrown, because its line number in the file depends on what other ranks read. Nothing here is
// collective.
#pragma once

#include "temporank/tables/fields.hpp"
#include "temporank/tables/layout.hpp"
#include "temporank/tables/parsed_rows.hpp"

namespace temporank::tables {

/// A row that could not be parsed.
struct BadRow {
  std::int64_t line = 0;  // counted from 1 at the place where the parser started
  std::string cause;      // the text that follows "FILE, line N" in the message, starting with punctuation
};

/// Parses one text, or one part of it. It appends to the `rows` and adds to the `row_counts` that it is
/// given.
class RowParser {
 public:
  /// If the layout has no time column, every row gets the time of `snapshot` seconds.
  RowParser(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
            RowCounts& row_counts);

  /// Parses the complete records that start in the first `limit` bytes of `text`, and returns the number of
  /// bytes consumed. `text` must be followed by `bytes::text_padding` readable bytes, and `last` says that no
  /// more text follows. Parsing stops at a bad row, unless those are to be skipped.
  std::size_t parse(std::string_view text, std::size_t limit, bool last);
  /// The number of lines consumed so far.
  std::int64_t lines() const { return _fields.lines(); }
  const std::optional<BadRow>& first_bad_row() const { return _first_bad_row; }
  /// True if a bad row has stopped the parsing.
  bool failed() const { return _failed; }

 private:
  /// A time. While the order of day and month is unknown, `time` is the day-first reading of a date.
  struct TimeReadings {
    Time time = 0;
    Time month_first = 0;
  };
  /// All of a row but its labels.
  struct RowValues {
    TimeReadings start;
    TimeReadings stop;
    double weight = 1;
    std::int8_t event = 0;
  };

  bool parse_simple_row();
  void parse_row();
  void push_values(const RowValues& values);
  void describe_wrong_width(bool shifted);
  void handle_non_row(Splitter::Record record);
  void check_comment();

  // These read from the current record. At a bad value they set `_cause`, and return false.
  bool read_values(RowValues& values);
  bool read_time(const TimeFields& fields, TimeReadings& readings);
  bool read_date(std::string_view text, std::size_t field, TimeReadings& readings);
  bool read_stop(RowValues& values);
  bool read_weight(double& weight);
  bool read_event(std::int8_t& event);

  bool push_labels(std::string_view source, std::string_view target);
  bool push_text_labels(std::string_view source, std::uint64_t packed_source, std::string_view target,
                        std::uint64_t packed_target);
  bool repeats_header() const;
  bool date_order_unknown() const;
  bool bad_value(std::size_t field, std::string_view value, std::string_view cause);
  void record_bad_row();

  Layout _layout;
  bool _skip_bad_rows;
  std::int64_t _snapshot;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  Splitter _fields;
  std::size_t _fields_needed = 0;  // the number of fields up to the last that is used
  bool _simple_layout;             // Only a numeric time and two labels are used, so the fast path applies.
  std::int64_t _line = 0;          // lines before the current record
  std::string _cause;              // what is wrong with the current record
  std::string _joined;             // scratch for a time of several fields
  std::optional<BadRow> _first_bad_row;
  bool _failed = false;
};

}  // namespace temporank::tables
