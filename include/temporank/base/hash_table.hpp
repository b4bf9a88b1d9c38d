// A hash table for keys that are integers or pairs of integers, such as nodes and links.
//
// It uses open addressing with linear probing: keys and values lie in one array, and a search walks from the
// slot that the key's hash picks to the first that holds the key or is free. An operation takes constant
// expected time, and mostly one cache miss. Unlike `std::unordered_map`, it allocates nothing for a key, so
// it can serve loops over all contacts. Keys cannot be removed one by one.
#pragma once

#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>
#include <variant>

#include "temporank/base/buffer.hpp"
#include "temporank/base/hash.hpp"
#include "temporank/base/processor.hpp"

namespace temporank {
inline namespace base {

/// `Key` is an integer type of up to 64 bits, or a `std::array` of two. The key with all bits set marks a
/// free slot, and must not be used. Without a `Value`, the table is a set.
template <class Key, class Value = std::monostate>
class HashTable {
 public:
  struct Entry {
    Key key;
    [[no_unique_address]] Value value;
  };

  /// The table grows before more than the share `max_load` of its slots is in use. A higher load saves memory
  /// and makes searches longer.
  explicit HashTable(double max_load = 0.5) : _max_load(max_load) {}

  std::size_t size() const { return _size; }

  /// Empties the table, and makes room for `expected` keys. It reuses its memory, and the cost follows
  /// `expected`, however large the table was before.
  void reset(std::size_t expected) {
    _slots.assign(static_cast<std::size_t>(static_cast<double>(expected) / _max_load) + 2, {free_key(), {}});
    _capacity = expected;
    _size = 0;
  }

  /// Adds `key` with `value`, unless the key is there already. Returns the key's value in the table, which
  /// stays in place until the next insertion, and whether the key is new.
  std::pair<Value&, bool> insert(Key key, Value value = {}) {
    make_room(1);
    const auto found = claim(key, first_slot(key));
    if (found.second) found.first = value;
    return found;
  }

  /// Calls `visit(k, value, is_new)` for each k below `count`, in order, with a reference to the value of
  /// `key(k)`. A new key is added with the value `Value{}`. This is faster than many calls of `insert`,
  /// because the slots are prefetched. `key` is called more than once for each k.
  template <class Keys, class Visit>
  void insert_all(std::size_t count, Keys key, Visit visit) {
    constexpr std::size_t ahead = 24;
    make_room(count);
    const auto find_start = [&](std::size_t k) {
      if (k + ahead < count) {
        const Entry* soon = &_slots[first_slot(key(k + ahead))];
        __builtin_prefetch(soon);
        __builtin_prefetch(soon + 1);
      }
      return first_slot(key(k));
    };
    for_each_read_ahead(0, count, find_start, [&](std::size_t k, std::size_t slot) {
      const auto [value, is_new] = claim(key(k), slot);
      visit(k, value, is_new);
    });
  }

  /// Returns the entries in no particular order, and frees the table.
  Buffer<Entry> take() {
    // The slots are compacted in place. Free ones are copied too and then overwritten, which saves a branch.
    Buffer<Entry> slots = std::exchange(_slots, {});
    std::size_t count = 0;
    for_each_read_ahead(
        0, slots.size(), [&](std::size_t k) { return difference(slots[k].key, free_key()) != 0; },
        [&](std::size_t k, bool used) {
          slots[count] = slots[k];
          count += used ? 1 : 0;
        });
    _size = _capacity = 0;
    return {slots.data(), slots.data() + count};
  }

 private:
  static constexpr bool is_pair = !std::is_integral_v<Key>;

  static constexpr Key free_key() {
    if constexpr (is_pair) {
      return {~typename Key::value_type{0}, ~typename Key::value_type{0}};
    } else {
      return ~Key{0};
    }
  }
  /// Is 0 exactly if the keys are equal.
  static std::uint64_t difference(Key a, Key b) {
    if constexpr (is_pair) {
      return static_cast<std::uint64_t>((a[0] ^ b[0]) | (a[1] ^ b[1]));
    } else {
      return static_cast<std::uint64_t>(a ^ b);
    }
  }
  std::size_t first_slot(Key key) const {
    if constexpr (is_pair) {
      return hash_to_range(hash_pair(key[0], key[1]), _slots.size());
    } else {
      return hash_to_range(hash_to_bits(key, 64), _slots.size());
    }
  }

  /// Finds the entry of `key` from `slot` on, or takes a free slot for it. There must be room.
  std::pair<Value&, bool> claim(Key key, std::size_t slot) {
    // The minimum is 0 if the slot holds this key or is free. Both cases thus share one branch, which the
    // processor can predict.
    while (std::min(difference(_slots[slot].key, key), difference(_slots[slot].key, free_key())) != 0)
      slot = slot + 1 == _slots.size() ? 0 : slot + 1;
    const bool is_new = difference(std::exchange(_slots[slot].key, key), key) != 0;
    _size += is_new ? 1 : 0;
    return {_slots[slot].value, is_new};
  }

  void make_room(std::size_t more) {
    if (_size + more <= _capacity) return;
    const Buffer<Entry> old = take();
    reset(std::max<std::size_t>(2 * (old.size() + more), 16));
    for (const Entry& entry : old) claim(entry.key, first_slot(entry.key)).first = entry.value;
  }

  double _max_load;
  Buffer<Entry> _slots;
  std::size_t _size = 0;
  std::size_t _capacity = 0;  // the keys that fit before the table must grow
};

}  // namespace base
}  // namespace temporank
