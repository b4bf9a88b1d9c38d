#include "temporank/walk/steps.hpp"

#include "temporank/linalg/rounding.hpp"
#include "temporank/parallel/abort.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::walk {
namespace {

/// Ends of contacts with other ranks, as they come.
struct CutEdgeBuilder {
  Buffer<std::uint32_t> peers;  // by turn
  Buffer<HalfEdge> half_edges;  // whose places are turns at first, like the next
  Buffer<std::uint32_t> slots;
  Buffer<std::uint32_t> active;
  Buffer<double> weights;
  Buffer<Message> messages;

  void clear() {
    messages.clear();
    peers.clear();
    half_edges.clear();
    slots.clear();
    active.clear();
    weights.clear();
  }
};

struct ContactRange {
  const network::ContactBlock* block;
  std::size_t begin;
  std::size_t end;
};

class StepBuilder {
 public:
  StepBuilder(const network::Network& network, Steps& steps)
      : _node_map(network.comm),
        _place{_node_map, static_cast<std::size_t>(network.comm.rank()),
               static_cast<std::uint32_t>(network.nodes.size())},
        _directed(network.directed),
        _steps(steps),
        _meetings(network.nodes.size() + 1, 0),
        _entry_of(network.nodes.size() + 1, 0),
        _by_peer(static_cast<std::size_t>(network.comm.size()), 0) {
    steps.strengths.resize(common_strengths);
    std::iota(steps.strengths.begin(), steps.strengths.end(), 0.0);
  }

  /// Adds the step of one snapshot, whose contacts are `ranges`.
  void add(std::int64_t snapshot, const std::vector<ContactRange>& ranges) {
    std::size_t count = 0;
    _weighted = _delayed = false;
    for (const ContactRange& range : ranges) {
      count += range.end - range.begin;
      _weighted = _weighted || !range.block->weight.empty();
      for (std::size_t k = range.begin; k < range.end && !range.block->weight.empty(); ++k)
        _steps.lightest_weight = std::min(_steps.lightest_weight, range.block->weight[k]);
      _delayed = _delayed || !range.block->delay.empty();
    }
    _steps.weighted = _steps.weighted || _weighted;
    const std::size_t most_entries = std::min<std::size_t>(2 * count, _place.elsewhere) + 1;
    scratch(_pairs, most_entries / 2 + 1);
    scratch(_pair_delays, _delayed ? most_entries / 2 + 1 : 0);
    scratch(_active, most_entries);
    scratch(_strengths, most_entries);
    scratch(_strength_errors, _weighted ? most_entries : 0);
    scratch(_active_delays, _delayed ? most_entries : 0);
    scratch(_edges, count);
    _pair_count = _edge_count = 0;
    _entry_count = 0;
    _edge_weights.clear();
    _half_edge_delays.clear();
    _out.clear();
    _in.clear();

    mark(ranges, [](std::uint8_t& meetings) { meetings = static_cast<std::uint8_t>(2 * meetings + 1); });
    _meetings[_place.elsewhere] = 2;
    for (const ContactRange& range : ranges) take(range);
    if (32 * count > _meetings.size()) {
      std::fill(_meetings.begin(), _meetings.end(), 0);
    } else {
      mark(ranges, [](std::uint8_t& meetings) { meetings = 0; });
    }
    finish(snapshot);
  }

  std::int64_t ends = 0;  // of contacts, on this rank
  std::int64_t cut_ends = 0;

 private:
  /// A node's index here, or `elsewhere`; without a branch, which would often be mispredicted.
  struct LocalIndex {
    contacts::NodeMap node_map;
    std::size_t rank;
    std::uint32_t elsewhere;
    std::uint32_t operator()(contacts::NodeId id) const {
      const std::uint32_t foreign = 0 - static_cast<std::uint32_t>(node_map.rank_of(id) != rank);
      return (static_cast<std::uint32_t>(node_map.index(id)) & ~foreign) | (elsewhere & foreign);
    }
  };

