// Reads Parquet files on all ranks at once.
//
// A cell means what its text would mean in a CSV file, so the columns are detected, and the rows filtered and
// converted, by the code that does that for text. Only a time, an end or a duration that has a type of its
// own, and a weight in floating point, are handed to the `RowConverter` as numbers.
//
// The files, taken end to end, are divided among the ranks by bytes, as plain text files are. A rank takes
// the same share of a file's rows as it has of its bytes, so its rows may begin and end inside a row group.
// It opens only its own files, and the first.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <utility>

#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/parquet/parquet.hpp"
#include "temporank/input/parquet/table_logs.hpp"
#include "temporank/input/rows/row_collector.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

using ColumnKind = ParquetColumn::Kind;

/// Writes a cell of one of the kinds about time as a CSV file would have it.
std::string time_cell_text(ColumnKind kind, Time time) {
  // Some writers store durations as times of day, also beyond a day.
  if (kind == ColumnKind::duration || (kind == ColumnKind::time_of_day && (time >= one_day || time < 0)))
    return decimal_text(time, one_second);
  const std::string date = time_text(time, {one_second, true});
  if (kind == ColumnKind::date) return date.substr(0, 10);
  return kind == ColumnKind::time_of_day && date.size() > 12 ? date.substr(11, date.size() - 12) : date;
}

/// pandas turns an integer column with nulls into doubles, so a whole number is written without a fraction,
/// and NaN is a null. Any other gets the shortest text that gives the same double again. `room` must have 32
/// bytes.
std::string_view real_cell_text(double real, char* room) {
  if (std::isnan(real)) return {room, room};
  if (real != std::floor(real) || std::isinf(real)) return {room, std::to_chars(room, room + 32, real).ptr};
  if (std::abs(real) < 0x1p53)
    return {room, std::to_chars(room, room + 32, static_cast<std::int64_t>(real)).ptr};
  // Above 2^53 a double may have lost digits. As a label, this form then draws a warning.
  return {room, fmt::format_to(room, "{:.16E}", real)};
}

/// Some consecutive rows of a file.
class ParquetChunk {
 public:
  /// Keeps a reference to `file`.
  explicit ParquetChunk(ParquetReader& file) : _file(file), _written(file.columns.size()) {}

  /// Moves on to the next rows of the file's current `RowRange`, and returns their number, which is 0 at its
  /// end. They are few enough to stay in the cache.
  std::size_t read() { return _file.read(1024, _cells); }

  /// The text of a cell, with `text_padding` readable bytes after it. It is valid until the next call for
  /// that field.
  std::string_view text(std::size_t field, std::size_t row) {
    return _file.columns[field].kind == ColumnKind::text ? _cells[field].texts[row] : written_out(field, row);
  }

  /// The value of a real cell, if there is a `field` and that is an ordinary weight.
  std::optional<double> weight(std::optional<std::size_t> field, std::size_t row) const {
    return field && is_ordinary_weight(_cells[*field].reals[row]) ? std::optional(_cells[*field].reals[row])
                                                                  : std::nullopt;
  }

  /// The value of a cell of one of the kinds about time. It is nothing for a null, or if there is no `field`.
  std::optional<Time> time(std::optional<std::size_t> field, std::size_t row) const {
    return field ? _cells[*field].times[row] : std::nullopt;
  }

 private:
  /// The last cell of a field that was written out. If it is a time, the next row often has the same.
  struct WrittenCell {
    std::optional<Time> time;
    std::string padded = std::string(text_padding, '\0');
  };

  [[gnu::noinline]] std::string_view written_out(std::size_t field, std::size_t row) {
    const ColumnKind kind = _file.columns[field].kind;
    WrittenCell& last = _written[field];
    if (kind == ColumnKind::real) {
      last.padded.resize(32 + text_padding);
      return real_cell_text(_cells[field].reals[row], last.padded.data());
    }
    if (const std::optional<Time>& time = _cells[field].times[row]; time != last.time)
      last = {time, (time ? time_cell_text(kind, *time) : "") + std::string(text_padding, '\0')};
    return {last.padded.data(), last.padded.size() - text_padding};
  }

  ParquetReader& _file;
  std::vector<ParquetCells> _cells;  // by field
  std::vector<WrittenCell> _written;
};

Cells names_of_columns(const ParquetReader& file) {
  Cells names;
  for (const ParquetColumn& column : file.columns) names.push_back(column.name);
  return names;
}

