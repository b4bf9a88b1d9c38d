// Tells from its bytes whether a file is text, and in which encoding, and converts it to UTF-8.
#pragma once

#include <string>
#include <string_view>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

/// True if `text` is well-formed UTF-8, which excludes overlong forms and surrogates.
bool is_utf8(std::string_view text);
/// Whether every byte is below 128.
bool is_ascii(std::string_view text);
/// Converts Windows-1252 to UTF-8. Every byte is accepted.
std::string from_windows_1252(std::string_view text);
/// Returns `text` itself if it is UTF-8, and otherwise converts it from Windows-1252.
std::string as_utf8(std::string_view text);

/// If a file that starts with `start` is in UTF-16 or UTF-32, returns the iconv name of that encoding.
/// Otherwise returns an empty string.
std::string wide_encoding(std::string_view start);
/// If a file that starts with `start` is not a text table, says what it is, such as "a Parquet file", for use
/// in a message. Otherwise returns an empty string.
std::string foreign_format(std::string_view start);

/// `text` converted from `encoding`, which is a name that iconv knows. The result keeps the name of `text`.
std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding);

}  // namespace temporank::input
