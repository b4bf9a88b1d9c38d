// The distributed dictionary that numbers labels. A label lives only at the rank that its hash picks.
#pragma once

#include <cstring>

#include "temporank/contacts/contacts.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/tables/labels.hpp"

namespace temporank::contacts {

class Dictionary {
 public:
  explicit Dictionary(const parallel::Comm& comm);
  /// Each label's id, giving new ones to new labels. Collective.
  Buffer<NodeId> number(const tables::LabelList& labels);
  /// The labels at home here, by index.
  Texts finish() &&;

 private:
  struct [[gnu::packed]] Slot {
    std::uint64_t key;  // a packed label, or a text's hash below 2^60; 0 if free
    std::uint32_t index;
  };

  Buffer<NodeId> number_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> number_texts(const Texts& texts);
  Buffer<NodeId> find_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> find_texts(const Texts& texts);
  std::size_t first_slot(std::uint64_t key) const;
  std::uint32_t add(std::size_t slot, std::uint64_t key, std::string_view label);

  NodeMap _node_map;
  Buffer<Slot> _slots;
  Texts _labels;
};

}  // namespace temporank::contacts