/// Up to `wanted_rows` of the first rows of a file, as text, with the columns of its `path`.
Sample sample_parquet(ParquetReader& file, const std::string& path, const ReadOptions& options,
                      std::size_t wanted_rows) {
  Sample sample;
  sample.separator = '\0';
  sample.header = names_of_columns(file);
  sample.width = file.columns.size();
  ParquetChunk chunk(file);
  for (std::size_t group = 0; group < file.group_rows.size() && sample.rows.size() < wanted_rows; ++group) {
    const std::size_t first = sample.rows.size();
    sample.rows.resize(std::min(wanted_rows, first + static_cast<std::size_t>(file.group_rows[group])),
                       Cells(sample.width));
    // The columns are read one by one, so that a wide table does not need a page of each in memory.
    for (std::size_t field = 0; field < sample.width && sample.rows.size() > first; ++field) {
      if (file.columns[field].kind == ColumnKind::unsupported) continue;
      file.start({group, 0, static_cast<std::int64_t>(sample.rows.size() - first)}, {field});
      for (std::size_t next = first; next < sample.rows.size();) {
        const std::size_t count = chunk.read();
        for (std::size_t row = 0; row < count; ++row)
          sample.rows[next++][field] = as_utf8(chunk.text(field, row));
      }
    }
  }
  add_path_columns(sample, path_columns_of(path, options));
  return sample;
}

/// Hands the rows of one file to a `RowConverter`. Not collective.
class ParquetRows {
 public:
  /// Keeps references to all but `layout`. Refuses a column in use that has an unsupported type.
  ParquetRows(ParquetReader& file, const Input& input, Layout layout, const ReadOptions& options,
              ParsedRows& rows, RowCounts& row_counts)
      : _file(file),
        _path(input.path),
        _skip_bad_rows(options.skip_bad_rows),
        _row_counts(row_counts),
        _converter(std::move(layout), options, input.snapshot, rows, row_counts),
        _chunk(file) {
    for (const std::size_t field : _converter.fields()) {
      if (has_kind(field, ColumnKind::unsupported))
        reject("{}: column {} has a type that cannot be read, such as a list; give one value in each row",
               _path, _converter.layout().column_text(field));
    }
    choose_typed_fields();
  }

  void start(const RowRange& range) {
    _file.start(range, _converter.fields());
    _row = std::accumulate(_file.group_rows.begin(),
                           _file.group_rows.begin() + static_cast<std::ptrdiff_t>(range.group), range.begin);
  }

  /// Converts some more rows of the range, and returns their number, which is 0 at its end. A bad row throws
  /// a `Failure`. If those are to be skipped, its message goes to `first_skipped_row` instead, if that is
  /// empty.
  std::size_t read(std::string& first_skipped_row) {
    const std::size_t count = _chunk.read();
    for (std::size_t row = 0; row < count; ++row, ++_row) {
      if (convert(row)) continue;
      const std::string message = fmt::format("{}, row {}{}", _path, _row + 1, _converter.cause());
      if (!_skip_bad_rows) reject("{}", with_last_resort(message));
      if (first_skipped_row.empty()) first_skipped_row = message;
      ++_row_counts.dropped.bad_rows;
    }
    return count;
  }

 private:
  /// Whether a field is a column of the file itself, and of this kind.
  bool has_kind(std::size_t field, ColumnKind kind) const {
    return field < _converter.layout().first_path_field && _file.columns[field].kind == kind;
  }

  /// The one field that holds a whole time, if its type agrees with the clock.
  std::optional<std::size_t> typed_time(const TimeFields& fields,
                                        std::optional<std::size_t> time_of_day) const {
    if (fields.size() != 1 || time_of_day) return {};
    const bool agrees = _converter.layout().clock.dates ? has_kind(fields[0], ColumnKind::timestamp) ||
                                                              has_kind(fields[0], ColumnKind::date)
                                                        : has_kind(fields[0], ColumnKind::duration);
    return agrees ? std::optional(fields[0]) : std::nullopt;
  }

