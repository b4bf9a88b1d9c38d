// A stretch has at most `slice_size` contacts on any rank, besides its last snapshot, so its arrays stay in
// the cache.
#include "temporank/network/rounds.hpp"

#include "temporank/parallel/sort.hpp"

namespace temporank::network {
namespace {

constexpr int most_sweeps = 32;
constexpr std::size_t least_stretch_contacts = 64;
/// This comes after all snapshots.
constexpr std::int64_t never = INT64_MAX;

/// The blocks of this rank, from which stretches of time are taken in order. A block is freed once it is
/// passed.
class Remaining {
 public:
  explicit Remaining(ContactBlocks blocks) : _blocks(std::move(blocks)) {}

  /// The snapshot of the contact that comes after so many more.
  std::int64_t snapshot_after(std::size_t contacts) const {
    std::int64_t found = never;
    visit([&](const ContactBlock& /*block*/, std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (contacts < end - begin) found = snapshot;
      contacts -= end - begin;
      return found == never;
    });
    return found;
  }
  /// Copies the contacts up to and including the snapshot `last`.
  ContactBlock through(std::int64_t last) const {
    ContactBlock stretch;
    visit([&](const ContactBlock& block, std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (snapshot <= last) stretch.append(block, snapshot, begin, end);
      return snapshot <= last;
    });
    return stretch;
  }
  void pass(std::int64_t last) {
    while (_block < _blocks.size() && _blocks[_block].segments[_segment].snapshot <= last) {
      if (++_segment < _blocks[_block].segments.size()) continue;
      _blocks[_block++] = {};
      _segment = 0;
    }
  }

 private:
  /// Calls `work` on each remaining segment, until it returns false.
  template <class Work>
  void visit(Work work) const {
    for (std::size_t b = _block, s = _segment; b < _blocks.size(); ++b, s = 0) {
      for (const Buffer<Segment>& segments = _blocks[b].segments; s < segments.size(); ++s) {
        if (!work(_blocks[b], segments[s].snapshot, s == 0 ? 0 : segments[s - 1].end, segments[s].end))
          return;
      }
    }
  }

  ContactBlocks _blocks;
  std::size_t _block = 0;
  std::size_t _segment = 0;
};

/// The levels of one stretch. An activation is one of this rank's nodes in one snapshot. They are numbered in
/// order of time from 1, and 0 stands for none.
class Levels {
 public:
  /// Finds this rank's part of each group by union-find. `latest` is work space with an entry for each node.
  Levels(const input::NodeMap& node_map, const ContactBlock& stretch, Buffer<std::uint32_t>& latest)
      : _comm(node_map.comm()), _cut_counts(static_cast<std::size_t>(_comm.size()), 0) {
    const auto rank = static_cast<std::size_t>(_comm.rank());
    Buffer<std::uint64_t> peers;
    Buffer<std::uint32_t> cut_contacts;
    stretch.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      const auto group_of = [&](input::NodeId id) {
        // An entry of `latest` may be left from an earlier stretch, and counts only if it has this node.
        std::uint32_t& last = latest[node_map.index(id)];
        if (last >= _activations.size() || _activations[last].id != id) last = 0;
        if (_activations[last].snapshot == snapshot) return find(last);
        const auto added = static_cast<std::uint32_t>(_activations.size());
        _activations.push_back({snapshot, id, std::exchange(last, added), added});
        return added;
      };
      for (std::size_t k = begin; k < end; ++k) {
        input::NodeId own = stretch.ends[2 * k];
        input::NodeId other = stretch.ends[2 * k + 1];
        if (node_map.rank_of(own) != rank) std::swap(own, other);
        const std::uint32_t a = _of_contact.emplace_back(group_of(own));
        if (node_map.rank_of(other) == rank) {
          const std::uint32_t b = group_of(other);
          _activations[std::max(a, b)].group = std::min(a, b);
        } else {
          ++_cut_counts[peers.emplace_back(node_map.rank_of(other))];
          cut_contacts.push_back(static_cast<std::uint32_t>(k));
        }
      }
    });
    // Each parent comes before its child, so one sweep points all activations at their groups.
    for (Activation& one : _activations) one.group = _activations[one.group].group;
    for (Activation& one : _activations) one.previous = _activations[one.previous].group;
    for (std::uint32_t& activation : _of_contact) activation = _activations[activation].group;
    for (const std::uint32_t k : parallel::order_by(peers)) _cut.push_back(_of_contact[cut_contacts[k]]);
    _levels.assign(_activations.size(), 0);
    _levels[0] = -1;
  }

