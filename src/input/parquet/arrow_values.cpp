// The kind of each of Parquet's types, and the conversion of its values.
#include "temporank/input/parquet/arrow_values.hpp"

#include <fmt/format.h>
#include <parquet/exception.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"

namespace temporank::input {
namespace {

using Kind = ParquetColumn::Kind;

/// The values of so many rows stay in the cache.
constexpr std::size_t batch_rows = 1024;

ParquetText text_of(std::string_view text) {
  return {static_cast<std::uint32_t>(text.size()), text.data()};
}

template <class Stored, class Value, class Convert>
void convert_all(std::span<const Stored> stored, Buffer<Value>& values, Convert convert) {
  values.resize(stored.size());
  std::ranges::transform(stored, values.data(), convert);
}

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

}  // namespace

ParquetColumn describe_column(const parquet::ColumnDescriptor& column) {
  const parquet::LogicalType& type = *column.logical_type();
  const parquet::Type::type stored = column.physical_type();
  const std::string name = as_utf8(column.path()->ToDotString());
  if (column.max_repetition_level() > 0 || type.is_interval() || type.ToString() == "Float16" ||
      (type.is_decimal() && column.type_precision() > 38))
    return {name};
  if (stored == parquet::Type::INT96) return {name, Kind::timestamp};
  if (const auto* stamp = dynamic_cast<const parquet::TimestampLogicalType*>(&type))
    return {name, Kind::timestamp, nanoseconds_in(stamp->time_unit())};
  if (const auto* clock = dynamic_cast<const parquet::TimeLogicalType*>(&type))
    return {name, Kind::time_of_day, nanoseconds_in(clock->time_unit())};
  if (type.is_date()) return {name, Kind::date, one_day};
  if (type.is_decimal()) return {name, is_whole_decimal(column) ? Kind::integer : Kind::text};
  if (stored == parquet::Type::INT64 && is_unsigned(column)) return {name, Kind::unsigned_integer};
  if (stored == parquet::Type::INT32 || stored == parquet::Type::INT64) return {name, Kind::integer};
  return {name, stored == parquet::Type::FLOAT || stored == parquet::Type::DOUBLE ? Kind::real : Kind::text};
}

ColumnDecoder::ColumnDecoder(OpenColumn column, Kind kind)
    : _reader(std::move(column.reader)),
      _column(*_reader->descr()),
      _kind(kind),
      _is_decimal(_column.logical_type()->is_decimal()),
      _is_whole_decimal(is_whole_decimal(_column)),
      _is_unsigned(is_unsigned(_column)),
      _is_string(_column.logical_type()->is_string()),
      _is_uuid(_column.logical_type()->is_UUID()) {
  for (auto rows = static_cast<std::size_t>(column.early_rows); rows > 0; rows -= _size) take(prepare(rows));
}

/// The first two words are the nanoseconds of the day, and the third is its Julian day number.
void ColumnDecoder::convert_int96(std::span<const parquet::Int96> stored) {
  const auto time_of = [](const parquet::Int96& value) {
    constexpr std::int64_t julian_1970 = 2'440'588;
    return Time{value.value[2] - julian_1970} * one_day +
           (std::uint64_t{value.value[1]} << 32U | value.value[0]);
  };
  bool all_fit = true;
  convert_all(stored, _integers, [&](const parquet::Int96& value) {
    const Time time = time_of(value);
    all_fit = all_fit && time == static_cast<std::int64_t>(time);
    return static_cast<std::int64_t>(time);
  });
  if (all_fit) return;
  _integers.clear();
  convert_all(stored, _times, time_of);
}

void ColumnDecoder::append_decimal(Time scaled) {
  if (_is_whole_decimal) return _integers.push_back(static_cast<std::int64_t>(scaled));
  const auto scale = static_cast<std::size_t>(_column.type_scale());
  std::string digits = fmt::format("{:0{}}", scaled < 0 ? -scaled : scaled, scale + 1);
  if (scale > 0) digits.insert(digits.size() - scale, ".");
  if (scale > 0) digits.erase(digits.find_last_not_of('0') + 1);
  if (digits.ends_with('.')) digits.pop_back();
  _written.push_back((scaled < 0 ? "-" : "") + digits);
}

/// Bytes that are not text, such as hashed phone numbers and UUIDs, are written in hexadecimal.
void ColumnDecoder::append_bytes(const std::uint8_t* first, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(first), size);
  if (_is_decimal) {
    __extension__ unsigned __int128 scaled =
        !text.empty() && static_cast<signed char>(text[0]) < 0 ? -1 : 0;  // Two's complement, big-endian.
    for (const char byte : text) scaled = scaled << 8U | static_cast<unsigned char>(byte);
    return append_decimal(static_cast<Time>(scaled));
  }
  const auto is_control = [](unsigned char c) { return c < ' '; };
  if (!_is_uuid && is_utf8(text) && std::ranges::none_of(text, is_control) && text == trimmed(text))
    return _written.push_back(text);
  char* digits = _written.push_blank(2 * text.size());
  for (const char byte : text) {
    *digits++ = "0123456789abcdef"[static_cast<unsigned char>(byte) / 16];
    *digits++ = "0123456789abcdef"[static_cast<unsigned char>(byte) % 16];
  }
}