  /// A typed time, end or weight is written out only if something else uses its field too, such as a
  /// condition.
  /// Otherwise its cell in the converter stays empty, which is the right text for a null. A duration is
  /// always written out, since a message may quote it.
  void choose_typed_fields() {
    Layout rest = _converter.layout();
    _time = typed_time(rest.time, rest.time_of_day);
    _end = typed_time(rest.end, rest.end_time_of_day);
    if (rest.duration &&
        (has_kind(*rest.duration, ColumnKind::duration) || has_kind(*rest.duration, ColumnKind::time_of_day)))
      _duration = rest.duration;
    if (rest.weight && has_kind(*rest.weight, ColumnKind::real))
      _weight = std::exchange(rest.weight, std::nullopt);
    if (_time) rest.time.clear();
    if (_end) rest.end.clear();
    _text_fields = rest.used_fields();
    std::erase_if(_text_fields, [&](std::size_t field) { return field >= rest.first_path_field; });
  }

  bool convert(std::size_t row) {
    for (const std::size_t field : _text_fields) _converter.set_cell(field, _chunk.text(field, row));
    const RowConverter::KnownValues known{_chunk.time(_time, row), _chunk.time(_end, row),
                                          _chunk.time(_duration, row), _chunk.weight(_weight, row)};
    // The converter judges any other weight by its text.
    if (_weight && !known.weight) _converter.set_cell(*_weight, _chunk.text(*_weight, row));
    return _converter.convert(known);
  }

  ParquetReader& _file;
  const std::string& _path;
  bool _skip_bad_rows;
  RowCounts& _row_counts;
  RowConverter _converter;
  ParquetChunk _chunk;
  // These are the fields, if any, whose cells are handed over as numbers.
  std::optional<std::size_t> _time;
  std::optional<std::size_t> _end;
  std::optional<std::size_t> _duration;
  std::optional<std::size_t> _weight;
  std::vector<std::size_t> _text_fields;
  std::int64_t _row = 0;  // the rows of the file before the next one
};

/// Goes through this rank's row groups. Not collective.
class RowGroupCursor {
 public:
  /// `first` is the layout of the first file.
  RowGroupCursor(const parallel::Comm& comm, const std::vector<Input>& inputs, const ReadOptions& options,
                 const Layout& first, ParsedRows& rows)
      : _inputs(inputs), _parts(assign_parts(comm, inputs)), _options(options), _first(first), _rows(rows) {}

  bool done() const { return _current == _parts.size(); }

  double share_done() const {
    const double within =
        _file ? static_cast<double>(_group) / static_cast<double>(_file->group_rows.size() + 1) : 0;
    return done() ? 1 : (static_cast<double>(_current) + within) / static_cast<double>(_parts.size());
  }

  /// Converts about `count` more rows. It stops earlier if their labels are long, so that they stay in the
  /// cache.
  void read(std::size_t count) {
    for (std::size_t total = 0; total < count && _rows.labels.texts.bytes().size() < 12 * count && !done();) {
      if (!_file) open_file();
      const std::size_t rows = _within_group ? _table->read(first_skipped_row) : 0;
      if (rows == 0) next_group();
      total += rows;
    }
  }

  RowCounts row_counts;
  std::string first_skipped_row;  // the message for the first row that was skipped as bad, if any

 private:
  void open_file() {
    const Input& input = _inputs[_parts[_current].input];
    _file = open_parquet(input.path);
    _group = 0;
    _rows_before = 0;
    _total_rows = std::accumulate(_file->group_rows.begin(), _file->group_rows.end(), std::int64_t{0});
    if (_total_rows == 0) return;
    // A file with the names of the first needs no rows in its sample.
    const Sample sample = sample_parquet(*_file, input.path, _options,
                                         names_of_columns(*_file) == _first.header ? 0 : max_sample_rows);
    Layout layout = naming_file(input.path, [&] { return follow_layout(sample, _options, _first); });
    _table = std::make_unique<ParquetRows>(*_file, input, std::move(layout), _options, _rows, row_counts);
  }

  /// Starts the next row group of this rank in the file, or closes the file if it has no more.
  void next_group() {
    const InputPart& part = _parts[_current];
    const auto row_at = [&](std::int64_t byte) {
      return static_cast<std::int64_t>(Int128{_total_rows} * byte / _inputs[part.input].size);
    };
    for (_within_group = false; !_within_group && _table && _group < _file->group_rows.size();
         _rows_before += _file->group_rows[_group++]) {
      const RowRange range{_group, std::max<std::int64_t>(row_at(part.begin) - _rows_before, 0),
                           std::min(row_at(part.end) - _rows_before, _file->group_rows[_group])};
      _within_group = range.begin < range.end;
      if (_within_group) _table->start(range);
    }
    if (_within_group) return;
    _table.reset();
    _file.reset();
    ++_current;
  }

