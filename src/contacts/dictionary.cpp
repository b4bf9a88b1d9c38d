#include "temporank/contacts/dictionary.hpp"

#include <array>

#include "temporank/base/hash.hpp"

namespace temporank::contacts {
namespace {

/// Look-ups miss the cache, so each starts this many keys early.
constexpr std::size_t ahead = 24;

std::uint64_t scramble(std::uint64_t key) {
  __extension__ using Wide = unsigned __int128;
  const Wide product = Wide{key} * 0x9e3779b97f4a7c15ULL;
  return (static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U)) *
         0xbf58476d1ce4e5b9ULL;
}

/// The low half of the hash picks the rank, and the high half the slot there.
std::size_t home_of(std::uint64_t key, int ranks) {
  return (scramble(key) & UINT32_MAX) * static_cast<std::uint64_t>(ranks) >> 32U;
}

std::uint64_t text_key(std::string_view text) {
  return hash_text(text) >> 4U | 1U;
}

}  // namespace

Dictionary::Dictionary(const parallel::Comm& comm) : _node_map(comm), _slots(1024, Slot{0, 0}) {}

std::size_t Dictionary::first_slot(std::uint64_t key) const {
  return (scramble(key) >> 32U) * _slots.size() >> 32U;
}

std::uint32_t Dictionary::add(std::size_t slot, std::uint64_t key, std::string_view label) {
  const auto index = static_cast<std::uint32_t>(_labels.size());
  _slots[slot] = {key, index};
  _labels.push_back(label);
  if (2 * _labels.size() > _slots.size()) {
    const Buffer<Slot> old = std::exchange(_slots, Buffer<Slot>(2 * _slots.size(), Slot{0, 0}));
    for (const Slot& entry : old) {
      if (entry.key == 0) continue;
      std::size_t place = first_slot(entry.key);
      while (_slots[place].key != 0) place = (place + 1) & (_slots.size() - 1);
      _slots[place] = entry;
    }
  }
  return index;
}

Buffer<NodeId> Dictionary::find_packed(std::span<const std::uint64_t> keys) {
  Buffer<NodeId> ids(keys.size());
  std::array<char, 16> text{};
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (k + ahead < keys.size()) {
      const char* soon = reinterpret_cast<const char*>(&_slots[first_slot(keys[k + ahead])]);
      __builtin_prefetch(soon);
      __builtin_prefetch(soon + sizeof(Slot) - 1);
    }
    const std::uint64_t key = keys[k];
    std::size_t slot = first_slot(key);
    while (_slots[slot].key != key && _slots[slot].key != 0) slot = (slot + 1) & (_slots.size() - 1);
    ids[k] = _node_map.own_id(_slots[slot].key == key ? _slots[slot].index
                                                      : add(slot, key, tables::LabelList::unpack(key, text)));
  }
  return ids;
}

Buffer<NodeId> Dictionary::find_texts(const Texts& texts) {
  Buffer<std::uint64_t> keys(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k) keys[k] = text_key(texts[k]);
  const auto likely_index = [&](std::size_t k) { return _slots[first_slot(keys[k])].index; };
  Buffer<NodeId> ids(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (k + 3 * ahead / 2 < keys.size() &&
        _labels.size() > 0) {  // the slot, then the label's end, then its bytes
      __builtin_prefetch(&_slots[first_slot(keys[k + 3 * ahead / 2])]);
      __builtin_prefetch(&_labels.ends()[likely_index(k + ahead)]);
      const std::string_view soon = _labels[likely_index(k + ahead / 2)];
      __builtin_prefetch(soon.data());
      __builtin_prefetch(soon.data() + soon.size() - 1);
    }
    std::size_t slot = first_slot(keys[k]);
    while (_slots[slot].key != 0 &&
           (_slots[slot].key != keys[k] || _labels[_slots[slot].index] != texts[k])) {
      slot = (slot + 1) & (_slots.size() - 1);
    }
    ids[k] = _node_map.own_id(_slots[slot].key != 0 ? _slots[slot].index : add(slot, keys[k], texts[k]));
  }
  return ids;
}

Buffer<NodeId> Dictionary::number_packed(std::span<const std::uint64_t> keys) {
  const parallel::Comm& comm = _node_map.comm();
  if (comm.size() == 1) return find_packed(keys);
  const parallel::Router router(comm, keys.size(),
                                [&](std::size_t k) { return home_of(keys[k], comm.size()); });
  return router.reply(find_packed(router.send([&](std::size_t k) { return keys[k]; })));
}

Buffer<NodeId> Dictionary::number_texts(const Texts& texts) {
  const parallel::Comm& comm = _node_map.comm();
  if (comm.size() == 1) return find_texts(texts);
  Buffer<std::uint32_t> ranks(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k) {
    ranks[k] = static_cast<std::uint32_t>(home_of(text_key(texts[k]), comm.size()));
  }
  const auto home = [&](std::size_t k) { return ranks[k]; };
  const parallel::Router router(comm, texts.size(), home);
  return router.reply(find_texts(
      parallel::send_texts(comm, router, texts.size(), home, [&](std::size_t k) { return texts[k]; })));
}

Buffer<NodeId> Dictionary::number(const tables::LabelList& labels) {
  _node_map.require_room(_labels.size());
  if (!_node_map.comm().any(labels.texts.size() > 0)) return number_packed(labels.keys);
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

Texts Dictionary::finish() && {
  _node_map.require_room(_labels.size());
  release(_slots);
  return std::move(_labels);
}

}  // namespace temporank::contacts
