// Contacts in order of snapshot, some ten thousand at a time.
#pragma once

#include "temporank/contacts/contacts.hpp"

namespace temporank::network {

/// The id of no node, which marks contacts that are to be erased.
constexpr contacts::NodeId no_node = ~contacts::NodeId{0};

/// Consecutive contacts of one snapshot, counted from 0.
struct Segment {
  std::int64_t snapshot;
  std::size_t end;
};

struct ContactBlock {
  Buffer<contacts::NodeId> ends;  // source, target, source, target, ...
  Buffer<double> weight;          // empty when all are 1
  Buffer<std::uint32_t> delay;    // a contact's true snapshot less its run's; empty when all are 0
  Buffer<Segment> segments;

  std::size_t size() const { return ends.size() / 2; }
  double weight_of(std::size_t k) const { return weight.empty() ? 1.0 : weight[k]; }
  std::uint32_t delay_of(std::size_t k) const { return delay.empty() ? 0 : delay[k]; }

  /// Calls `work(snapshot, begin, end)`.
  template <class Work>
  void for_each_segment(Work work) const {
    std::size_t begin = 0;
    for (const Segment& segment : segments) {
      work(segment.snapshot, begin, segment.end);
      begin = segment.end;
    }
  }
  /// Keeps the contacts whose source is not `gone`.
  void erase(contacts::NodeId gone);
  /// Rearranges the contacts, but not the runs, so that contact `order[k]` comes k-th.
  void permute(std::span<const std::uint32_t> order);
};

using ContactBlocks = std::vector<ContactBlock>;

/// Gathers contacts in any order, and makes a slab of them.
class ContactBlockBuilder {
 public:
  void reserve(std::size_t count) {
    _snapshots.reserve(count);
    _block.ends.reserve(2 * count);
  }
  void add(std::int64_t snapshot, contacts::NodeId source, contacts::NodeId target, double weight) {
    if (weight != 1 || !_block.weight.empty()) {
      _block.weight.resize(size(), 1.0);
      _block.weight.push_back(weight);
    }
    _snapshots.push_back(static_cast<std::uint64_t>(snapshot));
    _block.ends.push_back(source);
    _block.ends.push_back(target);
  }
  std::size_t size() const { return _snapshots.size(); }
  /// Empties the builder.
  ContactBlock finish();

 private:
  Buffer<std::uint64_t> _snapshots;
  ContactBlock _block;
};

/// Sorts the contacts of `block`, which has no runs yet, by their `snapshots`.
void arrange(ContactBlock& block, std::span<const std::uint64_t> snapshots);

/// Contacts on this rank.
std::int64_t count_contacts(const ContactBlocks& blocks);

}  // namespace temporank::network