  /// Fetches the meetings of an end that comes soon after `ids[k]`; a foreign one's index does no harm.
  static void prefetch(std::span<const contacts::NodeId> ids, std::size_t k, const LocalIndex& place,
                       const std::uint8_t* meetings) {
    if (place.elsewhere < (1U << 20U)) return;  // they stay in the cache
    const contacts::NodeId soon = ids[std::min(k + 48, ids.size() - 1)];
    __builtin_prefetch(&meetings[std::min<std::size_t>(place.node_map.index(soon), place.elsewhere)]);
  }

  template <class Change>
  void mark(const std::vector<ContactRange>& ranges, Change change) {
    if (_directed) return;
    std::uint8_t* meetings = _meetings.data();
    const LocalIndex place = _place;
    for (const ContactRange& range : ranges) {
      const std::span<const contacts::NodeId> ids = range.block->ends;
      for (std::size_t k = 2 * range.begin, end = 2 * range.end; k < end; ++k) {
        prefetch(ids, k, place, meetings);
        change(meetings[place(ids[k])]);
      }
    }
  }

  /// Takes the isolated pairs, and sorts the rest by whether they cross ranks, without a branch.
  void take(const ContactRange& range) {
    const network::ContactBlock& block = *range.block;
    std::uint32_t* inner = scratch(_inner, range.end - range.begin + 1);
    std::uint32_t* crossing = scratch(_crossing, range.end - range.begin + 1);
    std::size_t inner_count = 0;
    std::size_t crossing_count = 0;
    std::size_t pair_count = _pair_count;
    const bool plain = block.weight.empty() && !_delayed;
    const LocalIndex place = _place;
    const std::uint8_t* meetings = _meetings.data();
    const std::span<const contacts::NodeId> ids = block.ends;
    IsolatedPair* pairs = _pairs.data();
    for (std::size_t k = range.begin; k < range.end; ++k) {
      prefetch(ids, 2 * k, place, meetings);
      prefetch(ids, 2 * k + 1, place, meetings);
      const IsolatedPair pair{place(ids[2 * k]), place(ids[2 * k + 1])};
      const std::size_t crosses = std::max(pair.a, pair.b) == place.elsewhere ? 1 : 0;
      std::size_t alone = (meetings[pair.a] | meetings[pair.b]) == 1 ? 1 : 0;
      if (!plain) {
        alone &= block.weight_of(k) == 1 ? 1U : 0U;
        if (_delayed) _pair_delays[pair_count] = block.delay_of(k);
      }
      pairs[pair_count] = pair;
      inner[inner_count] = crossing[crossing_count] = static_cast<std::uint32_t>(k);
      pair_count += alone;
      crossing_count += crosses;
      inner_count += 1 - alone - crosses;
    }
    ends += static_cast<std::int64_t>(2 * (range.end - range.begin) - crossing_count);
    cut_ends += static_cast<std::int64_t>(crossing_count);
    _pair_count = pair_count;
    take_inner(block, {inner, inner_count});
    take_crossing(block, {crossing, crossing_count});
  }

  /// A sparse set, which needs no clearing between steps.
  std::uint32_t entry(std::size_t node, double strength, std::uint32_t delay) {
    _active[_entry_count].node = static_cast<std::uint32_t>(node);
    _strengths[_entry_count] = 0;
    std::uint32_t place = std::min(_entry_of[node], _entry_count);
    place = _active[place].node == node ? place : _entry_count;
    if (_weighted) {
      _strength_errors[_entry_count] = 0;
      _strength_errors[place] += linalg::sum_error(_strengths[place], strength);
    }
    _entry_count += place == _entry_count ? 1 : 0;
    _strengths[place] += strength;
    if (_delayed) _active_delays[place] = delay;
    return _entry_of[node] = place;
  }

