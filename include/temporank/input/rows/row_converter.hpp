// Turns the cells of a row into labels, times and weights, and applies the filters. Text and Parquet files
// both come here.
//
// The usual row has two labels, a whole number or an ISO date for its time, and perhaps a weight. A fast
// path, which is inlined into the caller's loop, handles such a row. Any other goes to the general path,
// which also reads other dates, decimals, intervals and events, and explains what is wrong with a bad row.
// Nothing here is collective.
#pragma once

#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/labels.hpp"
#include "temporank/input/detect/layout.hpp"

namespace temporank::input {

/// Parsed rows, stored by column. A column that the layout does not have stays empty.
struct ParsedRows {
  /// `unit` is that of bare numbers in the time column, in nanoseconds.
  explicit ParsedRows(std::int64_t unit)
      : time(unit), stop(unit), time_month_first(unit), stop_month_first(unit) {}

  LabelList labels;  // two for each row: the source, then the target
  TimeColumnBuilder time;
  TimeColumnBuilder stop;  // the end of an interval
  // While the order of day and month is unknown, `time` and `stop` hold the day-first reading of each date,
  // and these hold the month-first one.
  TimeColumnBuilder time_month_first;
  TimeColumnBuilder stop_month_first;
  Buffer<double> weight;
  Buffer<std::int8_t> event;  // +1 adds a link, and -1 removes it.
};

/// The numbers of rows that were dropped, or are worth a remark. Every member must be a 64-bit count, because
/// the struct is summed over the ranks as an array.
struct CountsByCause {
  Dropped dropped;
  std::int64_t long_rows = 0;         // rows with more fields than usual
  std::int64_t comment_rows = 0;      // comments that would read as contacts
  std::int64_t quoted_rows = 0;       // rows with a quoted cell whose lines would read as contacts
  std::int64_t recoded_labels = 0;    // rows with a label that is not UTF-8
  std::int64_t only_day_first = 0;    // dates such as 13/01/2020
  std::int64_t only_month_first = 0;  // dates such as 01/13/2020
  std::int64_t either_order = 0;      // dates such as 01/02/2020, whose two readings differ
  // Dates such as 24/03/04 may start with their year. The last number then changes more often than the first.
  std::int64_t never_year_first = 0;
  std::int64_t excess_of_last_changes = 0;
};

/// What one rank counted while parsing.
struct RowCounts : CountsByCause {
  std::vector<std::int64_t> exclusions;  // for each label of --exclude, the rows that named it
};

/// Sets `weight`, and returns whether `text` is an ordinary number within the range of weights.
inline bool read_simple_weight(std::string_view text, double& weight) {
  weight = parse_real(text).value_or(0);
  return is_ordinary_weight(weight);
}

/// Adds to the message for a bad row that such rows can be skipped, unless it has a setting that reads them.
std::string with_last_resort(const std::string& message);

/// Converts rows of one layout. It appends to the `rows` and adds to the `row_counts` that it is given.
class RowConverter {
 public:
  /// Values that the caller has in binary form. Each that is set replaces the text of its cell.
  struct KnownValues {
    std::optional<Time> time;
    std::optional<Time> end;
    std::optional<Time> duration;
    std::optional<double> weight;  // It must be an ordinary one.
  };

  /// What the fast path must do for the time. It does not apply to `other`.
  /// With `fixed` all rows have one time, which is that of their snapshot or of their folder.
  enum class TimeForm { fixed, whole_number, iso_date, other };

  /// If the layout has no time column, every row gets the time of `snapshot` seconds.
  RowConverter(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
               RowCounts& row_counts);
  RowConverter(const RowConverter&) = delete;
  RowConverter& operator=(const RowConverter&) = delete;
  ~RowConverter() = default;

  const Layout& layout() const { return _layout; }
  /// The fields of the file that are in use, in ascending order. The caller sets their cells for each row.
  const std::vector<std::size_t>& fields() const { return _fields; }
  /// `text` must be trimmed, and have `text_padding` readable bytes after it.
  void set_cell(std::size_t field, std::string_view text) { _cells[field] = text; }

