// Builds the steps from the contacts of this rank, one round at a time.
//
// The contacts of a round are scanned twice. The first scan marks each local node as having one contact or
// several. The second uses the marks to sort the contacts into isolated pairs, other local contacts, and
// contacts with other ranks. The last two kinds then become edges, half-edges and cut edges, with the help of
// `ActiveNodeTable` and `CutEdgeBuilder`. A directed network skips the first scan, so it has no isolated
// pairs or half-edges; their loops in `Pass` move walkers both ways. The scans read per-node arrays at
// random, so they prefetch, and they avoid branches that depend on the data.
//
// A step takes time in proportion to its contacts, whatever the numbers of nodes and ranks, and no
// communication. The builder needs 5 bytes for each local node, and scratch arrays for the largest step.
#include <stdexcept>

#include "temporank/base/hash.hpp"
#include "temporank/linalg/rounding.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/walk/halo.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {
namespace {

/// Numbers the active nodes of one step after another, sums their strengths, and fills `Steps::strengths`.
///
/// The table is a sparse set (Briggs and Torczon): a dense list of the members, and for every local node an
/// index into that list, which counts only if the member there is that node. It therefore needs no clearing
/// between steps. Weights are added by compensated summation, and what a double cannot hold of a strength is
/// stored as a correction. The error bounds of `ExtendedTransitions` rely on that.
class ActiveNodeTable {
 public:
  /// Makes a table for `nodes` local nodes, and puts the common strengths in `steps`, to which it keeps a
  /// reference.
  ActiveNodeTable(std::size_t nodes, Steps& steps);

  /// Starts a new step. `capacity` must exceed the number of nodes that it will have, because `add` writes
  /// one element past them.
  void reset(std::size_t capacity, bool weighted, bool delayed);

  /// Prepares for an `add` of this node.
  [[gnu::always_inline]] void prefetch(std::size_t node) const { __builtin_prefetch(&_index_of[node]); }

  /// Adds `weight` to the node's strength, and returns its index in `Step::active`. The node is first written
  /// past the end of the list, and the list grows over it only if it is new, so that needs no branch.
  std::uint32_t add(std::size_t node, double weight, std::uint32_t delay) {
    _active[_count].node = static_cast<std::uint32_t>(node);
    _strengths[_count] = 0;
    std::uint32_t index = std::min(_index_of[node], _count);
    index = _active[index].node == node ? index : _count;
    if (_weighted) {
      _strength_errors[_count] = 0;
      _strength_errors[index] += linalg::sum_error(_strengths[index], weight);
    }
    _count += index == _count ? 1 : 0;
    _strengths[index] += weight;
    if (_delayed) _delays[index] = delay;
    return _index_of[node] = index;
  }

  /// Does the same for a step in which most contacts find their nodes listed already, as in a crawl. A branch
  /// is then predicted, and one call need not wait for the stores of the one before.
  std::uint32_t add_frequent(std::size_t node, double weight, std::uint32_t delay) {
    const std::uint32_t index = _index_of[node];
    if (index >= _count || _active[index].node != node) [[unlikely]]
      return add(node, weight, delay);
    if (weight == 0) return index;
    if (_weighted) _strength_errors[index] += linalg::sum_error(_strengths[index], weight);
    _strengths[index] += weight;
    return index;
  }

  /// Stores the strengths in `Steps`, and returns the step's active nodes. The view is valid until `reset`.
  std::span<const ActiveNode> finish();
  /// Returns the index in `Steps::strengths` of `strength` x (1 + `correction`), which is appended unless it
  /// is common or was seen lately.
  std::uint32_t index_of_strength(double strength, float correction);
  /// The delay of each active node, or nothing if the step has no delays.
  std::span<const std::uint32_t> delays() const { return {_delays.data(), _delayed ? _count : 0}; }

 private:
  Steps& _steps;
  Buffer<std::uint32_t> _index_of;          // by local node; may be stale
  Buffer<std::uint32_t> _recent_strengths;  // a direct-mapped cache of indices, by a hash of the strength
  bool _weighted = false;
  bool _delayed = false;
  std::uint32_t _count = 0;