  const std::vector<Input>& _inputs;
  std::vector<InputPart> _parts;
  const ReadOptions& _options;
  const Layout& _first;
  ParsedRows& _rows;
  std::size_t _current = 0;
  std::unique_ptr<ParquetReader> _file;
  std::unique_ptr<ParquetRows> _table;  // null if the file has no rows
  std::size_t _group = 0;               // the next row group to consider
  std::int64_t _rows_before = 0;        // the rows in the groups before that
  std::int64_t _total_rows = 0;
  bool _within_group = false;
};

/// Warns of columns in use whose types may have lost digits or their unit.
void warn_of_types(const ParquetReader& file, const Sample& sample, Layout& layout) {
  for (const std::size_t field : layout.used_fields()) {
    if (field >= file.columns.size()) continue;
    const bool about_time =
        std::ranges::count(layout.time, field) + std::ranges::count(layout.end, field) > 0;
    const auto is_large = [&](const Cells& row) {
      return std::abs(parse_real(row[field]).value_or(0)) > 0x1p24;
    };
    if (file.columns[field].is_single && (about_time || field == layout.source || field == layout.target) &&
        std::ranges::any_of(sample.rows, is_large))
      layout.warnings.push_back(
          fmt::format("column {} has 32-bit floating point, which has rounded its numbers to 7 digits, so "
                      "times or nodes may have been merged; write it again from the original, with 64 bits",
                      layout.column_text(field)));
    if (file.columns[field].may_be_duration && (about_time || field == layout.duration))
      layout.warnings.push_back(
          fmt::format("column {} is read as plain numbers, because Arrow cannot read the types of this file, "
                      "as when one is Int128; if it has durations, write the file without that column",
                      layout.column_text(field)));
  }
}

/// Detects the layout from the first file that has rows. Returns nothing if none has. Not collective.
std::optional<Layout> detect_parquet_layout(const std::vector<Input>& inputs, const ReadOptions& options) {
  for (const Input& input : inputs) {
    const std::unique_ptr<ParquetReader> file = open_parquet(input.path);
    const Sample sample = sample_parquet(*file, input.path, options, max_sample_rows);
    if (sample.rows.empty()) continue;
    Layout layout = naming_file(input.path, [&] { return choose_layout(sample, options); });
    const auto is_integer = [&](std::size_t field) {
      return field < file->columns.size() && file->columns[field].is_integer;
    };
    layout.integer_labels = is_integer(layout.source) && is_integer(layout.target);
    warn_of_types(*file, sample, layout);
    return layout;
  }
  return {};
}

Contacts read_parquet(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                      runtime::Report& report) {
  for (Input& input : inputs) input.kind = Input::Kind::plain;
  comm.on_root([&] { check_table_logs(inputs, report); });
  std::optional<Layout> first;
  comm.agree([&] { first = detect_parquet_layout(inputs, options); });
  if (!first && options.has_no_times()) return {};
  if (!first)
    reject_together("{} holds no contacts: it has no rows",
                    inputs.size() == 1 ? "'" + inputs[0].path + "'" : "the input");
  report_layout(*first, report);

  RowCollector collector(comm, *first, options, inputs[0].path, report);
  RowGroupCursor cursor(comm, inputs, options, *first, collector.rows());
  while (comm.any(!cursor.done())) {
    runtime::stop_if_requested(comm);
    comm.agree([&] { cursor.read(parallel::slice_size(comm)); });
    // If some files pack better than others, some ranks run out of rows, and the others then hand their
    // batches on.
    collector.exchange(comm.any(cursor.done()));
    report.progress("reading", cursor.share_done());
  }
  return std::move(collector).finish(
      cursor.row_counts, comm.pick(cursor.first_skipped_row, cursor.first_skipped_row.empty() ? 0 : 1));
}

/// A text may start with these four letters too, but not with the control character that follows them in
/// Parquet.
bool is_parquet(const Input& input) {
  return input.signature.starts_with("PAR1") &&
         (input.signature.size() == 4 || static_cast<unsigned char>(input.signature[4]) < ' ' ||
          input.path.ends_with(".parquet"));
}

}  // namespace

const Format parquet_format{"a Parquet file", true, is_parquet, read_parquet};

}  // namespace temporank::input
