// Implements `ParquetReader` with Arrow's column readers, which unpack and decode the pages, and verify
// checksums where a file has them. Arrow's own tables are not built, so the memory is that of a page for each
// column. Errors are `parquet::ParquetException`s, until `ArrowReader` turns them into `Failure`s.
#include <arrow/memory_pool.h>
#include <arrow/type.h>
#include <arrow/util/key_value_metadata.h>
#include <fmt/compile.h>
#include <fmt/format.h>
#include <parquet/arrow/schema.h>
#include <parquet/column_reader.h>
#include <parquet/exception.h>
#include <parquet/file_reader.h>
#include <parquet/metadata.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstring>
#include <map>
#include <numeric>
#include <utility>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {
namespace {

using Kind = ParquetColumn::Kind;

/// What the stored values of a column mean.
struct ColumnType {
  Kind kind = Kind::text;
  std::int64_t unit = 1;    // for the kinds about time, the nanoseconds in one step of a stored integer
  Time origin = 0;          // what 0 stands for
  std::int64_t months = 0;  // if not 0, the step is so many months of the calendar instead
};

std::int64_t nanoseconds_in(parquet::LogicalType::TimeUnit::unit unit) {
  if (unit == parquet::LogicalType::TimeUnit::MILLIS) return 1'000'000;
  return unit == parquet::LogicalType::TimeUnit::MICROS ? 1000 : 1;
}

/// Writers describe the columns in JSON among the metadata, under `key`. This returns the text of the first
/// entry `wanted` after the entry `naming` that has the column's name, or else nothing.
std::string described(const parquet::FileMetaData& metadata, const char* key, const std::string& naming,
                      const std::string& name, const std::string& wanted) {
  std::string json = metadata.key_value_metadata() ? metadata.key_value_metadata()->Get(key).ValueOr("") : "";
  for (std::size_t at = 0; (at = json.find("\": ", at)) != std::string::npos;) json.erase(at += 2, 1);
  const std::string start = "\"" + wanted + "\":\"";
  const std::size_t begin =
      json.find(start, json.find(fmt::format("\"{}\":\"{}\"", naming, name), json.find("\"columns\":") + 1));
  if (begin == std::string::npos) return {};
  return json.substr(begin + start.size(), json.find('"', begin + start.size()) - begin - start.size());
}

/// pandas stores a period as the number of steps since 1970. `frequency` is such as min, 5min or Q-DEC.
ColumnType type_of_periods(std::string frequency) {
  frequency.erase(0, frequency.find_first_not_of("0123456789"));
  const std::map<std::string, std::int64_t> months{{"M", 1}, {"Q-DEC", 3}, {"Y-DEC", 12}, {"A-DEC", 12}};
  const std::map<std::string, std::string> older_names{{"T", "min"}, {"L", "ms"}, {"U", "us"}, {"N", "ns"}};
  if (months.contains(frequency)) return {Kind::timestamp, 1, 0, months.at(frequency)};
  if (frequency == "W-SUN") return {Kind::timestamp, 7 * one_day, -10 * one_day};
  const auto unit =
      parse_unit(older_names.contains(frequency) ? older_names.at(frequency) : lower_case(frequency));
  return unit ? ColumnType{Kind::timestamp, *unit} : ColumnType{Kind::unsupported};
}

/// Parquet has no types for durations and periods, so writers store them as integers or as times of day, and
/// put their meaning into the metadata. `field` is the column in Arrow's schema, or null. A timestamp without
/// a zone counts as UTC, as it does in text.
ColumnType type_of(const parquet::ColumnDescriptor& column, const arrow::Field* field,
                   const parquet::FileMetaData& metadata) {
  const parquet::LogicalType& type = *column.logical_type();
  if (column.max_repetition_level() > 0 || type.ToString() == "Float16" ||
      (type.is_decimal() && column.type_precision() > 38))
    return {Kind::unsupported};
  if (type.is_interval()) return {Kind::duration};
  const bool is_plain = type.is_none() || type.is_int() || type.is_time();
  const bool is_whole = is_plain && (column.physical_type() == parquet::Type::INT64 ||
                                     column.physical_type() == parquet::Type::INT32);
  const std::string in_pandas =
      is_whole ? described(metadata, "pandas", "field_name", column.name(), "numpy_type") : "";
  const std::string in_spark = is_whole ? described(metadata, "org.apache.spark.sql.parquet.row.metadata",
                                                    "name", column.name(), "type")
                                        : "";
  if (in_pandas.starts_with("period[")) return type_of_periods(in_pandas.substr(7, in_pandas.size() - 8));
  if (in_spark.starts_with("interval"))
    return column.physical_type() == parquet::Type::INT64 ? ColumnType{Kind::duration, 1000}
                                                          : ColumnType{Kind::unsupported};
  if (column.physical_type() == parquet::Type::INT96) return {Kind::timestamp};
  if (const auto* stamp = dynamic_cast<const parquet::TimestampLogicalType*>(&type))
    return {Kind::timestamp, nanoseconds_in(stamp->time_unit())};
  if (const auto* clock = dynamic_cast<const parquet::TimeLogicalType*>(&type))
    return {in_pandas.starts_with("timedelta") ? Kind::duration : Kind::time_of_day,
            nanoseconds_in(clock->time_unit())};
  if (type.is_date()) return {Kind::date, one_day};
  if (column.physical_type() == parquet::Type::FLOAT || column.physical_type() == parquet::Type::DOUBLE)
    return {Kind::real};
  if (field == nullptr || field->type()->id() != arrow::Type::DURATION ||
      column.physical_type() != parquet::Type::INT64 || type.is_decimal())
    return {};
  // These are in the order of Arrow's enumeration.
  constexpr std::array<std::int64_t, 4> units{one_second, 1'000'000, 1000, 1};
  return {Kind::duration, units.at(static_cast<const arrow::DurationType&>(*field->type()).unit())};
}

/// Turns the values of one column of a row group into `ParquetCells`.
class ColumnDecoder {
 public:
  ColumnDecoder(std::shared_ptr<parquet::ColumnReader> reader, ColumnType type)
      : _reader(std::move(reader)),
        _column(*_reader->descr()),
        _type(type),
        _is_decimal(_column.logical_type()->is_decimal()),
        _is_string(_column.logical_type()->is_string()),
        _is_uuid(_column.logical_type()->is_UUID()) {
    const auto* integer = dynamic_cast<const parquet::IntLogicalType*>(_column.logical_type().get());
    _is_unsigned = integer != nullptr && !integer->is_signed();
  }