  void take_inner(const network::ContactBlock& block, std::span<const std::uint32_t> contacts) {
    constexpr std::size_t ahead = 16;
    const auto end = [&](std::size_t c, std::size_t side) {
      return _node_map.index(block.ends[2 * std::size_t{contacts[c]} + side]);
    };
    for (std::size_t c = 0; c < contacts.size(); ++c) {
      if (c + ahead < contacts.size()) {
        __builtin_prefetch(&_entry_of[end(c + ahead, 0)]);
        __builtin_prefetch(&_entry_of[end(c + ahead, 1)]);
      }
      const double weight = block.weight_of(contacts[c]);
      const std::uint32_t delay = block.delay_of(contacts[c]);
      _edges[_edge_count++] = {entry(end(c, 0), weight, delay),
                               entry(end(c, 1), _directed ? 0 : weight, delay)};
      if (_weighted) _edge_weights.push_back(weight);
    }
  }

  void take_crossing(const network::ContactBlock& block, std::span<const std::uint32_t> contacts) {
    constexpr std::size_t ahead = 16;
    const auto own_end = [&](std::size_t k) {
      return std::min(_place(block.ends[2 * k]), _place(block.ends[2 * k + 1]));
    };
    for (std::size_t c = 0; c < contacts.size(); ++c) {
      if (c + 2 * ahead < contacts.size()) {
        __builtin_prefetch(&_meetings[own_end(contacts[c + 2 * ahead])]);
        const std::uint32_t soon = own_end(contacts[c + ahead]);  // which needs no entry if it is a half
        __builtin_prefetch(&_entry_of[soon * static_cast<std::size_t>(_meetings[soon] != 1)]);
      }
      const std::size_t k = contacts[c];
      const std::uint32_t node = own_end(k);
      const std::size_t source_home = _node_map.rank_of(block.ends[2 * k]);
      const auto peer =
          static_cast<std::uint32_t>(source_home ^ _node_map.rank_of(block.ends[2 * k + 1]) ^ _place.rank);
      const double weight = block.weight_of(k);
      const bool outward = !_directed || source_home == _place.rank;
      CutEdgeBuilder& cut = outward ? _out : _in;
      const auto turn = static_cast<std::uint32_t>(cut.peers.size());
      cut.peers.push_back(peer);
      if (_meetings[node] == 1 && weight == 1) {
        cut.half_edges.push_back({node, turn});
        if (_delayed) _half_edge_delays.push_back(block.delay_of(k));
        continue;
      }
      cut.active.push_back(entry(node, outward ? weight : 0, block.delay_of(k)));
      cut.slots.push_back(turn);
      if (_weighted && outward) cut.weights.push_back(weight);
    }
  }

  /// Sensors report the same link many times in a window; one weighted link does their work. Weights are
  /// added only while their sum is exact, so that the links of a node still add up to its strength.
  void merge_repeated_edges() {
    if (_edge_count < 2 * std::size_t{_entry_count} || _edge_count > (1U << 22U)) return;
    Buffer<std::uint64_t> keys(_edge_count);
    for (std::size_t k = 0; k < _edge_count; ++k) {
      Edge edge = _edges[k];
      if (!_directed && edge.from > edge.to) std::swap(edge.from, edge.to);
      keys[k] = std::uint64_t{edge.from} << 32U | edge.to;
    }
    Buffer<Edge> edges;
    Buffer<double> weights;
    for (const std::uint32_t k : parallel::order_by(keys)) {
      const Edge edge{static_cast<std::uint32_t>(keys[k] >> 32U), static_cast<std::uint32_t>(keys[k])};
      const double weight = _weighted ? _edge_weights[k] : 1;
      if (edges.empty() || edges.back().from != edge.from || edges.back().to != edge.to ||
          linalg::sum_error(weights.back(), weight) != 0) {
        edges.push_back(edge);
        weights.push_back(0);
      }
      weights.back() += weight;
    }
    if (!_weighted && 2 * edges.size() > _edge_count) return;
    _edge_count = edges.size();
    std::copy(edges.begin(), edges.end(), _edges.begin());
    _edge_weights = std::move(weights);
  }

