// Implements `ParquetReader` with Arrow's column readers, which decode dictionaries and pages, and verify
// checksums where a file has them. Arrow's own tables are not built, so the memory is that of two pages for
// each column.
#include <arrow/io/file.h>
#include <arrow/type.h>
#include <fmt/format.h>
#include <parquet/arrow/schema.h>
#include <parquet/column_reader.h>
#include <parquet/exception.h>
#include <parquet/file_reader.h>
#include <parquet/metadata.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "temporank/base/text.hpp"
#include "temporank/base/vectorise.hpp"
#include "temporank/bytes/encoding.hpp"
#include "temporank/bytes/stream.hpp"
#include "temporank/tables/arrow_pages.hpp"
#include "temporank/tables/labels.hpp"
#include "temporank/tables/parquet.hpp"

namespace temporank::tables {
namespace {

using Kind = ParquetColumn::Kind;

std::int64_t nanoseconds_in(parquet::LogicalType::TimeUnit::unit unit) {
  if (unit == parquet::LogicalType::TimeUnit::MILLIS) return 1'000'000;
  return unit == parquet::LogicalType::TimeUnit::MICROS ? 1000 : 1;
}

/// Databases store long numbers, such as phone numbers, as decimals without a fraction.
bool is_whole_decimal(const parquet::ColumnDescriptor& column) {
  return column.logical_type()->is_decimal() && column.type_scale() == 0 && column.type_precision() <= 18;
}

bool is_unsigned(const parquet::ColumnDescriptor& column) {
  const auto* type = dynamic_cast<const parquet::IntLogicalType*>(column.logical_type().get());
  return type != nullptr && !type->is_signed();
}

/// A timestamp without a zone counts as UTC, as it does in text.
ParquetColumn describe(const parquet::ColumnDescriptor& column) {
  const parquet::LogicalType& type = *column.logical_type();
  const parquet::Type::type stored = column.physical_type();
  const std::string name = bytes::as_utf8(column.path()->ToDotString());
  if (column.max_repetition_level() > 0 || type.is_interval() || type.ToString() == "Float16" ||
      (type.is_decimal() && column.type_precision() > 38))
    return {name};
  if (stored == parquet::Type::INT96) return {name, Kind::timestamp};
  if (const auto* stamp = dynamic_cast<const parquet::TimestampLogicalType*>(&type))
    return {name, Kind::timestamp, nanoseconds_in(stamp->time_unit())};
  if (const auto* clock = dynamic_cast<const parquet::TimeLogicalType*>(&type))
    return {name, Kind::time_of_day, nanoseconds_in(clock->time_unit())};
  if (type.is_date()) return {name, Kind::date, day};
  if (type.is_decimal()) return {name, is_whole_decimal(column) ? Kind::integer : Kind::text};
  if (stored == parquet::Type::INT64 && is_unsigned(column)) return {name, Kind::unsigned_integer};
  if (stored == parquet::Type::INT32 || stored == parquet::Type::INT64) return {name, Kind::integer};
  return {name, stored == parquet::Type::FLOAT || stored == parquet::Type::DOUBLE ? Kind::real : Kind::text};
}

/// Parquet has no type for durations, so pandas and Polars store them as integers, and put the unit in
/// Arrow's schema.
void mark_durations(const parquet::FileMetaData& metadata, std::vector<ParquetColumn>& columns) {
  std::shared_ptr<arrow::Schema> schema;
  if (!parquet::arrow::FromParquetSchema(metadata.schema(), parquet::default_arrow_reader_properties(),
                                         metadata.key_value_metadata(), &schema)
           .ok())
    return;
  for (ParquetColumn& column : columns) {
    const std::shared_ptr<arrow::Field> field = schema->GetFieldByName(column.name);
    if (!field || field->type()->id() != arrow::Type::DURATION || column.kind != Kind::integer) continue;
    constexpr std::array<std::int64_t, 4> units{second, 1'000'000, 1000,
                                                1};  // in the order of Arrow's enumeration
    column = {column.name, Kind::duration,
              units.at(static_cast<const arrow::DurationType&>(*field->type()).unit())};
  }
}

/// Appends strings to a column that will have `rows`. If the first or the last is like a phone number, all
/// such are packed at once, which saves copying them.
TEMPORANK_VECTORISED void append_strings(std::span<const parquet::ByteArray> strings, std::size_t rows,
                                         ParquetValues& values) {
  const auto text = [&](std::size_t k) {
    return std::string_view(reinterpret_cast<const char*>(strings[k].ptr), strings[k].len);
  };
  if (LabelList::pack_long(text(0)) == 0 && LabelList::pack_long(text(strings.size() - 1)) == 0)
    return values.texts.push_all(strings.size(), text);
  values.packed.resize(rows, 0);
  std::uint64_t* keys = values.packed.data() + values.texts.size();
  std::size_t count = 0;
  while (count < strings.size() && (keys[count] = LabelList::pack_long(text(count))) != 0) ++count;
  values.texts.push_empty(count);
  for (std::size_t k = count; k < strings.size(); ++k) keys[k] = LabelList::pack_long(text(k));
  values.texts.push_all(strings.size() - count, [&](std::size_t k) {
    return keys[count + k] == 0 ? text(count + k) : std::string_view();
  });
}

/// Appends the values of a column to the array that its kind uses.
class Appender {
 public:
  Appender(const parquet::ColumnDescriptor& column, ParquetValues& values)
      : _column(column),
        _values(values),
        _is_decimal(column.logical_type()->is_decimal()),
        _is_whole(is_whole_decimal(column)),
        _is_unsigned(is_unsigned(column)) {}