  void skip(std::int64_t rows) {
    with_typed_reader([&](auto& reader) {
      if (reader.Skip(rows) != rows) fail_on_early_end();
    });
  }

  /// Returns the next `rows` cells.
  ParquetCells read(std::int64_t rows) {
    _text_size = 0;
    if (_type.kind == Kind::text) _ends.reserve(static_cast<std::size_t>(rows));
    with_typed_reader([&](auto& reader) {
      while (rows > 0) rows -= read_batch(reader, rows);
    });
    std::fill_n(room_for(text_padding), text_padding, '\0');
    _cells.texts = Texts(std::exchange(_bytes, Buffer<char>(_bytes.size())), std::exchange(_ends, {}));
    return std::exchange(_cells, {});
  }

 private:
  [[noreturn]] static void fail_on_early_end() {
    throw parquet::ParquetException("a column has fewer values than its row group has rows");
  }

  /// Calls `work` with the reader as the class of its physical type.
  template <class Work>
  void with_typed_reader(Work work) {
    switch (_reader->type()) {
      case parquet::Type::BOOLEAN:
        return work(static_cast<parquet::BoolReader&>(*_reader));
      case parquet::Type::INT32:
        return work(static_cast<parquet::Int32Reader&>(*_reader));
      case parquet::Type::INT64:
        return work(static_cast<parquet::Int64Reader&>(*_reader));
      case parquet::Type::INT96:
        return work(static_cast<parquet::Int96Reader&>(*_reader));
      case parquet::Type::FLOAT:
        return work(static_cast<parquet::FloatReader&>(*_reader));
      case parquet::Type::DOUBLE:
        return work(static_cast<parquet::DoubleReader&>(*_reader));
      case parquet::Type::BYTE_ARRAY:
        return work(static_cast<parquet::ByteArrayReader&>(*_reader));
      default:  // Arrow makes no reader of any other type.
        return work(static_cast<parquet::FixedLenByteArrayReader&>(*_reader));
    }
  }

