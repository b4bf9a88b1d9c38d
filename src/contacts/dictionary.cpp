// The hash table of each rank, and the exchanges that take labels to it. The table is usually far larger than
// the cache, so labels are looked up a list at a time, with prefetching.
#include "temporank/contacts/dictionary.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "temporank/base/hash.hpp"
#include "temporank/parallel/distinct.hpp"
#include "temporank/runtime/lockstep.hpp"

namespace temporank::contacts {
namespace {

/// Look-ups miss the cache, so the bucket of each is prefetched this many keys early.
constexpr std::size_t prefetch_distance = 24;

/// Hashes a key. Packed labels are far from random, so they cannot be used as they are. The two halves of a
/// 128-bit product are folded together, so that high bits of the key also affect low bits of the hash.
std::uint64_t scramble(std::uint64_t key) {
  __extension__ using Unsigned128 = unsigned __int128;
  const Unsigned128 product = Unsigned128{key} * 0x9e3779b97f4a7c15ULL;
  return (static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U)) *
         0xbf58476d1ce4e5b9ULL;
}

/// The rank that holds a key. The low half of the hash picks the rank, and the high half picks the bucket
/// there. Both map 32 bits h to the range [0, n) as h * n / 2^32, which needs no division.
std::size_t rank_of_key(std::uint64_t key, int ranks) {
  return (scramble(key) & UINT32_MAX) * static_cast<std::uint64_t>(ranks) >> 32U;
}

/// The key of a label that is not packed. It is odd and below 2^60, so it is neither a key of
/// `tables::LabelList` nor the mark of a free bucket.
std::uint64_t text_key(std::string_view text) {
  return hash_text(text) >> 4U | 1U;
}

}  // namespace

Dictionary::Dictionary(const parallel::Comm& comm) : _node_map(comm), _buckets(1024, Bucket{0, 0}) {}

std::size_t Dictionary::first_bucket(std::uint64_t key) const {
  return (scramble(key) >> 32U) * _buckets.size() >> 32U;
}

std::uint32_t Dictionary::add(std::size_t bucket, std::uint64_t key, std::string_view label) {
  const auto index = static_cast<std::uint32_t>(_labels.size());
  _buckets[bucket] = {key, index};
  _labels.push_back(label);
  if (2 * _labels.size() > _buckets.size()) {
    const Buffer<Bucket> old = std::exchange(_buckets, Buffer<Bucket>(2 * _buckets.size(), Bucket{0, 0}));
    for (const Bucket& entry : old) {
      if (entry.key == 0) continue;
      std::size_t place = first_bucket(entry.key);
      while (_buckets[place].key != 0) place = (place + 1) & (_buckets.size() - 1);
      _buckets[place] = entry;
    }
  }
  return index;
}

Buffer<NodeId> Dictionary::find_packed(std::span<const std::uint64_t> keys) {
  Buffer<NodeId> ids(keys.size());
  std::array<char, 16> text{};
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (k + prefetch_distance < keys.size()) {
      // A bucket may straddle two cache lines, so both its ends are prefetched.
      const char* soon = reinterpret_cast<const char*>(&_buckets[first_bucket(keys[k + prefetch_distance])]);
      __builtin_prefetch(soon);
      __builtin_prefetch(soon + sizeof(Bucket) - 1);
    }
    const std::uint64_t key = keys[k];
    std::size_t bucket = first_bucket(key);
    while (_buckets[bucket].key != key && _buckets[bucket].key != 0)
      bucket = (bucket + 1) & (_buckets.size() - 1);
    ids[k] = _node_map.own_id(_buckets[bucket].key == key
                                  ? _buckets[bucket].index
                                  : add(bucket, key, tables::LabelList::unpack(key, text)));
  }
  return ids;
}

