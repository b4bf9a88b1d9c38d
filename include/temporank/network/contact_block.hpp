// The form in which contacts are stored from the cutting of windows until the walk builds its steps, and
// their sort by snapshot.
//
// A block holds some ten thousand contacts in order of snapshot, as one array for each attribute. The
// snapshot is stored once for each segment, not for each contact. Blocks are the unit of exchange and of
// freeing memory, so the contacts can be moved between ranks without a second copy of them all. One snapshot
// may span several blocks.
//
// The contacts of all ranks are put in order by a sample sort. A regular sample gives splitters between the
// ranks, and between the blocks within each rank. Each contact is then sent once, straight into its final
// block, and each block is sorted by itself. Contacts that are already in order and evenly spread, as those
// of a file in order of time usually are, do not move at all.
//
// If such a file was compressed, its blocks are dealt out among the ranks but do not overlap in time, and
// they then move whole. The sample sort would have all ranks send to the same one at a time, and would raise
// the job's peak of memory by half.
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::network {

/// An id that no node has. As the source of a contact, it marks the contact for `ContactBlock::erase_marked`.
constexpr input::NodeId no_node = ~input::NodeId{0};

/// Adds 1 to a node's count of contacts, which saturates at 2^32 - 1.
inline void count_contact(std::uint32_t& count) {
  count += count != UINT32_MAX ? 1 : 0;
}

/// Consecutive contacts of a block that have one snapshot. A segment is never empty, and begins where the
/// previous one ends.
struct Segment {
  std::int64_t snapshot;  // counted from 0
  std::size_t end;        // one past the index of its last contact
};

/// Contacts in order of snapshot. After `share_rounds`, a segment may also hold contacts of later snapshots,
/// which then have a delay.
struct ContactBlock {
  Buffer<input::NodeId> ends;   // source, target, source, target, ...
  Buffer<double> weight;        // empty when all are 1
  Buffer<std::uint32_t> delay;  // a contact's true snapshot less its segment's; empty when all are 0
  Buffer<Segment> segments;

  std::size_t size() const { return ends.size() / 2; }
  double weight_of(std::size_t k) const { return weight.empty() ? 1.0 : weight[k]; }
  std::uint32_t delay_of(std::size_t k) const { return delay.empty() ? 0 : delay[k]; }

  /// Calls `work(snapshot, begin, end)` for each segment, whose contacts have the indices [begin, end).
  template <class Work>
  void for_each_segment(Work work) const {
    std::size_t begin = 0;
    for (const Segment& segment : segments) {
      work(segment.snapshot, begin, segment.end);
      begin = segment.end;
    }
  }
  /// Appends the contacts [begin, end) of another block, which are those of a `snapshot` that is no earlier
  /// than any here. Neither block may have delays.
  void append(const ContactBlock& from, std::int64_t snapshot, std::size_t begin, std::size_t end);
  /// Removes the contacts whose source is `no_node`, and the segments that this empties.
  void erase_marked();
  /// Rearranges the contacts so that contact `order[k]` comes k-th, and drops those that `order` omits. The
  /// caller must update `segments`.
  void permute(std::span<const std::uint32_t> order);
};

using ContactBlocks = std::vector<ContactBlock>;

/// Collects contacts in any order, and makes a block of them.
class ContactBlockBuilder {
 public:
  void reserve(std::size_t count) {
    _snapshots.reserve(count);
    _block.ends.reserve(2 * count);
  }
  void add(std::int64_t snapshot, input::NodeId source, input::NodeId target, double weight) {
    // Weights are stored only once one of them differs from 1.
    if (weight != 1 || !_block.weight.empty()) {
      _block.weight.resize(size(), 1.0);
      _block.weight.push_back(weight);
    }
    _snapshots.push_back(static_cast<std::uint64_t>(snapshot));
    _block.ends.push_back(source);
    _block.ends.push_back(target);
  }
  std::size_t size() const { return _snapshots.size(); }
  /// Returns the contacts as a sorted block, and empties the builder.
  ContactBlock finish();

 private:
  Buffer<std::uint64_t> _snapshots;
  ContactBlock _block;
};

/// Sorts the contacts of `block` stably by `snapshots`, which has one entry for each, and makes its segments.
/// The block must have no segments yet.
void sort_into_segments(ContactBlock& block, std::span<const std::uint64_t> snapshots);

/// The number of contacts in these blocks, on this rank only.
std::int64_t count_contacts(const ContactBlocks& blocks);

/// Whether a contact of any rank has a weight. Collective.
bool has_weights(const parallel::Comm& comm, const ContactBlocks& blocks);

/// Calls `work(block)` on each of this rank's `blocks`, which may also be batches of rows. A rank that runs
/// out goes on with empty ones for as long as another has any, so `work` may be collective. Collective.
template <class Blocks, class Work>
void for_each_block(const parallel::Comm& comm, Blocks& blocks, Work work) {
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t k) {
    typename Blocks::value_type none{};
    work(k < blocks.size() ? blocks[k] : none);
  });
}

/// Exchanges `packed`, which is grouped by destination. What comes from rank p becomes the array `member` of
/// `arrived[p]`. Collective.
template <class T>
void exchange_packed(const parallel::Comm& comm, Buffer<T> packed, const parallel::Counts& sent,
                     Buffer<T> ContactBlock::*member, ContactBlocks& arrived) {
  const parallel::Counts received = parallel::transpose(comm, sent);
  packed = parallel::exchange(comm, std::move(packed), sent, received);
  const T* next = packed.data();
  for (std::size_t origin = 0; origin < received.size(); next += received[origin++])
    append(arrived[origin].*member, next, received[origin]);
}

/// Afterwards the blocks of rank 0, rank 1 and so on follow each other in time, and the ranks hold about
/// equally many contacts. A snapshot may span blocks and ranks. The blocks must not be empty, and must have
/// no delays. Collective.
void sort_by_snapshot(const parallel::Comm& comm, ContactBlocks& blocks);

/// The number of snapshots that have a contact on any rank. The blocks must be sorted. Collective.
std::int64_t count_busy_snapshots(const parallel::Comm& comm, const ContactBlocks& blocks);

/// Numbers the snapshots that have contacts from 0, and so leaves out the others. Returns their old numbers,
/// each on the first rank that has it. The blocks must be sorted. Collective.
Buffer<std::int64_t> skip_empty_snapshots(const parallel::Comm& comm, ContactBlocks& blocks);

/// The snapshots [begin, end), none of which has a contact.
struct Pause {
  std::int64_t begin;
  std::int64_t end;
};

/// Returns on all ranks, in order, the pauses between contacts that last at least `least` snapshots. The
/// blocks must be sorted. Collective.
std::vector<Pause> find_pauses(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t least);

/// The snapshot of the contact that has the index `position` in the sorted order of all ranks, or -1 if there
/// is none. Collective.
std::int64_t snapshot_at(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t position);

}  // namespace temporank::network