  /// Appends up to `rows` cells of one page, and returns their number. Arrow leaves out the nulls, whose
  /// definition levels are below the greatest. A column that cannot have nulls has no levels.
  template <class Stored>
  std::int64_t read_batch(parquet::TypedColumnReader<Stored>& reader, std::int64_t rows) {
    constexpr std::int64_t batch_rows = 1024;
    std::array<std::int16_t, batch_rows> levels;
    std::array<typename Stored::c_type, batch_rows> values;
    std::int64_t found = 0;
    rows = reader.ReadBatch(std::min(rows, batch_rows), levels.data(), nullptr, values.data(), &found);
    if (rows <= 0) fail_on_early_end();
    const std::int16_t present = _column.max_definition_level();
    if (found != (present == 0 ? rows : std::count(levels.begin(), levels.begin() + rows, present)))
      throw parquet::ParquetException("a page has fewer values than its levels say");
    for (std::size_t row = 0, next = 0; row < static_cast<std::size_t>(rows); ++row) {
      if (found == rows || levels[row] == present) {
        append(values[next++]);
      } else {
        append_null();
      }
    }
    return rows;
  }

  /// Returns where to write the next text, of up to `size` bytes. Digits are written in place, because
  /// copying them afterwards would take as long again.
  char* room_for(std::size_t size) {
    if (_text_size + size > _bytes.size()) _bytes.resize(2 * (_text_size + size));
    return _bytes.data() + _text_size;
  }

  /// Completes the text that has been written up to `end`.
  void end_text(const char* end) {
    _text_size = static_cast<std::size_t>(end - _bytes.data());
    _ends.push_back(_text_size);
  }

  [[gnu::always_inline]] void append_text(std::string_view text) {
    char* room = room_for(text.size());
    copy_text(text, room);
    end_text(room + text.size());
  }

  template <std::integral Integer>
  void append_digits(Integer number) {
    constexpr std::size_t longest = 20;
    end_text(fmt::format_to(room_for(longest), FMT_COMPILE("{}"), number));
  }

  void append_null() {
    if (_type.kind == Kind::text) return append_text("");
    if (_type.kind == Kind::real) return _cells.reals.push_back(NAN);
    _cells.times.emplace_back();
  }

  void append(bool value) { append_text(value ? "true" : "false"); }

  template <std::signed_integral Integer>
  void append(Integer value) {
    if (_type.kind != Kind::text) return append_time(value);
    if (_is_decimal) return append_decimal(value);
    if (_is_unsigned) return append_digits(static_cast<std::make_unsigned_t<Integer>>(value));
    append_digits(value);
  }

  /// DuckDB writes `infinity` as the greatest value. As an end, that means the same as a null.
  template <class Integer>
  void append_time(Integer value) {
    if (value == std::numeric_limits<Integer>::max() || value <= -std::numeric_limits<Integer>::max())
      return append_null();
    _cells.times.push_back(_type.months > 0
                               ? month_start(std::clamp<std::int64_t>(value, -9000, 9000) * _type.months)
                               : _type.origin + Time{value} * _type.unit);
  }

  void append(double value) { _cells.reals.push_back(value); }
  /// A float stands for the shortest decimal that gives it, so that 0.7f is not less than 0.7.
  void append(float value) {
    double meant = value;
    std::array<char, 24> text{};
    if (value != std::floor(value))
      std::from_chars(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr, meant);
    append(meant);
  }

