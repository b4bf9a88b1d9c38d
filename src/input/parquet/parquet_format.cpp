// Reads Parquet files on all ranks at once. The decoding is in tables/parquet_rows.hpp; this file coordinates
// the ranks.
//
// The files, taken end to end, are divided among the ranks by bytes, as plain text files are. A rank takes
// the same share of a file's rows as it has of its bytes, so its rows may begin and end inside a row group.
// It opens only its own files, and the first.
//
// The time for a slice of rows varies, since a page is unpacked all at once, and the ranks come to theirs at
// different moments. So a rank that must wait for an exchange reads ahead.
#include <numeric>

#include "temporank/input/contacts/format.hpp"
#include "temporank/input/parquet/parquet_rows.hpp"
#include "temporank/input/parquet/slice_queue.hpp"
#include "temporank/input/rows/row_collector.hpp"
#include "temporank/input/text/part_reader.hpp"
#include "temporank/parallel/overlap.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

struct ParquetLayout {
  Layout layout;
  bool keys_by_value;  // as for `ParquetRows`
};

/// Goes through this rank's row groups. Not collective.
class RowGroupCursor {
 public:
  RowGroupCursor(const parallel::Comm& comm, const std::vector<Input>& inputs, const ReadOptions& options,
                 const ParquetLayout& first, ParsedRows& rows)
      : _inputs(inputs), _parts(assign_parts(comm, inputs)), _options(options), _first(first), _rows(rows) {}

  bool done() const { return _current == _parts.size(); }
  double share_done() const {
    const double within =
        _file ? static_cast<double>(_group) / static_cast<double>(_file->group_rows.size() + 1) : 0;
    return done() ? 1 : (static_cast<double>(_current) + within) / static_cast<double>(_parts.size());
  }

  /// Converts up to `count` more rows, or else moves on to the next row group. Returns the number of rows.
  std::size_t read(std::size_t count) {
    if (!_file) open_file();
    const std::size_t rows = _within_group ? _table->read(count) : 0;
    if (rows == 0) next_group();
    return rows;
  }

  RowCounts row_counts;
  std::string first_skipped_row;

 private:
  void open_file() {
    const Input& input = _inputs[_parts[_current].input];
    _file = open_parquet(input.path);
    _group = 0;
    _rows_before = 0;
    _total_rows = std::accumulate(_file->group_rows.begin(), _file->group_rows.end(), std::int64_t{0});
    if (_total_rows == 0) return;
    // A file with the names of the first needs no sample.
    Sample sample;
    for (const ParquetColumn& column : _file->columns) sample.header.push_back(column.name);
    add_path_columns(sample, path_columns_of(input.path, _options));
    if (sample.header != _first.layout.header) sample = sample_parquet(*_file, input.path, _options);
    Layout layout;
    try {
      layout = follow_layout(sample, _options, _first.layout);
    } catch (const Failure& failure) {
      reject("{}: {}", input.path, failure.message());
    }
    _table = std::make_unique<ParquetRows>(*_file, input.path, std::move(layout), _options, input.snapshot,
                                           _first.keys_by_value, _rows, row_counts);
  }

  /// Starts the next row group of this rank in the file, or closes the file if it has no more.
  void next_group() {
    const InputPart& part = _parts[_current];
    const auto row_at = [&](std::int64_t byte) {
      return static_cast<std::int64_t>(Time{_total_rows} * byte / _inputs[part.input].size);
    };
    for (_within_group = false; !_within_group && _table && _group < _file->group_rows.size();
         _rows_before += _file->group_rows[_group++]) {
      const RowRange range{_group, std::max<std::int64_t>(row_at(part.begin) - _rows_before, 0),
                           std::min(row_at(part.end) - _rows_before, _file->group_rows[_group])};
      _within_group = range.begin < range.end;
      if (_within_group) _table->start(range);
    }
    if (_within_group) return;
    if (_table && first_skipped_row.empty()) first_skipped_row = _table->first_skipped_row();
    _table.reset();
    _file.reset();
    ++_current;
  }

  const std::vector<Input>& _inputs;
  std::vector<InputPart> _parts;
  const ReadOptions& _options;
  const ParquetLayout& _first;
  ParsedRows& _rows;
  std::size_t _current = 0;
  std::unique_ptr<ParquetReader> _file;
  std::unique_ptr<ParquetRows> _table;  // null if the file has no rows
  std::size_t _group = 0;               // the next row group to consider
  std::int64_t _rows_before = 0;        // the rows in the groups before that
  std::int64_t _total_rows = 0;
  bool _within_group = false;
};

/// Detects the layout from the first file that has rows. Returns nothing if none has. Not collective.
std::optional<ParquetLayout> detect_parquet_layout(const std::vector<Input>& inputs,
                                                   const ReadOptions& options) {
  for (const Input& input : inputs) {
    const std::unique_ptr<ParquetReader> file = open_parquet(input.path);
    const Sample sample = sample_parquet(*file, input.path, options);
    if (sample.rows.empty()) continue;
    Layout layout;
    try {
      layout = choose_layout(sample, options);
    } catch (const Failure& failure) {
      reject("{}: {}", input.path, failure.message());
    }
    return ParquetLayout{layout, ParquetColumnConverter::prefers_keys_by_value(*file, layout)};
  }
  return {};
}

Contacts read_parquet(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                      runtime::Report& report) {
  for (Input& input : inputs) input.kind = Input::Kind::plain;
  std::optional<ParquetLayout> first;
  comm.agree([&] { first = detect_parquet_layout(inputs, options); });
  if (!first && options.has_no_times()) return {};
  if (!first)
    reject_together("{} holds no contacts: it has no rows",
                    inputs.size() == 1 ? "'" + inputs[0].path + "'" : "the input");
  report_layout(first->layout, report);
  RowCollector collector(comm, first->layout, options, inputs[0].path, report);
  ParsedRows rows(first->layout.clock.unit);
  RowGroupCursor cursor(comm, inputs, options, *first, rows);
  SliceQueue slices(cursor, rows, parallel::slice_size(comm));
  while (true) {
    for (bool more = true; more && slices.empty();) more = slices.read_some();
    parallel::work_until_all_arrive(comm, [&] { return slices.read_some(); });
    if (!comm.any(!slices.done())) break;
    runtime::stop_if_requested(comm);
    comm.agree([&] { slices.pop(collector.rows()); });
    // If some files pack better than others, some ranks run out of rows, and the others then hand their
    // batches on.
    collector.exchange(comm.any(slices.done()));
    report.progress("reading", cursor.share_done());
  }
  const std::vector<std::string> skipped =
      comm.join(std::vector<std::string>(cursor.first_skipped_row.empty() ? 0 : 1, cursor.first_skipped_row));
  return std::move(collector).finish(cursor.row_counts, skipped.empty() ? "" : skipped[0]);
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
