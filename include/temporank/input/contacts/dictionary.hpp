// The distributed dictionary that turns labels into node ids.
//
// A hash of each label picks the one rank that holds it, so no rank stores all labels. To number a list of
// labels, a rank sends each to the rank that holds it, and gets its id back. That rank numbers its labels in
// order of arrival, and finds them in a hash table (key_table.hpp).
//
// Short numeric labels, such as phone numbers, come packed into 64 bits (`LabelList`). They are sent
// and compared as integers, which is the fast path. All other labels are sent as text, and compared byte by
// byte when their hashes match.
#pragma once

#include <span>
#include <string_view>

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/key_table.hpp"
#include "temporank/input/contacts/labels.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::input {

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
