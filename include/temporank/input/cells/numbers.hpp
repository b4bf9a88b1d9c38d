// Parses the numbers and dates of usual rows quickly. Whole numbers and dates are converted with 64-bit
// arithmetic, eight digits at a time. Whole words are loaded for that, so `text_padding` readable bytes must
// follow the text.
#pragma once

#include <fast_float/fast_float.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "temporank/base/processor.hpp"
#include "temporank/input/cells/dates.hpp"

namespace temporank::input {

/// Sets `value` to the number in the first `count` bytes of `text`, and returns false if they are not all
/// digits. `count` is from 1 to 8. All eight bytes are loaded, and converted together in one little-endian
/// word.
[[gnu::always_inline]] inline bool parse_digits(const char* text, std::size_t count, std::uint64_t& value) {
  value = load_word(text);
  // The XOR turns '0' to '9' into 0 to 9. The shift drops the bytes after the number, and adds leading zeros.
  value = (value ^ 0x3030303030303030ULL) << (8 * (8 - count));
  // A byte is at most 9 if it stays below 16 when 6 is added.
  const bool digits = ((value | (value + 0x0606060606060606ULL)) & 0xF0F0F0F0F0F0F0F0ULL) == 0;
  // Neighbouring digits are combined into numbers of two digits, then four, then eight.
  value = (value * 10 + (value >> 8U)) & 0x00FF00FF00FF00FFULL;
  value = (value * 100 + (value >> 16U)) & 0x0000FFFF0000FFFFULL;
  value = (value * 10000 + (value >> 32U)) & 0xFFFFFFFFULL;
  return digits;
}

/// Sets `whole` to the number in `text`, and returns false unless that is 1 to 16 digits. Up to seven bytes
/// after the text are read.
[[gnu::always_inline]] inline bool parse_whole(std::string_view text, std::int64_t& whole) {
  const std::size_t size = text.size();
  std::uint64_t high = 0;
  std::uint64_t low = 0;
  const bool digits = size > 8 ? size <= 16 && parse_digits(text.data(), size - 8, high) &&
                                     parse_digits(text.data() + size - 8, 8, low)
                               : size > 0 && parse_digits(text.data(), size, low);
  whole = static_cast<std::int64_t>(high * 100'000'000 + low);
  return digits;
}

/// Parses dates of exactly the form 2024-03-01T09:30:00, in which a blank may stand for the T, and a Z may
/// follow. It keeps the last day, since the next row usually has the same.
class IsoDateParser {
 public:
  /// Sets `seconds` to those since 1970, and returns false for any other text.
  [[gnu::always_inline]] bool parse(std::string_view text, std::int64_t& seconds) {
    if (text.size() != 19 && (text.size() != 20 || text[19] != 'Z')) return false;
    if (std::memcmp(text.data(), _day.data(), _day.size()) != 0 && !change_day(text)) return false;
    std::uint64_t clock = load_word(text.data() + 11);
    clock ^= 0x30303A30303A3030ULL;  // "00:00:00", which leaves the digits' values, and zeros for the colons
    if (((clock | (clock + 0x06060F06060F0606ULL)) & 0xF0F0F0F0F0F0F0F0ULL) != 0) return false;
    clock = clock * 10 + (clock >> 8U);  // Bytes 0, 3 and 6 now hold the hours, minutes and seconds.
    const std::uint64_t hours = clock & 255U;
    const std::uint64_t minutes = clock >> 24U & 255U;
    const std::uint64_t rest = clock >> 48U & 255U;
    seconds = _midnight + static_cast<std::int64_t>(3600 * hours + 60 * minutes + rest);
    return hours < 24 && minutes < 60 && rest < 60;
  }

 private:
  [[gnu::noinline]] bool change_day(std::string_view text) {
    const bool iso = text[4] == '-' && text[7] == '-' && (text[10] == 'T' || text[10] == ' ');
    const std::optional<Time> midnight = iso ? parse_iso_day(text.substr(0, 10)) : std::nullopt;
    if (!midnight) return false;
    text.copy(_day.data(), _day.size());
    _midnight = static_cast<std::int64_t>(*midnight / one_day) * 86'400;
    return true;
  }

  std::array<char, 11> _day{'1', '9', '7', '0', '-', '0',
                            '1', '-', '0', '1', 'T'};  // with the character after it
  std::int64_t _midnight = 0;
};

/// Returns the number that is all of `text`, which may start with a plus sign, and may be NaN. One beyond the
/// range of doubles gives 0 or infinity; newer versions of fast_float call that an error, and older ones do
/// not.
inline std::optional<double> parse_real(std::string_view text, char decimal_mark = '.') {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = fast_float::from_chars_advanced(
      text.data(), end, value, fast_float::parse_options(fast_float::chars_format::general, decimal_mark));
  return parsed.ec != std::errc::invalid_argument && parsed.ptr == end ? std::optional(value) : std::nullopt;
}

}  // namespace temporank::input