  // The first `_count` elements of these describe the members.
  Buffer<ActiveNode> _active;
  Buffer<double> _strengths;
  Buffer<double> _strength_errors;  // the rounding error of each sum; only if `_weighted`
  Buffer<std::uint32_t> _delays;    // only if `_delayed`
};

ActiveNodeTable::ActiveNodeTable(std::size_t nodes, Steps& steps) : _steps(steps), _index_of(nodes + 1, 0) {
  steps.strengths.resize(common_strengths);
  std::iota(steps.strengths.begin(), steps.strengths.end(), 0.0);
}

void ActiveNodeTable::reset(std::size_t capacity, bool weighted, bool delayed) {
  _weighted = weighted;
  _delayed = delayed;
  _count = 0;
  scratch(_active, capacity);
  scratch(_strengths, capacity);
  scratch(_strength_errors, weighted ? capacity : 0);
  scratch(_delays, delayed ? capacity : 0);
}

std::span<const ActiveNode> ActiveNodeTable::finish() {
  for (std::size_t k = 0; k < _count; ++k) {
    const double error = _weighted ? _strength_errors[k] : 0;
    const double strength = _strengths[k] + error;
    const double remainder = linalg::sum_error(_strengths[k], error);
    _active[k].strength =
        index_of_strength(strength, remainder == 0 ? 0.0F : static_cast<float>(remainder / strength));
  }
  return {_active.data(), _count};
}

/// Real weights, such as seconds or prices, have few different values, and the cache then keeps the table
/// small enough to stay near the processor.
std::uint32_t ActiveNodeTable::index_of_strength(double strength, float correction) {
  _steps.heaviest_strength = std::max(_steps.heaviest_strength, strength);
  const auto whole = static_cast<std::uint32_t>(std::min<double>(strength, common_strengths - 1));
  if (whole == strength && correction == 0) return whole;
  constexpr unsigned bits = 16;
  _recent_strengths.resize(std::size_t{1} << bits, 0);
  std::uint32_t& recent = _recent_strengths[hash_pair(std::bit_cast<std::uint64_t>(strength),
                                                      std::bit_cast<std::uint32_t>(correction)) >>
                                            (64 - bits)];
  if (_steps.strengths[recent] == strength && _steps.strength_correction(recent) == correction) return recent;
  if (_steps.strengths.size() > UINT32_MAX)
    throw std::length_error("too many weighted contacts on one rank; use more ranks");
  if (correction != 0) {
    _steps.strength_corrections.resize(_steps.strengths.size(), 0.0F);
    _steps.strength_corrections.push_back(correction);
  }
  _steps.strengths.push_back(strength);
  return recent = static_cast<std::uint32_t>(_steps.strengths.size() - 1);
}

/// Lays out the messages of one step, in one direction, from this rank's ends of cut edges.
///
/// Each cut edge has one slot in the step's message buffer, and the slots for one peer are contiguous. The
/// two ranks of a cut edge see their common contacts in the same order (network/distribution.hpp), and must
/// add them in that order, which the grouping by peer keeps. The k-th value that one rank sends is therefore
/// the k-th that the other expects, so no indices are ever exchanged.
class CutEdgeBuilder {
 public:
  explicit CutEdgeBuilder(const parallel::Comm& comm) : _by_peer(static_cast<std::size_t>(comm.size()), 0) {}

  /// Starts a new step.
  void clear();
  /// Adds a cut edge to rank `peer` that is the only contact of the local `node`.
  void add_half_edge(std::uint32_t peer, std::uint32_t node) {
    _half_edges.push_back({node, next_slot(peer)});
  }
  /// Adds a cut edge to rank `peer` from the node that has the index `active` in `Step::active`.
  void add_active(std::uint32_t peer, std::uint32_t active) {
    _active.push_back(active);
    _slots.push_back(next_slot(peer));
  }

  /// Gives each cut edge its final slot, and makes one message for each peer. Call it once for a step. The
  /// result is a view that is valid until `clear`.
  CutEdges group_by_peer();
  /// The half-edges in the order in which they were added. Their slots are final after `group_by_peer`.
  std::span<const HalfEdge> half_edges() const { return _half_edges; }

 private:
  /// Returns a provisional slot, which is the number of cut edges that were added before.
  std::uint32_t next_slot(std::uint32_t peer) {
    const auto slot = static_cast<std::uint32_t>(_peers.size());
    _peers.push_back(peer);
    return slot;
  }