/// Fills the array of the column's kind, or `_written`.
template <class Value>
void ColumnDecoder::convert(std::span<const Value> stored) {
  if constexpr (std::is_same_v<Value, bool>) {
    convert_all(stored, _texts, [](bool value) { return text_of(value ? "true" : "false"); });
  } else if constexpr (std::is_floating_point_v<Value>) {
    _reals.assign(stored.begin(), stored.end());
  } else if constexpr (std::is_integral_v<Value>) {
    if (_is_decimal && !_is_whole_decimal) {
      for (const Value value : stored) append_decimal(value);
    } else if (_is_unsigned) {
      convert_all(stored, _integers,
                  [](Value value) { return static_cast<std::make_unsigned_t<Value>>(value); });
    } else {
      _integers.assign(stored.begin(), stored.end());
    }
  } else if constexpr (std::is_same_v<Value, parquet::Int96>) {
    convert_int96(stored);
  } else if constexpr (std::is_same_v<Value, parquet::ByteArray>) {
    for (const Value& value : stored) append_bytes(value.ptr, value.len);
  } else {
    const auto length = static_cast<std::size_t>(_column.type_length());
    for (const Value& value : stored) append_bytes(value.ptr, length);
  }
}

/// Moves the values of the rows that are not null to their places.
template <class Value>
void ColumnDecoder::insert_nulls(Buffer<Value>& values) const {
  std::size_t left = values.size();
  values.resize(_size);
  for (std::size_t row = _size; row > left; --row)
    values[row - 1] = _missing[row - 1] != 0 ? Value{} : values[--left];
}

/// Returns room for Arrow to decode into. That is the array of the column's kind if the values need no
/// conversion, and else `_stored`.
template <class Value>
Value* ColumnDecoder::place_for(std::size_t rows) {
  static_assert(sizeof(ParquetText) == sizeof(parquet::ByteArray) &&
                offsetof(ParquetText, size) == offsetof(parquet::ByteArray, len) &&
                offsetof(ParquetText, data) == offsetof(parquet::ByteArray, ptr));
  const auto room_in = [](auto& buffer, std::size_t count) {
    buffer.resize(count);
    return reinterpret_cast<Value*>(buffer.data());
  };
  if (std::is_same_v<Value, std::int64_t> && _kind != Kind::text) return room_in(_integers, rows);
  if (std::is_same_v<Value, double>) return room_in(_reals, rows);
  if (std::is_same_v<Value, parquet::ByteArray> && _is_string) return room_in(_texts, rows);
  return room_in(_stored, rows * sizeof(Value));
}

/// Decodes a batch of a column whose physical type is `Stored`. Arrow leaves out the nulls, which the
/// definition levels mark.
template <class Stored>
void ColumnDecoder::decode(std::size_t rows) {
  using Value = typename Stored::c_type;
  std::array<std::int16_t, batch_rows> levels;
  auto* place = place_for<Value>(rows);
  std::int64_t found = 0;
  const std::int64_t read = static_cast<parquet::TypedColumnReader<Stored>&>(*_reader).ReadBatch(
      static_cast<std::int64_t>(rows), levels.data(), nullptr, place, &found);
  if (read <= 0) throw parquet::ParquetException("a column has fewer values than its row group has rows");
  _size = static_cast<std::size_t>(read);
  const auto count = static_cast<std::size_t>(found);
  if (static_cast<void*>(place) == _stored.data()) convert(std::span<const Value>(place, count));
  _integers.resize(std::min(_integers.size(), count));
  _reals.resize(std::min(_reals.size(), count));
  _texts.resize(std::min(_texts.size(), count));
  for (std::size_t k = 0; k < _written.size(); ++k) _texts.push_back(text_of(_written[k]));
  if (count == _size) return;
  const std::int16_t present = _column.max_definition_level();
  convert_all(std::span<const std::int16_t>(levels.data(), _size), _missing,
              [&](std::int16_t level) { return level != present; });
  if (present == 0 || std::ranges::count(_missing, 0) != found)
    throw parquet::ParquetException("a page has fewer values than its levels say");
  if (_kind == Kind::text) return insert_nulls(_texts);
  if (_kind == Kind::real) return insert_nulls(_reals);
  _times.empty() ? insert_nulls(_integers) : insert_nulls(_times);
}

std::size_t ColumnDecoder::prepare(std::size_t rows) {
  if (pending() > 0) return std::min(rows, pending());
  _integers.clear();
  _reals.clear();
  _texts.clear();
  _times.clear();
  _missing.clear();
  _written.clear();
  // These are in the order of the physical types in Parquet's enumeration.
  constexpr std::array decoders{
      &ColumnDecoder::decode<parquet::BooleanType>,   &ColumnDecoder::decode<parquet::Int32Type>,
      &ColumnDecoder::decode<parquet::Int64Type>,     &ColumnDecoder::decode<parquet::Int96Type>,
      &ColumnDecoder::decode<parquet::FloatType>,     &ColumnDecoder::decode<parquet::DoubleType>,
      &ColumnDecoder::decode<parquet::ByteArrayType>, &ColumnDecoder::decode<parquet::FLBAType>};
  (this->*decoders.at(_reader->type()))(std::min(rows, batch_rows));
  _taken = 0;
  return _size;
}

ParquetValues ColumnDecoder::take(std::size_t rows) {
  const std::size_t first = std::exchange(_taken, _taken + rows);
  const auto part = [&](const auto& all) {
    return all.empty() ? std::span(all) : std::span(all).subspan(first, rows);
  };
  return {part(_integers), part(_reals), part(_texts), part(_times), part(_missing)};
}

}  // namespace temporank::input
