// Parses a real number in the same way with every version of fast_float.
#pragma once

#include <fast_float/fast_float.h>

#include <optional>
#include <string_view>

namespace temporank::input {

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