  Buffer<std::uint32_t> _peers;  // by provisional slot
  Buffer<HalfEdge> _half_edges;
  Buffer<std::uint32_t> _active;
  Buffer<std::uint32_t> _slots;  // one for each of `_active`
  Buffer<Message> _messages;
  parallel::Counts _by_peer;  // scratch for the counting sort; all 0 between steps
};

void CutEdgeBuilder::clear() {
  _peers.clear();
  _half_edges.clear();
  _active.clear();
  _slots.clear();
  _messages.clear();
}

/// This is a stable counting sort. It touches only the counters of the step's own peers, which get their
/// messages in order of first appearance.
CutEdges CutEdgeBuilder::group_by_peer() {
  for (const std::uint32_t peer : _peers) {
    if (_by_peer[peer]++ == 0) _messages.push_back({static_cast<int>(peer), 0});
  }
  // Each peer's count is replaced by the first slot of its message.
  std::size_t total = 0;
  for (Message& message : _messages) {
    total += std::exchange(_by_peer[static_cast<std::size_t>(message.peer)], total);
    message.end = static_cast<std::uint32_t>(total);
  }
  // The list of peers is overwritten with the map from provisional to final slots.
  for (std::uint32_t& peer : _peers) peer = static_cast<std::uint32_t>(_by_peer[peer]++);
  const Buffer<std::uint32_t>& final_slot = _peers;
  for (const Message& message : _messages) _by_peer[static_cast<std::size_t>(message.peer)] = 0;
  for (HalfEdge& half_edge : _half_edges) half_edge.slot = final_slot[half_edge.slot];
  for (std::uint32_t& slot : _slots) slot = final_slot[slot];
  // Ascending slots with no half-edges between them are 0, 1, 2, ..., and need not be stored.
  if (_half_edges.empty() && std::ranges::is_sorted(_slots)) _slots.clear();
  return {_active, _slots, _messages};
}

/// The ends of contacts at this rank's nodes.
struct EndCounts {
  std::int64_t all = 0;
  std::int64_t cut = 0;  // those whose other end is on another rank
};

/// The contacts [begin, end) of a block. A round may span blocks, and then has a range in each.
struct ContactRange {
  const network::ContactBlock* block;
  std::size_t begin;
  std::size_t end;
};

/// Appends steps to a `Steps`, and keeps its figures for this rank up to date.
class StepBuilder {
 public:
  /// Keeps a reference to `steps`.
  StepBuilder(const network::Network& network, Steps& steps);

  /// Appends the step of one round. `ranges` must be all of this rank's contacts in it.
  void add(std::int64_t snapshot, const std::vector<ContactRange>& ranges);
  /// The ends of the contacts in all steps so far.
  const EndCounts& end_counts() const { return _end_counts; }

 private:
  /// Maps an id to the node's local index, or to `remote` if another rank owns it. It selects by a mask,
  /// because a branch would often be mispredicted.
  struct LocalIndex {
    input::NodeMap node_map;
    std::size_t rank;
    std::uint32_t remote;  // the number of local nodes, and so above every local index
    std::uint32_t operator()(input::NodeId id) const {
      const std::uint32_t remote_mask = 0 - static_cast<std::uint32_t>(node_map.rank_of(id) != rank);
      return (static_cast<std::uint32_t>(node_map.index(id)) & ~remote_mask) | (remote & remote_mask);
    }
  };

  static void prefetch_mark(std::span<const input::NodeId> ids, std::size_t k, const LocalIndex& local_index,
                            const std::uint8_t* marks);
  std::size_t start_step(const std::vector<ContactRange>& ranges);
  template <class Change>
  void change_marks(const std::vector<ContactRange>& ranges, Change change);
  void set_marks(const std::vector<ContactRange>& ranges);
  void clear_marks(const std::vector<ContactRange>& ranges, std::size_t contact_count);
  void add_contacts(const ContactRange& range);
  void add_local_edges(const network::ContactBlock& block, std::span<const std::uint32_t> contacts);
  void add_cut_edges(const network::ContactBlock& block, std::span<const std::uint32_t> contacts);
  void finish_step(std::int64_t snapshot);
  std::span<const std::uint32_t> index_weights(std::span<const double> weights,
                                               Buffer<std::uint32_t>& indices);
  std::span<const std::uint32_t> record_delays(std::span<const std::uint32_t> delays);

