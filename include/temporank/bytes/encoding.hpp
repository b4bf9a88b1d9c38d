// Telling text from other files, and its encoding.
#pragma once

#include <string>
#include <string_view>

namespace temporank::bytes {

bool is_utf8(std::string_view text);
std::string from_windows_1252(std::string_view text);
/// `text` if it is UTF-8, or else its reading as Windows-1252.
std::string as_utf8(std::string_view text);

/// The iconv name of UTF-16 or UTF-32, if a file that starts with `start` is in one; otherwise empty.
std::string wide_encoding(std::string_view start);
/// What a file that starts with `start` is, such as "a Parquet file", if it is not a text table.
std::string foreign_format(std::string_view start);

}  // namespace temporank::bytes
