// The look-ups on each rank, and the exchanges that take labels there. The hash table is usually far larger
// than the cache, so labels are looked up a list at a time, with prefetching.
#include "temporank/input/contacts/dictionary.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "temporank/base/hash.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// The rank that holds a key. The low half of the hash picks the rank, and the high half picks the bucket
/// there.
std::size_t rank_of_key(std::uint64_t key, int ranks) {
  return (scramble(key) & UINT32_MAX) * static_cast<std::uint64_t>(ranks) >> 32U;
}

/// The key of a label that is not packed. It is odd and below 2^60, so it is neither a key of
/// `LabelList` nor the mark of a free bucket.
std::uint64_t text_key(std::string_view text) {
  return hash_text(text) >> 4U | 1U;
}

}  // namespace

void KeyTable::find_most(std::span<const std::uint64_t> keys, std::uint32_t* indices) const {
  constexpr std::size_t ahead = 128;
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

Dictionary::Dictionary(const parallel::Comm& comm) : _node_map(comm) {}

std::uint32_t Dictionary::add(std::uint64_t key, std::string_view label) {
  const auto index = static_cast<std::uint32_t>(_labels.size());
  _indices.insert(key, index);
  _labels.push_back(label);
  return index;
}

Buffer<NodeId> Dictionary::find_packed(std::span<const std::uint64_t> keys) {
  Buffer<NodeId> ids(keys.size());
  std::array<char, 16> text{};
  // A few keys are taken at a time, so that the buckets of those that are new are still in the cache.
  std::array<std::uint32_t, 2048> indices;
  for (std::size_t begin = 0; begin < keys.size(); begin += indices.size()) {
    const std::span<const std::uint64_t> some =
        keys.subspan(begin, std::min(indices.size(), keys.size() - begin));
    _indices.find_most(some, indices.data());
    for (std::size_t k = 0; k < some.size(); ++k) {
      std::uint32_t index = indices[k];
      if (index == KeyTable::none) [[unlikely]] {
        index = _indices.find(some[k], [](std::uint32_t /*index*/) { return true; });
        if (index == KeyTable::none) index = add(some[k], LabelList::unpack(some[k], text));
      }
      ids[begin + k] = _node_map.own_id(index);
    }
  }
  return ids;
}

Buffer<NodeId> Dictionary::find_texts(const Texts& texts) {
  constexpr std::size_t ahead = 16;
  Buffer<std::uint64_t> keys(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k) keys[k] = text_key(texts[k]);
  Buffer<std::uint32_t> indices(keys.size());
  _indices.find_most(keys, indices.data());
  indices.resize(keys.size() + 2 * ahead, KeyTable::none);
  Buffer<NodeId> ids(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) {
    // The address of a label's bytes is known only once its entry of `ends` has arrived, so that is fetched
    // earlier.
    if (const std::uint32_t later = indices[k + 2 * ahead]; later != KeyTable::none) {
      __builtin_prefetch(&_labels.ends()[later]);
      __builtin_prefetch(&_labels.ends()[later - (later > 0 ? 1 : 0)]);
    }
    if (indices[k + ahead] != KeyTable::none) {
      const std::string_view soon = _labels[indices[k + ahead]];
      __builtin_prefetch(soon.data());
      __builtin_prefetch(soon.data() + soon.size() - 1);
    }
    const auto has_label = [&](std::uint32_t index) { return _labels[index] == texts[k]; };
    std::uint32_t index = indices[k];
    if (index == KeyTable::none || !has_label(index)) index = _indices.find(keys[k], has_label);
    ids[k] = _node_map.own_id(index != KeyTable::none ? index : add(keys[k], texts[k]));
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

Buffer<NodeId> Dictionary::number(const LabelList& labels) {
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
  LabelList slice;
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
  _indices = {};
  return std::move(_labels);
}

}  // namespace temporank::input