  /// Appends a batch of values to a column that will have `rows`.
  template <class Value>
  void append_all(std::span<const Value> batch, std::size_t rows) const {
    if constexpr (std::is_same_v<Value, std::int64_t>) {
      if (!_is_decimal || _is_whole) return append(_values.integers, batch.data(), batch.size());
    } else if constexpr (std::is_same_v<Value, std::int32_t>) {
      if ((!_is_decimal || _is_whole) && !_is_unsigned) {
        _values.integers.insert(_values.integers.end(), batch.begin(), batch.end());
        return;
      }
    } else if constexpr (std::is_same_v<Value, parquet::ByteArray>) {
      if (_column.logical_type()->is_string()) return append_strings(batch, rows, _values);
    }
    for (const Value& value : batch) (*this)(value);
  }

 private:
  void operator()(bool value) const { _values.texts.push_back(value ? "true" : "false"); }
  void operator()(std::int32_t value) const {
    (*this)(_is_unsigned ? std::int64_t{static_cast<std::uint32_t>(value)} : std::int64_t{value});
  }
  void operator()(std::int64_t value) const {
    _is_decimal ? append_decimal(value) : _values.integers.push_back(value);
  }
  void operator()(float value) const { _values.reals.push_back(value); }
  void operator()(double value) const { _values.reals.push_back(value); }
  /// The first two words are the nanoseconds of the day, and the third is its Julian day number.
  void operator()(const parquet::Int96& value) const {
    constexpr std::int64_t julian_1970 = 2'440'588;
    _values.times.push_back(Time{value.value[2] - julian_1970} * day +
                            (Time{value.value[1]} << 32U | value.value[0]));
  }
  void operator()(const parquet::ByteArray& value) const {
    append_bytes({reinterpret_cast<const char*>(value.ptr), value.len});
  }
  void operator()(const parquet::FixedLenByteArray& value) const {
    append_bytes({reinterpret_cast<const char*>(value.ptr),
                  value.ptr == nullptr ? 0 : static_cast<std::size_t>(_column.type_length())});
  }

  void append_decimal(Time scaled) const {
    if (_is_whole) return _values.integers.push_back(static_cast<std::int64_t>(scaled));
    const auto scale = static_cast<std::size_t>(_column.type_scale());
    std::string digits = fmt::format("{:0{}}", scaled < 0 ? -scaled : scaled, scale + 1);
    if (scale > 0) digits.insert(digits.size() - scale, ".");
    if (scale > 0) digits.erase(digits.find_last_not_of('0') + 1);
    if (digits.ends_with('.')) digits.pop_back();
    _values.texts.push_back((scaled < 0 ? "-" : "") + digits);
  }

  /// Bytes that are not text, such as hashed phone numbers and UUIDs, are written in hexadecimal.
  void append_bytes(std::string_view text) const {
    if (_is_decimal) {
      __extension__ unsigned __int128 scaled =
          !text.empty() && static_cast<signed char>(text[0]) < 0 ? -1 : 0;  // Two's complement, big-endian.
      for (const char byte : text) scaled = scaled << 8U | static_cast<unsigned char>(byte);
      return append_decimal(static_cast<Time>(scaled));
    }
    const auto is_control = [](unsigned char c) { return c < ' '; };
    if (!_column.logical_type()->is_UUID() && bytes::is_utf8(text) &&
        std::ranges::none_of(text, is_control) && text == trimmed(text))
      return _values.texts.push_back(text);
    std::string digits;
    for (const char byte : text)
      fmt::format_to(std::back_inserter(digits), "{:02x}", static_cast<unsigned char>(byte));
    _values.texts.push_back(digits);
  }

