// Small helpers for reading and printing text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace temporank::inline base {

inline bool is_blank(char c) {
  return c == ' ' || c == '\t';
}
inline bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
[[gnu::always_inline]] inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}
/// ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

/// Users' text made safe for a terminal: control characters escaped, cut at about `limit` bytes.
std::string printable(std::string_view text, std::size_t limit = 60);

/// The longest prefix of at most `limit` bytes that does not split a UTF-8 character.
std::string_view utf8_prefix(std::string_view text, std::size_t limit);

/// 1234567 as "1,234,567".
std::string grouped(std::int64_t number);
/// "1 node", "2,000 nodes".
std::string counted(std::int64_t number, std::string_view noun);
/// 1.5e9 as "1.5 GB".
std::string bytes_text(double bytes);

}  // namespace temporank::inline base