  /// Raises each group above the earlier groups of its nodes. Returns the highest level on any rank.
  /// Collective.
  std::int64_t sweep() {
    for (std::size_t k = _unsettled; k < _activations.size(); ++k) {
      std::int32_t& level = _levels[_activations[k].group];
      level = std::max(level, _levels[_activations[k].previous] + 1);
      _highest = std::max(_highest, level);
    }
    return _comm.max<std::int64_t>(_highest);
  }
  /// Raises each group to the levels of its parts on other ranks. Returns the earliest snapshot in which that
  /// changes anything on any rank. Collective.
  std::int64_t exchange() {
    Buffer<std::int32_t> levels(_cut.size());
    for (std::size_t k = 0; k < _cut.size(); ++k) levels[k] = _levels[_cut[k]];
    levels = parallel::exchange(_comm, std::move(levels), _cut_counts, _cut_counts);
    _unsettled = _activations.size();
    for (std::size_t k = 0; k < _cut.size(); ++k) {
      if (levels[k] <= _levels[_cut[k]]) continue;
      _levels[_cut[k]] = levels[k];
      _unsettled = std::min<std::size_t>(_unsettled, _cut[k]);
    }
    return _comm.min(_unsettled < _activations.size() ? _activations[_unsettled].snapshot : never);
  }
  std::int64_t of_contact(std::size_t k) const { return _levels[_of_contact[k]]; }

 private:
  struct Activation {
    std::int64_t snapshot;
    input::NodeId id;
    std::uint32_t previous;  // of the same node; in the end, its group
    std::uint32_t group;     // the parent in the union-find forest; in the end, the group's first activation
  };

  /// Returns the representative of a group, and halves the path to it.
  std::uint32_t find(std::uint32_t k) {
    while (_activations[k].group != k) k = _activations[k].group = _activations[_activations[k].group].group;
    return k;
  }

  const parallel::Comm& _comm;
  Buffer<Activation> _activations{Activation{-1, no_node, 0, 0}};
  Buffer<std::uint32_t> _of_contact;  // the group of each contact
  /// The groups of the cut contacts, by peer, in the order in which both ranks have them.
  Buffer<std::uint32_t> _cut;
  parallel::Counts _cut_counts;
  Buffer<std::int32_t> _levels;  // by group
  std::int32_t _highest = 0;
  std::size_t _unsettled = 1;  // the first activation that the next sweep must visit
};

/// Sorts the contacts of `stretch` up to the snapshot `last` stably by round, and drops the others. Level 0
/// is the round `first`.
void sort_into_rounds(ContactBlock& stretch, const Levels& levels, std::int64_t first, std::int64_t last) {
  Buffer<std::uint64_t> rounds;
  stretch.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end && snapshot <= last; ++k) {
      rounds.push_back(static_cast<std::uint64_t>(first + levels.of_contact(k)));
      stretch.delay.push_back(static_cast<std::uint32_t>(snapshot - first - levels.of_contact(k)));
    }
  });
  stretch.ends.resize(2 * rounds.size());
  stretch.weight.resize(std::min(stretch.weight.size(), rounds.size()));
  stretch.segments.clear();
  sort_into_segments(stretch, rounds);
}

}  // namespace

ContactBlocks share_rounds(const parallel::Comm& comm, std::size_t nodes, ContactBlocks blocks) {
  const input::NodeMap node_map(comm);
  Remaining remaining(std::exchange(blocks, {}));
  Buffer<std::uint32_t> latest(nodes, 0);
  std::size_t contacts = parallel::slice_size(comm);
  for (std::int64_t first = 0; (first = comm.min(remaining.snapshot_after(0))) != never;) {
    runtime::stop_if_requested(comm);
    runtime::repeat_progress();
    // The second bound is the longest delay that can be stored.
    std::int64_t last = std::min(comm.min(remaining.snapshot_after(contacts)), first + UINT32_MAX);
    ContactBlock stretch = remaining.through(last);
    const std::int64_t most_rounds = 2 * comm.max(count_of(stretch.segments)) / 3;
    if (most_rounds > 0) {
      Levels levels(node_map, stretch, latest);
      for (int sweeps = 1; levels.sweep() < most_rounds; ++sweeps) {
        const std::int64_t unsettled = levels.exchange();
        if (unsettled != never && sweeps < most_sweeps) continue;
        last = std::min(last, unsettled - 1);
        sort_into_rounds(stretch, levels, first, last);
        break;
      }
    }
    remaining.pass(last);
    contacts = std::clamp(2 * comm.max(stretch.size()), least_stretch_contacts, parallel::slice_size(comm));
    if (stretch.size() > 0) blocks.push_back(stretch);  // A copy has no spare capacity.
  }
  return blocks;
}

}  // namespace temporank::network
