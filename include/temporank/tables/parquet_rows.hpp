// Turns the rows of a Parquet file into labels, times and weights.
//
// A cell means what its text would mean in a CSV file, so detection and filters work on cells that are
// written out as text. Only speed needs shortcuts: times and weights are handed to the `RowConverter` in
// binary form, and a row of a whole time, two numeric labels and perhaps a weight is converted without any
// text, a column at a time. Nothing here is collective.
#pragma once

#include "temporank/bytes/stream.hpp"
#include "temporank/tables/parquet.hpp"
#include "temporank/tables/row_converter.hpp"

namespace temporank::tables {

/// The first rows of a file, as text, with the columns of its `path`.
Sample sample_parquet(ParquetReader& file, const std::string& path, const ReadOptions& options);

/// Reads the row groups of one file.
class ParquetRows {
 public:
  /// Keeps references to all but `layout`. Refuses a column in use that has an unsupported type.
  ParquetRows(ParquetReader& file, const std::string& path, Layout layout, const ReadOptions& options,
              std::int64_t snapshot, ParsedRows& rows, RowCounts& row_counts);

  /// Whether files like this one are read faster with `ParsedRows::keys_by_value`.
  bool prefers_keys_by_value() const;
  void start(std::size_t group);
  /// Converts up to `count` more rows of the group, and returns their number, which is 0 at its end. A bad
  /// row throws a `Failure`, unless those are to be skipped.
  std::size_t read(std::size_t count);
  /// The message for the first row that was skipped as bad. It is empty if there was none.
  const std::string& first_skipped_row() const { return _skipped_row; }

 private:
  /// Room for a number or a time as text, and for the padding after it.
  using CellText = std::array<char, 48 + bytes::text_padding>;

  bool has_kind(std::size_t field, std::initializer_list<ParquetColumn::Kind> kinds) const;
  std::optional<std::size_t> binary_time_field(const TimeFields& fields, bool has_time_of_day) const;
  std::optional<Time> time_at(std::optional<std::size_t> field, std::size_t row) const;
  bool prepare_columns(std::size_t count);
  std::size_t append_usual_rows(std::size_t begin, std::size_t count);
  void set_text(std::size_t field, std::size_t row);
  void skip_or_reject(std::size_t row);
  bool convert_row(std::size_t row);

  ParquetReader& _file;
  const std::string& _path;
  bool _skip_bad_rows;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  RowConverter _converter;
  const Layout& _layout;
  // The fields that are handed over in binary form, if they can be.
  std::optional<std::size_t> _time;
  std::optional<std::size_t> _end;
  std::optional<std::size_t> _duration;
  std::optional<std::size_t> _weight;
  std::vector<std::size_t> _text_fields;    // the others, and those that conditions need
  std::vector<std::size_t> _filter_fields;  // those that --where and --exclude read
  bool _converts_columns = false;
  std::vector<ParquetValues> _values;
  Buffer<std::uint64_t> _keys;  // This and `_times` are filled by `prepare_columns`.
  Buffer<std::int64_t> _times;
  std::vector<CellText> _texts;  // by field
  std::int64_t _row = 0;         // the rows of the file before those in `_values`
  std::string _skipped_row;
};

}  // namespace temporank::tables