  const parquet::ColumnDescriptor& _column;
  ParquetValues& _values;
  bool _is_decimal;
  bool _is_whole;
  bool _is_unsigned;
};

/// Reads `rows` values of a column whose physical type is `Stored`. Arrow leaves out the nulls, which the
/// definition levels mark, so the values are moved to their rows, and a null gets 0 or an empty string.
template <class Stored>
void read_as(parquet::ColumnReader& column, std::size_t rows, ParquetValues& values) {
  using Value = typename Stored::c_type;
  auto& reader = static_cast<parquet::TypedColumnReader<Stored>&>(column);
  const Appender appender(*column.descr(), values);
  const std::int16_t present = column.descr()->max_definition_level();
  std::array<std::int16_t, 1024> levels;
  std::array<Value, 1024> found;
  for (std::size_t done = 0; done < rows;) {
    std::int64_t count = 0;
    const std::int64_t read = reader.ReadBatch(static_cast<std::int64_t>(std::min(rows - done, found.size())),
                                               levels.data(), nullptr, found.data(), &count);
    if (read <= 0) throw parquet::ParquetException("a column has fewer values than its row group has rows");
    const auto size = static_cast<std::size_t>(read);
    if (count < read && values.missing.empty()) values.missing.assign(rows, 0);
    for (std::size_t row = size, left = static_cast<std::size_t>(count); row > left;) {
      const bool is_null = levels[--row] != present || left == 0;
      values.missing[done + row] = is_null ? 1 : 0;
      found[row] = is_null ? Value{} : found[--left];
    }
    appender.append_all(std::span<const Value>(found.data(), size), rows);
    done += size;
  }
}

void read_column(parquet::ColumnReader& column, std::size_t rows, ParquetValues& values) {
  values.integers.clear();
  values.reals.clear();
  values.texts.clear();
  values.packed.clear();
  values.times.clear();
  values.missing.clear();
  // These are in the order of the physical types in Parquet's enumeration.
  constexpr std::array readers{read_as<parquet::BooleanType>,   read_as<parquet::Int32Type>,
                               read_as<parquet::Int64Type>,     read_as<parquet::Int96Type>,
                               read_as<parquet::FloatType>,     read_as<parquet::DoubleType>,
                               read_as<parquet::ByteArrayType>, read_as<parquet::FLBAType>};
  readers.at(column.type())(column, rows, values);
  values.texts.push_back(std::string(bytes::text_padding, '\0'));
}

class ArrowReader final : public ParquetReader {
 public:
  explicit ArrowReader(std::string path) : _path(std::move(path)) {
    guarded([&] {
      _properties.enable_buffered_stream();    // Otherwise a whole column of a row group is loaded at once.
      _properties.set_buffer_size(1U << 16U);  // This is for the headers of pages; their bodies bypass it.
      _properties.set_page_checksum_verification(true);
      PARQUET_ASSIGN_OR_THROW(_source, arrow::io::ReadableFile::Open(_path));
      _file = parquet::ParquetFileReader::Open(_source, _properties);
      const std::shared_ptr<parquet::FileMetaData> metadata = _file->metadata();
      for (int k = 0; k < metadata->num_columns(); ++k)
        columns.push_back(describe(*metadata->schema()->Column(k)));
      mark_durations(*metadata, columns);
      for (int k = 0; k < metadata->num_row_groups(); ++k)
        group_rows.push_back(metadata->RowGroup(k)->num_rows());
      if (std::ranges::any_of(group_rows,
                              [](std::int64_t rows) { return rows < 0 || rows > 1'000'000'000'000; }) ||
          std::accumulate(group_rows.begin(), group_rows.end(), std::int64_t{0}) != metadata->num_rows())
        throw parquet::ParquetException("its row groups do not add up to its rows");
    });
  }

  void start(const RowRange& range, const std::vector<std::size_t>& wanted) override {
    guarded([&] {
      _readers.clear();
      _rows_left = static_cast<std::size_t>(range.end - range.begin);
      ParquetValues dropped;
      for (const std::size_t column : wanted) {
        auto [reader, early_rows] =
            open_column(_source, _properties, *_file, range, static_cast<int>(column));
        for (std::int64_t rows = 0; early_rows > 0; early_rows -= rows) {
          rows = std::min<std::int64_t>(early_rows, 4096);
          read_column(*reader, static_cast<std::size_t>(rows), dropped);
        }
        _readers.emplace_back(column, std::move(reader));
      }
    });
  }

  std::size_t read(std::size_t rows, std::vector<ParquetValues>& values) override {
    rows = std::min(rows, _rows_left);
    values.resize(columns.size());
    guarded([&] {
      for (const auto& [column, reader] : _readers) read_column(*reader, rows, values[column]);
    });
    _rows_left -= rows;
    return rows;
  }

 private:
  template <class Work>
  void guarded(Work work) const {
    try {
      work();
    } catch (const parquet::ParquetException& error) {
      bytes::reject_damaged(_path, printable(error.what(), 200).c_str());
    }
  }

  std::string _path;
  parquet::ReaderProperties _properties;
  std::shared_ptr<arrow::io::RandomAccessFile> _source;
  std::unique_ptr<parquet::ParquetFileReader> _file;
  std::vector<std::pair<std::size_t, std::shared_ptr<parquet::ColumnReader>>> _readers;
  std::size_t _rows_left = 0;
};

}  // namespace

void temporank_open_parquet(const std::string& path, std::unique_ptr<ParquetReader>& reader) {
  reader = std::make_unique<ArrowReader>(path);
}

}  // namespace temporank::tables
