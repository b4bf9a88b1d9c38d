// Takes most repeats out of a list of keys before it is sent, so that a frequent key costs one message.
//
// Repeats are found through a small direct-mapped cache of recent keys. A frequent key stays in it, and a
// repeat that it misses costs only one more value in a message. Nothing here is collective.
#pragma once

#include <array>
#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/base/hash.hpp"

namespace temporank::parallel {

/// `Key` is an unsigned integer, and no key may have all its bits set.
template <class Key>
struct MostlyDistinct {
  explicit MostlyDistinct(std::span<const Key> list) : keys(list.size() + 1), slots(list.size()) {
    struct Seen {
      Key key = ~Key{0};
      std::uint32_t slot = 0;
    };
    constexpr unsigned bits = 11;  // So many entries fit in the processor's first-level cache.
    std::array<Seen, std::size_t{1} << bits> cache{};
    std::uint32_t count = 0;
    for (std::size_t k = 0; k < list.size(); ++k) {
      const Key key = list[k];
      Seen& seen = cache[hash_to_bits(key, bits)];
      // The key is always written to the end of the list, which grows over it only if it is new. That needs
      // no branch.
      const std::uint32_t fresh = seen.key != key ? 1 : 0;
      seen = {key, seen.slot + ((count - seen.slot) & (0U - fresh))};
      keys[count] = key;
      count += fresh;
      slots[k] = seen.slot;
    }
    keys.resize(count);
  }

  /// Takes a value for each of `keys`, and returns one for each key of the original list.
  template <class T>
  Buffer<T> expand(const Buffer<T>& values) const {
    Buffer<T> all(slots.size());
    for (std::size_t k = 0; k < all.size(); ++k) all[k] = values[slots[k]];
    return all;
  }

  Buffer<Key> keys;
  Buffer<std::uint32_t> slots;  // for each key of the original list, its index in `keys`
};

}  // namespace temporank::parallel