  input::NodeMap _node_map;
  LocalIndex _local_index;
  bool _directed;
  Steps& _steps;
  EndCounts _end_counts;
  /// The mark of each local node is 1 exactly if it has one contact in the step, and 0 between steps. One
  /// more element stands for all remote nodes.
  Buffer<std::uint8_t> _marks;

  // These describe the step that is being built.
  bool _dense = false;          // whether the step has over two contacts for each local node
  bool _weighted = false;       // whether one of its blocks has weights
  bool _delayed = false;        // whether one of its blocks has delays
  std::size_t _pair_count = 0;  // the elements in use of the three arrays about pairs
  std::size_t _edge_count = 0;  // the elements in use of `_edges`
  Buffer<IsolatedPair> _pairs;
  Buffer<std::uint32_t> _pair_delays;
  Buffer<double> _pair_weights;
  Buffer<std::uint32_t> _pair_strengths;  // filled from `_pair_weights` when the step is finished
  ActiveNodeTable _active;
  Buffer<Edge> _edges;
  Buffer<double> _edge_weights;
  CutEdgeBuilder _out;
  CutEdgeBuilder _in;  // used only if the network is directed
  Buffer<double> _out_weights;
  Buffer<double> _half_edge_weights;
  Buffer<std::uint32_t> _half_edge_strengths;  // like `_pair_strengths`
  Buffer<std::uint32_t> _half_edge_delays;