Buffer<NodeId> Dictionary::find_texts(const Texts& texts) {
  Buffer<std::uint64_t> keys(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k) keys[k] = text_key(texts[k]);
  const auto likely_index = [&](std::size_t k) { return _buckets[first_bucket(keys[k])].index; };
  Buffer<NodeId> ids(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) {
    // A look-up reads a bucket, then where its label ends, and then the label's bytes. Each address depends
    // on the read before it, so the three are prefetched at decreasing distances.
    if (k + 3 * prefetch_distance / 2 < keys.size() && _labels.size() > 0) {
      __builtin_prefetch(&_buckets[first_bucket(keys[k + 3 * prefetch_distance / 2])]);
      __builtin_prefetch(&_labels.ends()[likely_index(k + prefetch_distance)]);
      const std::string_view soon = _labels[likely_index(k + prefetch_distance / 2)];
      __builtin_prefetch(soon.data());
      __builtin_prefetch(soon.data() + soon.size() - 1);
    }
    std::size_t bucket = first_bucket(keys[k]);
    while (_buckets[bucket].key != 0 &&
           (_buckets[bucket].key != keys[k] || _labels[_buckets[bucket].index] != texts[k])) {
      bucket = (bucket + 1) & (_buckets.size() - 1);
    }
    ids[k] =
        _node_map.own_id(_buckets[bucket].key != 0 ? _buckets[bucket].index : add(bucket, keys[k], texts[k]));
  }
  return ids;
}

Buffer<NodeId> Dictionary::number_packed(std::span<const std::uint64_t> keys) {
  const parallel::Comm& comm = _node_map.comm();
  if (comm.size() == 1) return find_packed(keys);
  const auto look_up = [&](std::span<const std::uint64_t> sent) {
    const parallel::Router router(comm, sent.size(),
                                  [&](std::size_t k) { return rank_of_key(sent[k], comm.size()); });
    return router.reply(find_packed(router.send([&](std::size_t k) { return sent[k]; })));
  };
  // In a crawl most labels have occurred a few rows before, and in call records few have. The start of the
  // list shows whether it repays to take the repeats out.
  const std::span<const std::uint64_t> start = keys.first(std::min<std::size_t>(keys.size(), 1024));
  if (5 * parallel::MostlyDistinct(start).keys.size() >= 3 * start.size()) return look_up(keys);
  const parallel::MostlyDistinct distinct(keys);
  return distinct.expand(look_up(distinct.keys));
}

Buffer<NodeId> Dictionary::number_texts(const Texts& texts) {
  const parallel::Comm& comm = _node_map.comm();
  if (comm.size() == 1) return find_texts(texts);
  Buffer<std::uint32_t> ranks(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k) {
    ranks[k] = static_cast<std::uint32_t>(rank_of_key(text_key(texts[k]), comm.size()));
  }
  const auto destination = [&](std::size_t k) { return ranks[k]; };
  const parallel::Router router(comm, texts.size(), destination);
  return router.reply(find_texts(parallel::send_texts(comm, router, texts.size(), destination,
                                                      [&](std::size_t k) { return texts[k]; })));
}

Buffer<NodeId> Dictionary::number(const tables::LabelList& labels) {
  _node_map.require_room(_labels.size());
  if (!_node_map.comm().any(labels.texts.size() > 0)) return number_packed(labels.keys);
  // Number the two kinds of label separately, and merge their ids back into the order of the list.
  Buffer<std::uint64_t> keys;
  std::copy_if(labels.keys.begin(), labels.keys.end(), std::back_inserter(keys),
               [](std::uint64_t key) { return key != 0; });
  const Buffer<NodeId> packed = number_packed(keys);
  const Buffer<NodeId> texts = number_texts(labels.texts);
  Buffer<NodeId> ids(labels.keys.size());
  for (std::size_t k = 0, next = 0; k < ids.size(); ++k) {
    ids[k] = labels.keys[k] != 0 ? packed[next++] : texts[k - next];
  }
  return ids;
}

Buffer<NodeId> Dictionary::number_all(const Texts& labels) {
  const parallel::Comm& comm = _node_map.comm();
  Buffer<NodeId> ids(labels.size());
  tables::LabelList slice;
  runtime::in_slices(comm, labels.size(), parallel::slice_size(comm),
                     [&](std::size_t begin, std::size_t end) {
                       slice.clear();
                       for (std::size_t k = begin; k < end; ++k) slice.push(labels[k]);
                       std::ranges::copy(number(slice), ids.data() + begin);
                     });
  return ids;
}

Texts Dictionary::finish() && {
  _node_map.require_room(_labels.size());
  release(_buckets);
  return std::move(_labels);
}

}  // namespace temporank::contacts
