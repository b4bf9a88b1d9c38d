// Small helpers for reading and printing text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace temporank {
inline namespace base {

inline bool is_blank(char c) {
  return c == ' ' || c == '\t';
}
inline bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
/// `text` without the spaces and tabs at its ends.
[[gnu::always_inline]] inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}
/// Converts the ASCII letters to lower case, and leaves all other bytes alone, whatever the locale.
std::string lower_case(std::string_view text);

/// Makes text from the input safe to print on a terminal. Control characters are escaped, and text longer
/// than `limit` bytes is cut off with "...".
std::string printable(std::string_view text, std::size_t limit = 60);

/// The longest prefix of at most `limit` bytes that does not split a UTF-8 character.
std::string_view utf8_prefix(std::string_view text, std::size_t limit);

/// Writes 1234567 as "1,234,567".
std::string grouped(std::int64_t number);
/// Writes a number with its noun, in the plural if need be: "1 node", "2,000 nodes".
std::string counted(std::int64_t number, std::string_view noun);
/// Writes a number of bytes to three digits: 1.5e9 as "1.5 GB".
std::string bytes_text(double bytes);

}  // namespace base
}  // namespace temporank