  /// The first two words are the nanoseconds of the day, and the third is its Julian day number.
  void append(const parquet::Int96& value) {
    constexpr std::int64_t julian_1970 = 2'440'588;
    _cells.times.emplace_back(Time{value.value[2] - julian_1970} * one_day +
                              (std::uint64_t{value.value[1]} << 32U | value.value[0]));
  }

  void append(const parquet::ByteArray& value) {
    const std::string_view bytes(reinterpret_cast<const char*>(value.ptr), value.len);
    if (_is_string) return append_text(trimmed(bytes));
    append_bytes(bytes);
  }

  void append(const parquet::FixedLenByteArray& value) {
    if (_type.kind == Kind::duration) {
      // An interval has months, days and milliseconds. A month counts as 30 days, as it does in DuckDB.
      std::array<std::uint32_t, 3> parts{};
      std::memcpy(parts.data(), value.ptr, sizeof parts);
      _cells.times.emplace_back((Time{parts[0]} * 30 + parts[1]) * one_day + Time{parts[2]} * 1'000'000);
      return;
    }
    append_bytes({reinterpret_cast<const char*>(value.ptr), static_cast<std::size_t>(_column.type_length())});
  }

  /// Bytes that are not text, such as hashed phone numbers and UUIDs, are written in hexadecimal.
  void append_bytes(std::string_view bytes) {
    if (_is_decimal) {
      // The number is in two's complement, with its most significant byte first.
      __extension__ unsigned __int128 scaled =
          !bytes.empty() && static_cast<signed char>(bytes[0]) < 0 ? -1 : 0;
      for (const char byte : bytes) scaled = scaled << 8U | static_cast<unsigned char>(byte);
      return append_decimal(static_cast<Int128>(scaled));
    }
    const auto is_control = [](unsigned char c) { return c < ' '; };
    if (!_is_uuid && is_utf8(bytes) && std::ranges::none_of(bytes, is_control) && bytes == trimmed(bytes))
      return append_text(bytes);
    char* digits = room_for(2 * bytes.size() + 4);
    for (const char& byte : bytes) {
      if (const auto k = &byte - bytes.data(); _is_uuid && k >= 4 && k <= 10 && k % 2 == 0) *digits++ = '-';
      *digits++ = "0123456789abcdef"[static_cast<unsigned char>(byte) / 16];
      *digits++ = "0123456789abcdef"[static_cast<unsigned char>(byte) % 16];
    }
    end_text(digits);
  }

  /// `scaled` is the number without its decimal point. Zeros at the end of its fraction are left out.
  void append_decimal(Int128 scaled) {
    const auto scale = static_cast<std::size_t>(_column.type_scale());
    // Databases store long numbers, such as phone numbers, as decimals without a fraction.
    if (const auto whole = static_cast<std::int64_t>(scaled); scale == 0 && whole == scaled)
      return append_digits(whole);
    std::string digits = fmt::format("{:0{}}", scaled < 0 ? -scaled : scaled, scale + 1);
    digits.insert(digits.size() - scale, ".");
    digits.erase(digits.find_last_not_of('0') + 1);
    if (digits.ends_with('.')) digits.pop_back();
    append_text((scaled < 0 ? "-" : "") + digits);
  }

  std::shared_ptr<parquet::ColumnReader> _reader;
  const parquet::ColumnDescriptor& _column;
  ColumnType _type;
  bool _is_decimal;
  bool _is_string;
  bool _is_uuid;
  bool _is_unsigned = false;
  // These hold the cells that `read` has collected so far. The texts are the first `_text_size` of `_bytes`.
  ParquetCells _cells;
  Buffer<char> _bytes;
  Buffer<std::uint64_t> _ends;
  std::size_t _text_size = 0;
};

class ArrowReader final : public ParquetReader {
 public:
  explicit ArrowReader(std::string path) : _path(std::move(path)) {
    guarded([&] {
      // With this pool the pages come from the same heap as all else, whose memory is used again.
      parquet::ReaderProperties properties(arrow::system_memory_pool());
      properties.enable_buffered_stream();    // Otherwise a whole column of a row group is loaded at once.
      properties.set_buffer_size(1U << 14U);  // This is for the headers of pages; their bodies bypass it.
      properties.set_page_checksum_verification(true);
      _file = parquet::ParquetFileReader::OpenFile(_path, /*memory_map=*/false, properties);
      describe_columns(*_file->metadata());
      count_rows(*_file->metadata());
    });
  }

