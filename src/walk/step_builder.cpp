// The scans over a step's contacts. They read per-node arrays at random, so they prefetch, and they avoid
// branches that depend on the data.
#include "temporank/walk/step_builder.hpp"

namespace temporank::walk {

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

}  // namespace temporank::walk