  /// Appends the row, or counts it as dropped. Returns false if it is bad, and `cause` then says why.
  [[gnu::always_inline]] bool convert(const KnownValues& known = {}) {
    if (_has_filters) {
      if (const std::optional<bool> passes = passes_filters(); passes != true) return passes.has_value();
    }
    const std::string_view source = _cells[_layout.source];
    const std::string_view target = _cells[_layout.target];
    std::int64_t time = 0;
    double weight = known.weight.value_or(1);
    // The size of an empty label wraps around, so one comparison catches both empty and overlong labels.
    if (source.size() - 1 >= max_label_bytes || target.size() - 1 >= max_label_bytes ||
        !read_simple_time(known.time, time) ||
        (_layout.weight && !known.weight && !read_simple_weight(_cells[*_layout.weight], weight)))
        [[unlikely]]
      return convert_any(known);
    if (!push_labels(source, target)) return true;
    _rows.time.push_whole(time);
    if (_date_order_unknown) _rows.time_month_first.push_whole(time);
    if (_layout.weight) _rows.weight.push_back(weight);
    return true;
  }
  /// Appends `count` rows that the caller has filtered and converted. `weights` is read only if the layout
  /// has weights. `keys` has the two packed labels of each row.
  void append_usual_rows(std::size_t count, const std::uint64_t* keys, const std::int64_t* times,
                         const double* weights);

  /// Whether the row meets --where and --exclude; if not, it is counted. Returns nothing for a bad row.
  [[gnu::noinline]] std::optional<bool> passes_filters();
  bool has_filters() const { return _has_filters; }
  TimeForm time_form() const { return _time_form; }
  /// The time of every row in the clock's unit, if the form is `fixed`.
  std::int64_t fixed_time() const { return _fixed_time; }
  /// The text that follows "FILE, line N" in the message for the last bad row. It starts with punctuation.
  const std::string& cause() const { return _cause; }
  /// Sets `cause` for a bad `value` in `field`, and returns false for the caller to return.
  bool bad_value(std::size_t field, std::string_view value, std::string_view cause);
  /// Whether dates must be kept in both readings, until the whole input shows whether the day or the month is
  /// first.
  bool date_order_unknown() const { return _date_order_unknown; }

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

  /// Reads a time in the clock's unit, and returns false if it needs the general path.
  [[gnu::always_inline]] bool read_simple_time(const std::optional<Time>& known, std::int64_t& time) {
    if (known) {
      time = static_cast<std::int64_t>(*known) / one_second;  // The unit of dates is the second.
      return _time_form == TimeForm::iso_date && Time{time} * one_second == *known;
    }
    const std::string_view cell = _cells[_time_field];
    if (_time_form == TimeForm::whole_number) return parse_whole(cell, time);
    if (_time_form == TimeForm::iso_date) return _iso_dates.parse(cell, time);
    time = _fixed_time;
    return _time_form == TimeForm::fixed;
  }

  /// Appends the two labels of a row, or counts it as a self-contact and returns false. Short numeric labels,
  /// the usual kind, are handled without a function call.
  [[gnu::always_inline]] bool push_labels(std::string_view source, std::string_view target) {
    const std::uint64_t from = LabelList::pack(source);
    const std::uint64_t to = LabelList::pack(target);
    if (from == 0 || to == 0 || from == to || _layout.bipartite) [[unlikely]]
      return push_text_labels(source, from, target, to);
    _rows.labels.keys.push_back(from);
    _rows.labels.keys.push_back(to);
    return true;
  }

  bool push_text_labels(std::string_view source, std::uint64_t packed_source, std::string_view target,
                        std::uint64_t packed_target, bool reversed = false);
  bool convert_any(const KnownValues& known);
  void push_contact(std::string_view source, std::string_view target, bool reversed, const RowValues& values);
  bool is_excluded(std::size_t side, std::string_view label);
  void push_values(const RowValues& values);
  std::string_view joined_cells(const TimeFields& fields);

  // These read from the current row. At a bad value they set `_cause`, and return false.
  bool read_values(const KnownValues& known, RowValues& values);
  bool read_time(const TimeFields& fields, std::optional<std::size_t> time_of_day, TimeReadings& readings);
  bool read_date(std::string_view text, std::size_t field, TimeReadings& readings);
  bool add_time_of_day(std::size_t field, TimeReadings& readings);
  bool read_stop(const KnownValues& known, RowValues& values);
  bool read_weight(double& weight);
  bool read_amount(std::size_t field, std::string_view& number);

  Layout _layout;
  std::int64_t _fixed_time;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  std::vector<std::size_t> _fields;
  std::vector<std::string_view> _cells;     // by field
  std::vector<std::string> _path_cells;     // the values of the path columns, with padding
  std::array<ExcludedLabels, 2> _excluded;  // for the source and the target
  std::string _split_targets;
  std::optional<std::array<int, 2>> _last_outer_numbers;  // of the last date
  bool _has_filters;
  bool _date_order_unknown;
  TimeForm _time_form;
  std::size_t _time_field;
  IsoDateParser _iso_dates;
  std::optional<std::string> _ungrouped;  // the last amount, if it had marks between its thousands
  std::string _cause;
  std::string _joined;  // scratch for a time of several fields, or a label with its prefix
};

}  // namespace temporank::input