  /// A stable counting sort that touches only the peers of this step.
  CutEdges group_by_peer(CutEdgeBuilder& cut) {
    Buffer<Message>& messages = cut.messages;
    if (!cut.peers.empty() && std::ranges::count(cut.peers, cut.peers[0]) == count_of(cut.peers)) {
      messages.push_back({static_cast<int>(cut.peers[0]), static_cast<std::uint32_t>(cut.peers.size())});
      return {cut.active, {cut.slots.data(), cut.half_edges.empty() ? 0 : cut.slots.size()}, messages};
    }
    for (const std::uint32_t peer : cut.peers) {
      if (_by_peer[peer]++ == 0) messages.push_back({static_cast<int>(peer), 0});
    }
    std::size_t total = 0;
    for (Message& message : messages) {
      total += std::exchange(_by_peer[static_cast<std::size_t>(message.peer)], total);
      message.end = static_cast<std::uint32_t>(total);
    }
    Buffer<std::uint32_t>& place_by_turn = cut.peers;
    for (std::uint32_t& peer : place_by_turn) peer = static_cast<std::uint32_t>(_by_peer[peer]++);
    for (const Message& message : messages) _by_peer[static_cast<std::size_t>(message.peer)] = 0;
    for (HalfEdge& half_edge : cut.half_edges) half_edge.slot = place_by_turn[half_edge.slot];
    for (std::uint32_t& place : cut.slots) place = place_by_turn[place];
    return {cut.active, cut.slots, messages};
  }

  /// Returns the index of entry k's strength in the table, where it is added unless it is a common one.
  std::uint32_t store_strength(std::size_t k) {
    const double error = _weighted ? _strength_errors[k] : 0;
    const double strength = _strengths[k] + error;
    const double remainder = linalg::sum_error(_strengths[k], error);
    _steps.heaviest_strength = std::max(_steps.heaviest_strength, strength);
    const auto whole = static_cast<std::uint32_t>(std::min<double>(strength, common_strengths - 1));
    if (whole == strength && remainder == 0) return whole;
    if (_steps.strengths.size() > UINT32_MAX)
      parallel::abort_job("too many weighted contacts on one rank; use more ranks");
    if (remainder != 0) {
      _steps.strength_corrections.resize(_steps.strengths.size(), 0.0F);
      _steps.strength_corrections.push_back(static_cast<float>(remainder / strength));
    }
    _steps.strengths.push_back(strength);
    return static_cast<std::uint32_t>(_steps.strengths.size() - 1);
  }

  void finish(std::int64_t snapshot) {
    for (std::size_t k = 0; k < _entry_count; ++k) _active[k].strength = store_strength(k);
    merge_repeated_edges();
    Step step;
    step.snapshot = snapshot;
    step.active = {_active.data(), _entry_count};
    step.out = group_by_peer(_out);
    step.in = _directed ? group_by_peer(_in) : step.out;
    step.out_weights = _out.weights;
    step.half_edges = _out.half_edges;
    step.half_edge_delays = used_delays(_half_edge_delays, _half_edge_delays.size());
    step.pairs = {_pairs.data(), _pair_count};
    step.edges = {_edges.data(), _edge_count};
    step.edge_weights = _edge_weights;
    step.pair_delays = used_delays(_pair_delays, _pair_count);
    step.active_delays = used_delays(_active_delays, _entry_count);
    _steps.steps.push_back(step);
  }

  std::span<const std::uint32_t> used_delays(const Buffer<std::uint32_t>& delays, std::size_t count) {
    const std::uint32_t longest =
        _delayed && count > 0 ? *std::max_element(delays.data(), delays.data() + count) : 0;
    _steps.longest_delay = std::max<std::int64_t>(_steps.longest_delay, longest);
    return {delays.data(), longest > 0 ? count : 0};
  }

