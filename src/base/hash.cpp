// The one hash that needs the xxHash library.
#include "temporank/base/hash.hpp"

#include <xxhash.h>

namespace temporank {
inline namespace base {

std::uint64_t hash_text(std::string_view text, std::uint64_t seed) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

}  // namespace base
}  // namespace temporank
