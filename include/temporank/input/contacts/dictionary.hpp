// The distributed dictionary that turns labels into node ids.
//
// A hash of each label picks the one rank that holds it, so no rank stores all labels. To number a list of
// labels, a rank sends each to the rank that holds it, and gets its id back. That rank numbers its labels in
// order of arrival, and finds them in a `KeyTable`.
//
// Short numeric labels, such as phone numbers, come packed into 64 bits (`LabelList`). They are sent
// and compared as integers, which is the fast path. All other labels are sent as text, and compared byte by
// byte when their hashes match.
#pragma once

#include <array>
#include <bit>
#include <span>
#include <string_view>

#include "temporank/base/buffer.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/labels.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::input {

/// Hashes a key. Packed labels are far from random, so they cannot be used as they are. The two halves of a
/// 128-bit product are folded together, so that high bits of the key also affect low bits of the hash. A
/// `KeyTable` uses only the high half of the hash.
inline std::uint64_t scramble(std::uint64_t key) {
  const Unsigned128 product = Unsigned128{key} * 0x9e3779b97f4a7c15ULL;
  return (static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U)) *
         0xbf58476d1ce4e5b9ULL;
}

/// A hash table from 64-bit keys to 32-bit indices, for tables that are far larger than the cache.
///
/// A bucket is one cache line, and holds up to five entries. A key goes to the first bucket with room, from
/// the one that its hash names. The table doubles at three entries a bucket, so about 19 in 20 look-ups, or
/// more, read a single line. The five keys are compared without a branch, because a mispredicted one would
/// also stop the prefetching of the look-ups that follow. Entries are never removed, and several may have the
/// same key. No key may be 0, which marks a free place. Nothing here is collective.
class KeyTable {
 public:
  static constexpr std::uint32_t none = UINT32_MAX;

  /// Returns the first index with this key that `accept` takes, or `none`.
  template <class Accept>
  std::uint32_t find(std::uint64_t key, Accept accept) const {
    for (std::size_t place = first_bucket(key);; place = next_bucket(place)) {
      const Bucket& bucket = _buckets[place];
      for (unsigned bits = bucket.matches(key); bits != 0; bits &= bits - 1) {
        const std::uint32_t index = bucket.indices[std::countr_zero(bits)];
        if (accept(index)) return index;
      }
      if (!bucket.is_full()) return none;
    }
  }
  /// Writes for each key an index that has it, or `none`. It looks only in the key's first bucket, so after a
  /// `none` the caller must ask `find`.
  void find_most(std::span<const std::uint64_t> keys, std::uint32_t* indices) const;
  void insert(std::uint64_t key, std::uint32_t index);

 private:
  static constexpr std::size_t bucket_capacity = 5;
  struct Bucket {
    std::array<std::uint64_t, bucket_capacity> keys{};
    /// The last is always `none`, which is the answer if no key matches.
    std::array<std::uint32_t, bucket_capacity + 1> indices{none, none, none, none, none, none};

    bool is_full() const { return keys.back() != 0; }
    /// Bit k of the result says whether entry k has this key.
    unsigned matches(std::uint64_t key) const {
      unsigned bits = 0;
      for (std::size_t k = bucket_capacity; k-- > 0;) bits = 2 * bits + static_cast<unsigned>(keys[k] == key);
      return bits;
    }
  };
  static_assert(sizeof(Bucket) == 64);

  /// This maps 32 bits h to the range [0, n) as h * n / 2^32, which needs no division.
  std::size_t first_bucket(std::uint64_t key) const {
    return (scramble(key) >> 32U) * _buckets.size() >> 32U;
  }
  std::size_t next_bucket(std::size_t place) const { return (place + 1) & (_buckets.size() - 1); }
  void place_entry(std::uint64_t key, std::uint32_t index);

  /// They are a power of two in number. A large `Buffer` starts at a cache line.
  Buffer<Bucket> _buckets = Buffer<Bucket>(256, Bucket{});
  std::size_t _size = 0;
};

/// Gives every distinct label one node id.
class Dictionary {
 public:
  explicit Dictionary(const parallel::Comm& comm);
  /// Returns the id of each label. A label that no rank has seen before gets a new id. Collective.
  Buffer<NodeId> number(const LabelList& labels);
  /// Does the same for any number of labels, a slice at a time. Collective.
  Buffer<NodeId> number_all(const Texts& labels);
  /// The number of labels that this rank holds so far.
  std::size_t size() const { return _labels.size(); }
  const Texts& labels() const { return _labels; }
  /// Frees the hash table, and returns the labels that this rank holds, by `NodeMap::index`. Collective.
  Texts finish() &&;

 private:
  /// These two send each label to the rank that holds it, and return the ids. Collective.
  Buffer<NodeId> number_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> number_texts(const Texts& texts);
  /// These two look up labels in this rank's own table, and add those that are new.
  Buffer<NodeId> find_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> find_texts(const Texts& texts);
  /// Gives a new label the next index, and returns that.
  std::uint32_t add(std::uint64_t key, std::string_view label);

  NodeMap _node_map;
  KeyTable _indices;  // in `_labels`, by the key of `LabelList`, or by the hash of any other label
  Texts _labels;
};

}  // namespace temporank::input
