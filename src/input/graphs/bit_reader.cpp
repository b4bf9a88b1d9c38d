// The rare paths of the bit reader.
#include "temporank/input/graphs/bit_reader.hpp"

#include "temporank/base/error.hpp"

namespace temporank::input {

void BitReader::refill(int needed) {
  std::string_view text = _stream->fill(0);
  if (text.size() < 8) text = _stream->fill(1U << 17U);
  std::size_t used = 0;
  for (; _count <= 55 && used < text.size(); _count += 8)
    _buffer |= std::uint64_t{static_cast<unsigned char>(text[used++])} << static_cast<unsigned>(56 - _count);
  _stream->consume(used);
  if (_count < needed) reject("it ends early");
}

int BitReader::checked_length(std::int64_t bits) {
  if (bits > 60) reject("it holds a number of over 60 bits");
  return static_cast<int>(bits);
}

void BitReader::skip_to(std::int64_t target) {
  if (target < position()) reject("an offset lies within a list");
  while (position() < target) bits(static_cast<int>(std::min<std::int64_t>(32, target - position())));
}

}  // namespace temporank::input
