// The look-up of many keys at once, and the growth of the table.
#include "temporank/input/contacts/key_table.hpp"

namespace temporank::input {

void KeyTable::find_most(std::span<const std::uint64_t> keys, std::uint32_t* indices) const {
  constexpr std::size_t ahead = 32;
  const Bucket* buckets = _buckets.data();
  // Until its key's turn comes, an element of `indices` holds the number of the bucket.
  for (std::size_t k = 0; k < keys.size(); ++k)
    indices[k] = static_cast<std::uint32_t>(first_bucket(keys[k]));
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (k + ahead < keys.size()) __builtin_prefetch(&buckets[indices[k + ahead]]);
    const Bucket& bucket = buckets[indices[k]];
    indices[k] = bucket.indices[std::countr_zero(bucket.matches(keys[k]) | 1U << bucket_capacity)];
  }
}

void KeyTable::place_entry(std::uint64_t key, std::uint32_t index) {
  std::size_t place = first_bucket(key);
  while (_buckets[place].is_full()) place = next_bucket(place);
  Bucket& bucket = _buckets[place];
  const auto entry = static_cast<std::size_t>(std::countr_zero(bucket.matches(0)));
  bucket.keys[entry] = key;
  bucket.indices[entry] = index;
}

void KeyTable::insert(std::uint64_t key, std::uint32_t index) {
  place_entry(key, index);
  if (++_size <= 3 * _buckets.size()) return;
  for (const Bucket& old : std::exchange(_buckets, Buffer<Bucket>(2 * _buckets.size(), Bucket{}))) {
    for (std::size_t k = 0; k < bucket_capacity && old.keys[k] != 0; ++k)
      place_entry(old.keys[k], old.indices[k]);
  }
}

}  // namespace temporank::input
