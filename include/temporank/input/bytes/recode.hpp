// A stream that converts the text of another stream to UTF-8, through iconv.
#pragma once

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

/// `text` converted from `encoding`, which is a name that iconv knows. The result keeps the name of `text`.
std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding);

}  // namespace temporank::input