  contacts::NodeMap _node_map;
  LocalIndex _place;
  bool _directed;
  Steps& _steps;
  Buffer<std::uint8_t> _meetings;  // by node: a bit for each contact, so 1 if it has just one
  Buffer<std::uint32_t> _entry_of;
  parallel::Counts _by_peer;

  // The step in the making.
  bool _weighted = false;
  bool _delayed = false;
  std::size_t _pair_count = 0;
  std::uint32_t _entry_count = 0;
  std::size_t _edge_count = 0;
  Buffer<IsolatedPair> _pairs;
  Buffer<ActiveNode> _active;
  Buffer<double> _strengths;
  Buffer<double> _strength_errors;  // what rounding took from each; only if there are weights
  Buffer<Edge> _edges;
  Buffer<double> _edge_weights;
  Buffer<std::uint32_t> _pair_delays;
  Buffer<std::uint32_t> _active_delays;
  Buffer<std::uint32_t> _half_edge_delays;
  Buffer<std::uint32_t> _inner;
  Buffer<std::uint32_t> _crossing;
  CutEdgeBuilder _out;
  CutEdgeBuilder _in;
};

Traffic measure_traffic(const parallel::Comm& comm, const Steps& steps, const StepBuilder& builder) {
  Traffic own;
  for (const Step& step : steps.steps) {
    own.rounds += step.in.messages.empty() && step.out.messages.empty() ? 0 : 1;
    own.messages += count_of(step.out.messages);
    own.bytes += 8 * count_of(step.out);
  }
  const auto ends = static_cast<double>(comm.sum(builder.ends));
  return {comm.max(own.rounds), comm.max(own.messages), comm.max(own.bytes),
          static_cast<double>(comm.sum(builder.cut_ends)) / ends,
          static_cast<double>(comm.max(builder.ends)) / ends * comm.size()};
}

}  // namespace

std::int64_t Steps::activations() const {
  std::int64_t count = 0;
  for (const Step& step : steps)
    count += 2 * count_of(step.pairs) + count_of(step.half_edges) + count_of(step.active);
  return count;
}

StepList::Range Steps::between(std::int64_t begin, std::int64_t end) const {
  return {steps, steps.lower_bound(begin - longest_delay), steps.lower_bound(std::max(begin, end))};
}

Steps build_steps(network::Network& network, runtime::Report& report) {
  const runtime::Phase phase(report, "snapshots");
  Steps steps;
  {
    StepBuilder builder(network, steps);
    network::ContactBlocks blocks = std::move(network.blocks);
    std::size_t segments = 0;
    for (const network::ContactBlock& block : blocks) segments += block.segments.size();
    steps.steps.reserve(segments);
    std::vector<ContactRange> ranges;
    std::int64_t current = 0;
    std::size_t freed = 0;
    for (std::size_t s = 0; s < blocks.size() && !runtime::stop_requested(); ++s) {
      report.progress("snapshots", static_cast<double>(s) / static_cast<double>(blocks.size()));
      blocks[s].for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
        if (snapshot != current && !ranges.empty()) {
          builder.add(current, ranges);
          ranges.clear();
          for (; freed < s; ++freed) blocks[freed] = {};
        }
        current = snapshot;
        ranges.push_back({&blocks[s], begin, end});
      });
    }
    runtime::stop_if_requested(network.comm);
    if (!ranges.empty()) builder.add(current, ranges);
    steps.heaviest_strength = network.comm.max(steps.heaviest_strength);
    steps.lightest_weight = network.comm.min(steps.lightest_weight);
    steps.longest_delay = network.comm.max(steps.longest_delay);
    steps.traffic = measure_traffic(network.comm, steps, builder);
  }
  runtime::return_free_memory();
  return steps;
}

}  // namespace temporank::walk