  void start(const RowRange& range, const std::vector<std::size_t>& wanted) override {
    _decoders.clear();
    _wanted = wanted;
    _rows_left = range.end - range.begin;
    guarded([&] {
      _group = _file->RowGroup(static_cast<int>(range.group));
      for (const std::size_t column : wanted)
        _decoders.emplace_back(_group->Column(static_cast<int>(column)), _types[column]).skip(range.begin);
    });
  }

  std::size_t read(std::size_t rows, std::vector<ParquetCells>& cells) override {
    const std::int64_t count = std::min(static_cast<std::int64_t>(rows), _rows_left);
    _rows_left -= count;
    cells.resize(columns.size());
    guarded([&] {
      for (std::size_t k = 0; k < _wanted.size(); ++k) cells[_wanted[k]] = _decoders[k].read(count);
    });
    return static_cast<std::size_t>(count);
  }

 private:
  void describe_columns(const parquet::FileMetaData& metadata) {
    std::shared_ptr<arrow::Schema> schema;
    const bool has_schema =
        parquet::arrow::FromParquetSchema(metadata.schema(), parquet::default_arrow_reader_properties(),
                                          metadata.key_value_metadata(), &schema)
            .ok();
    for (int k = 0; k < metadata.num_columns(); ++k) {
      const parquet::ColumnDescriptor& column = *metadata.schema()->Column(k);
      const std::string name = as_utf8(column.path()->ToDotString());
      _types.push_back(type_of(column, has_schema ? schema->GetFieldByName(name).get() : nullptr, metadata));
      const bool whole =
          column.physical_type() == parquet::Type::INT32 || column.physical_type() == parquet::Type::INT64;
      columns.push_back({name, _types.back().kind,
                         whole && _types.back().kind == Kind::text && !column.logical_type()->is_decimal(),
                         column.physical_type() == parquet::Type::FLOAT});
      columns.back().may_be_duration =
          !has_schema && column.physical_type() == parquet::Type::INT64 && columns.back().is_integer;
    }
  }

  void count_rows(const parquet::FileMetaData& metadata) {
    for (int k = 0; k < metadata.num_row_groups(); ++k)
      group_rows.push_back(metadata.RowGroup(k)->num_rows());
    if (std::ranges::any_of(group_rows,
                            [](std::int64_t rows) { return rows < 0 || rows > 1'000'000'000'000; }) ||
        std::accumulate(group_rows.begin(), group_rows.end(), std::int64_t{0}) != metadata.num_rows())
      throw parquet::ParquetException("its row groups do not add up to its rows");
  }

  template <class Work>
  void guarded(Work work) const {
    try {
      work();
    } catch (const parquet::ParquetException& error) {
      reject_damaged(_path, printable(error.what(), 200).c_str());
    }
  }

  std::string _path;
  std::unique_ptr<parquet::ParquetFileReader> _file;
  std::vector<ColumnType> _types;  // by column
  std::shared_ptr<parquet::RowGroupReader> _group;
  std::vector<std::size_t> _wanted;
  std::vector<ColumnDecoder> _decoders;  // one for each of `_wanted`
  std::int64_t _rows_left = 0;           // in the current range
};

}  // namespace

void temporank_open_parquet(const std::string& path, std::unique_ptr<ParquetReader>& reader) {
  reader = std::make_unique<ArrowReader>(path);
}

}  // namespace temporank::input