  // These are scratch for `add_contacts`, and hold indices into a block.
  Buffer<std::uint32_t> _local_contacts;
  Buffer<std::uint32_t> _cut_contacts;
};

StepBuilder::StepBuilder(const network::Network& network, Steps& steps)
    : _node_map(network.comm),
      _local_index{_node_map, static_cast<std::size_t>(network.comm.rank()),
                   static_cast<std::uint32_t>(network.nodes.size())},
      _directed(network.directed),
      _steps(steps),
      _marks(network.nodes.size() + 1, 0),
      _active(network.nodes.size(), steps),
      _out(network.comm),
      _in(network.comm) {}

void StepBuilder::add(std::int64_t snapshot, const std::vector<ContactRange>& ranges) {
  const std::size_t contact_count = start_step(ranges);
  set_marks(ranges);
  for (const ContactRange& range : ranges) add_contacts(range);
  clear_marks(ranges, contact_count);
  finish_step(snapshot);
}

/// Finds out whether the step has weights or delays, and makes its arrays empty and large enough. Returns the
/// number of its contacts.
std::size_t StepBuilder::start_step(const std::vector<ContactRange>& ranges) {
  std::size_t count = 0;
  _weighted = _delayed = false;
  for (const ContactRange& range : ranges) {
    count += range.end - range.begin;
    _weighted = _weighted || !range.block->weight.empty();
    for (std::size_t k = range.begin; k < range.end && !range.block->weight.empty(); ++k)
      _steps.lightest_weight = std::min(_steps.lightest_weight, range.block->weight[k]);
    _delayed = _delayed || !range.block->delay.empty();
  }
  _dense = count > 2 * std::size_t{_local_index.remote};
  _steps.weighted = _steps.weighted || _weighted;
  // The loops without branches write one element past the last that they keep.
  const std::size_t node_capacity = std::min<std::size_t>(2 * count, _local_index.remote) + 1;
  scratch(_pairs, node_capacity / 2 + 1);
  scratch(_pair_delays, _delayed ? node_capacity / 2 + 1 : 0);
  scratch(_pair_weights, _weighted ? node_capacity / 2 + 1 : 0);
  _active.reset(node_capacity, _weighted, _delayed);
  scratch(_edges, count);
  _pair_count = _edge_count = 0;
  _edge_weights.clear();
  _out_weights.clear();
  _half_edge_weights.clear();
  _half_edge_delays.clear();
  _out.clear();
  _in.clear();
  return count;
}

/// Prefetches the mark of an end that comes soon after `ids[k]`. A remote end prefetches some other mark,
/// which does no harm. With under 2^20 local nodes the marks stay in the cache anyway.
[[gnu::always_inline]] inline void StepBuilder::prefetch_mark(std::span<const input::NodeId> ids,
                                                              std::size_t k, const LocalIndex& local_index,
                                                              const std::uint8_t* marks) {
  if (local_index.remote < (1U << 20U)) return;
  const input::NodeId soon = ids[std::min(k + 48, ids.size() - 1)];
  __builtin_prefetch(&marks[std::min<std::size_t>(local_index.node_map.index(soon), local_index.remote)]);
}

/// Calls `change` on the mark at each end of each contact, unless the network is directed.
template <class Change>
void StepBuilder::change_marks(const std::vector<ContactRange>& ranges, Change change) {
  if (_directed) return;
  std::uint8_t* marks = _marks.data();
  const LocalIndex local_index = _local_index;
  for (const ContactRange& range : ranges) {
    const std::span<const input::NodeId> ids = range.block->ends;
    const auto node_at = [&](std::size_t k) {
      prefetch_mark(ids, k, local_index, marks);
      return local_index(ids[k]);
    };
    for_each_read_ahead(2 * range.begin, 2 * range.end, node_at,
                        [&](std::size_t /*k*/, std::uint32_t node) { change(marks[node]); });
  }
}

/// Shifts a 1 bit into a node's mark for each of its contacts, so the mark goes 1, 3, 7, ... and stays at 255
/// where a count would wrap around. Remote nodes get the mark 2, so that no contact with them looks like an
/// isolated pair.
void StepBuilder::set_marks(const std::vector<ContactRange>& ranges) {
  change_marks(ranges, [](std::uint8_t& mark) { mark = static_cast<std::uint8_t>(2 * mark + 1); });
  _marks[_local_index.remote] = 2;
}

/// A step with many contacts clears all marks in one sweep, and a small one clears only those that it set.
void StepBuilder::clear_marks(const std::vector<ContactRange>& ranges, std::size_t contact_count) {
  if (32 * contact_count > _marks.size()) {
    std::fill(_marks.begin(), _marks.end(), 0);
  } else {
    change_marks(ranges, [](std::uint8_t& mark) { mark = 0; });
  }
}

/// Sorts the contacts into isolated pairs, other local contacts and cut contacts, and adds them to the step.
/// To avoid a branch, each contact is written to the end of all three lists, and only the right list grows
/// over it.
void StepBuilder::add_contacts(const ContactRange& range) {
  const network::ContactBlock& block = *range.block;
  std::uint32_t* local = scratch(_local_contacts, range.end - range.begin + 1);
  std::uint32_t* cut = scratch(_cut_contacts, range.end - range.begin + 1);
  std::size_t local_count = 0;
  std::size_t cut_count = 0;
  std::size_t pair_count = _pair_count;
  const bool plain = !_weighted && !_delayed;
  const LocalIndex local_index = _local_index;
  const std::uint8_t* marks = _marks.data();
  const std::span<const input::NodeId> ids = block.ends;
  IsolatedPair* pairs = _pairs.data();
  for (std::size_t k = range.begin; k < range.end; ++k) {
    prefetch_mark(ids, 2 * k, local_index, marks);
    prefetch_mark(ids, 2 * k + 1, local_index, marks);
    const IsolatedPair pair{local_index(ids[2 * k]), local_index(ids[2 * k + 1])};
    const std::size_t is_cut = std::max(pair.a, pair.b) == local_index.remote ? 1 : 0;
    const std::size_t is_isolated = (marks[pair.a] | marks[pair.b]) == 1 ? 1 : 0;
    if (!plain) {
      if (_weighted) _pair_weights[pair_count] = block.weight_of(k);
      if (_delayed) _pair_delays[pair_count] = block.delay_of(k);
    }
    pairs[pair_count] = pair;
    local[local_count] = cut[cut_count] = static_cast<std::uint32_t>(k);
    pair_count += is_isolated;
    cut_count += is_cut;
    local_count += 1 - is_isolated - is_cut;
  }
  _end_counts.all += static_cast<std::int64_t>(2 * (range.end - range.begin) - cut_count);
  _end_counts.cut += static_cast<std::int64_t>(cut_count);
  _pair_count = pair_count;
  add_local_edges(block, {local, local_count});
  add_cut_edges(block, {cut, cut_count});
}

/// Makes an edge of each of these contacts, whose ends are both local. The target of a directed contact
/// becomes an active node too, but gains no strength.
void StepBuilder::add_local_edges(const network::ContactBlock& block,
                                  std::span<const std::uint32_t> contacts) {
  constexpr std::size_t ahead = 16;
  const auto end = [&](std::size_t c, std::size_t side) {
    return _node_map.index(block.ends[2 * std::size_t{contacts[c]} + side]);
  };
  const auto add_all = [&](auto add_end) {
    Edge* edges = _edges.data() + _edge_count;
    for (std::size_t c = 0; c < contacts.size(); ++c) {
      if (c + ahead < contacts.size()) {
        _active.prefetch(end(c + ahead, 0));
        _active.prefetch(end(c + ahead, 1));
      }
      const double weight = block.weight_of(contacts[c]);
      const std::uint32_t delay = block.delay_of(contacts[c]);
      edges[c] = {add_end(end(c, 0), weight, delay), add_end(end(c, 1), _directed ? 0 : weight, delay)};
      if (_weighted) _edge_weights.push_back(weight);
    }
    _edge_count += contacts.size();
  };
  if (_dense) {
    add_all([this](auto... end_of_contact) { return _active.add_frequent(end_of_contact...); });
  } else {
    add_all([this](auto... end_of_contact) { return _active.add(end_of_contact...); });
  }
}

/// Makes a cut edge of each of these contacts, which have one local end.
void StepBuilder::add_cut_edges(const network::ContactBlock& block, std::span<const std::uint32_t> contacts) {
  constexpr std::size_t ahead = 16;
  const auto own_end = [&](std::size_t k) {
    return std::min(_local_index(block.ends[2 * k]), _local_index(block.ends[2 * k + 1]));
  };
  for (std::size_t c = 0; c < contacts.size(); ++c) {
    if (c + 2 * ahead < contacts.size()) {
      // The mark is fetched first, and later decides the second prefetch. A half-edge does not use the table
      // of active nodes, so it prefetches node 0 there instead of its own.
      __builtin_prefetch(&_marks[own_end(contacts[c + 2 * ahead])]);
      const std::uint32_t soon = own_end(contacts[c + ahead]);
      _active.prefetch(soon * static_cast<std::size_t>(_marks[soon] != 1));
    }
    const std::size_t k = contacts[c];
    const std::uint32_t node = own_end(k);
    const std::size_t source_owner = _node_map.rank_of(block.ends[2 * k]);
    // One of the two owners is this rank, so the exclusive or leaves the other.
    const auto peer = static_cast<std::uint32_t>(source_owner ^ _node_map.rank_of(block.ends[2 * k + 1]) ^
                                                 _local_index.rank);
    const double weight = block.weight_of(k);
    const bool outward = !_directed || source_owner == _local_index.rank;
    CutEdgeBuilder& cut = outward ? _out : _in;
    if (_marks[node] == 1) {
      cut.add_half_edge(peer, node);
      if (_weighted) _half_edge_weights.push_back(weight);
      if (_delayed) _half_edge_delays.push_back(block.delay_of(k));
      continue;
    }
    cut.add_active(peer, _active.add(node, outward ? weight : 0, block.delay_of(k)));
    if (_weighted && outward) _out_weights.push_back(weight);
  }
}

/// Completes the arrays, and copies them into the list of steps.
void StepBuilder::finish_step(std::int64_t snapshot) {
  Step step;
  step.snapshot = snapshot;
  step.pairs = IndexPairs<IsolatedPair>({_pairs.data(), _pair_count});
  step.pair_strengths = index_weights({_pair_weights.data(), _weighted ? _pair_count : 0}, _pair_strengths);
  step.half_edge_strengths = index_weights(_half_edge_weights, _half_edge_strengths);
  step.active = IndexPairs<ActiveNode>(_active.finish());
  step.edges = IndexPairs<Edge>({_edges.data(), _edge_count});
  step.edge_weights = _edge_weights;
  step.out = _out.group_by_peer();
  step.in = _directed ? _in.group_by_peer() : step.out;
  step.out_weights = _out_weights;
  step.half_edges = IndexPairs<HalfEdge>(_out.half_edges());
  step.pair_delays = record_delays({_pair_delays.data(), _delayed ? _pair_count : 0});
  step.half_edge_delays = record_delays(_half_edge_delays);
  step.active_delays = record_delays(_active.delays());
  _steps.steps.push_back(step);
}

/// Fills `indices` with the places of `weights` in `Steps::strengths`, and returns what the step must store
/// of them: nothing if all weights are 1.
std::span<const std::uint32_t> StepBuilder::index_weights(std::span<const double> weights,
                                                          Buffer<std::uint32_t>& indices) {
  indices.resize(weights.size());
  for (std::size_t k = 0; k < weights.size(); ++k) indices[k] = _active.index_of_strength(weights[k], 0);
  return {indices.data(), std::ranges::count(indices, 1U) < count_of(indices) ? indices.size() : 0};
}

/// Updates `Steps::longest_delay`, and returns what the step must store of `delays`: nothing if all are 0.
std::span<const std::uint32_t> StepBuilder::record_delays(std::span<const std::uint32_t> delays) {
  const std::uint32_t longest = delays.empty() ? 0 : *std::max_element(delays.begin(), delays.end());
  _steps.longest_delay = std::max<std::int64_t>(_steps.longest_delay, longest);
  return delays.first(longest > 0 ? delays.size() : 0);
}

/// Sums each rank's messages over its steps, and reduces the sums over the ranks. Collective.
Traffic measure_traffic(const parallel::Comm& comm, const StepList& steps, const EndCounts& ends) {
  Traffic own;
  for (const Step& step : steps) {
    own.rounds += step.in.messages.empty() && step.out.messages.empty() ? 0 : 1;
    own.messages += count_messages(comm, step.out);
    own.bytes += std::int64_t{sizeof(double)} * count_of(step.out);
    if (step.out.relays == nullptr) continue;
    // The values for which this rank is the first hop or the last are sent only once.
    for (const Relay& relay : *step.out.relays) {
      if (relay.source != comm.rank() && relay.destination != comm.rank())
        own.bytes += std::int64_t{sizeof(double)} * relay.count;
    }
  }
  const auto total_ends = static_cast<double>(comm.sum(ends.all));
  return {comm.max(own.rounds), comm.max(own.messages), comm.max(own.bytes),
          static_cast<double>(comm.sum(ends.cut)) / total_ends,
          static_cast<double>(comm.max(ends.all)) / total_ends * comm.size()};
}

/// Appends one step for each round in the blocks of `network`. Consecutive segments with one snapshot number
/// are one round, even across blocks. A block is freed once its rounds are built, so the contacts are never
/// all held in both forms. It is collective only so that a signal stops all ranks together.
EndCounts convert_blocks(network::Network& network, Steps& steps, runtime::Report& report) {
  StepBuilder builder(network, steps);
  network::ContactBlocks blocks = std::move(network.blocks);
  std::size_t segments = 0;
  for (const network::ContactBlock& block : blocks) segments += block.segments.size();
  steps.steps.reserve(segments);
  std::vector<ContactRange> ranges;  // the contacts of the round `current` so far
  std::int64_t current = 0;
  std::size_t freed = 0;
  for (std::size_t b = 0; b < blocks.size() && !runtime::stop_requested(); ++b) {
    report.progress("snapshots", static_cast<double>(b) / static_cast<double>(blocks.size()));
    blocks[b].for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (snapshot != current && !ranges.empty()) {
        builder.add(current, ranges);
        ranges.clear();
        for (; freed < b; ++freed) blocks[freed] = {};
      }
      current = snapshot;
      ranges.push_back({&blocks[b], begin, end});
    });
  }
  runtime::stop_if_requested(network.comm);
  if (!ranges.empty()) builder.add(current, ranges);
  return builder.end_counts();
}

}  // namespace

Steps build_steps(network::Network& network, runtime::Report& report) {
  const runtime::Phase phase(report, "snapshots");
  Steps steps;
  const EndCounts ends = convert_blocks(network, steps, report);
  steps.heaviest_strength = network.comm.max(steps.heaviest_strength);
  steps.lightest_weight = network.comm.min(steps.lightest_weight);
  steps.longest_delay = network.comm.max(steps.longest_delay);
  plan_relays(network.comm, steps.steps, network.directed);
  steps.traffic = measure_traffic(network.comm, steps.steps, ends);
  return steps;
}

}  // namespace temporank::walk
