#include "temporank/walk/steps.hpp"

#include "temporank/parallel/memory.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank {
namespace {

/// Whole strengths below this are their own place in the table of strengths.
constexpr std::uint32_t common_strengths = 1024;

/// Copies arrays into a few large blocks: a million small steps make no million allocations.
class Arena {
 public:
  explicit Arena(std::vector<Buffer<std::byte>>& blocks) : _blocks(blocks) {}

  template <class T>
  std::span<T> take(std::size_t count) {
    constexpr std::size_t block = std::size_t{1} << 18U;
    const std::size_t bytes = (count * sizeof(T) + 7) / 8 * 8;
    if (bytes > _free.size()) {
      if (bytes > block / 16) return {reinterpret_cast<T*>(_blocks.emplace_back(bytes).data()), count};
      _free = _blocks.emplace_back(block);
    }
    return {reinterpret_cast<T*>(std::exchange(_free, _free.subspan(bytes)).data()), count};
  }
  template <class T>
  std::span<const T> keep(const T* values, std::size_t count) {
    const std::span<T> kept = take<T>(count);
    std::copy_n(values, count, kept.data());
    return kept;
  }
  template <class T>
  std::span<const T> keep(const Buffer<T>& values) {
    return keep(values.data(), values.size());
  }

 private:
  std::vector<Buffer<std::byte>>& _blocks;
  std::span<std::byte> _free;
};

/// Ends of contacts with other ranks, as they come.
struct LooseCut {
  Buffer<std::uint32_t> peers;  // by turn
  Buffer<Half> halves;          // whose places are turns at first, like the next
  Buffer<std::uint32_t> places;
  Buffer<std::uint32_t> entries;
  Buffer<double> weights;

  void clear() {
    peers.clear();
    halves.clear();
    places.clear();
    entries.clear();
    weights.clear();
  }
};

struct Piece {
  const Slab* slab;
  std::size_t begin;
  std::size_t end;
};

class StepBuilder {
 public:
  StepBuilder(const Network& network, Steps& steps)
      : _homes(network.comm),
        _place{_homes, static_cast<std::size_t>(network.comm.rank()),
               static_cast<std::uint32_t>(network.nodes.size())},
        _directed(network.directed),
        _steps(steps),
        _arena(steps.storage),
        _meetings(network.nodes.size() + 1, 0),
        _entry_of(network.nodes.size() + 1, 0),
        _by_peer(static_cast<std::size_t>(network.comm.size()), 0) {
    steps.strengths.resize(common_strengths);
    std::iota(steps.strengths.begin(), steps.strengths.end(), 0.0);
  }

  /// Adds the step of one snapshot, whose contacts are `pieces`.
  void add(std::int64_t snapshot, const std::vector<Piece>& pieces) {
    std::size_t count = 0;
    _weighted = _delayed = false;
    for (const Piece& piece : pieces) {
      count += piece.end - piece.begin;
      _weighted = _weighted || !piece.slab->weight.empty();
      _delayed = _delayed || !piece.slab->delay.empty();
    }
    _steps.weighted = _steps.weighted || _weighted;
    const std::size_t most_entries = std::min<std::size_t>(2 * count, _place.elsewhere) + 1;
    scratch(_pairs, most_entries / 2 + 1);
    scratch(_pair_delays, _delayed ? most_entries / 2 + 1 : 0);
    scratch(_entries, most_entries);
    scratch(_strengths, most_entries);
    scratch(_entry_delays, _delayed ? most_entries : 0);
    scratch(_links, count);
    _pair_count = _link_count = 0;
    _entry_count = 0;
    _link_weights.clear();
    _half_delays.clear();
    _out.clear();
    _in.clear();

    mark(pieces, [](std::uint8_t& meetings) { meetings = static_cast<std::uint8_t>(2 * meetings + 1); });
    _meetings[_place.elsewhere] = 2;
    for (const Piece& piece : pieces) take(piece);
    if (32 * count > _meetings.size()) {
      std::fill(_meetings.begin(), _meetings.end(), 0);
    } else {
      mark(pieces, [](std::uint8_t& meetings) { meetings = 0; });
    }
    finish(_steps.steps.emplace_back(), snapshot);
  }

  std::int64_t ends = 0;  // of contacts, on this rank
  std::int64_t cut_ends = 0;

 private:
  /// A node's index here, or `elsewhere`; without a branch, which would often be mispredicted.
  struct Place {
    Homes homes;
    std::size_t rank;
    std::uint32_t elsewhere;
    std::uint32_t operator()(NodeId id) const {
      const std::uint32_t foreign = 0 - static_cast<std::uint32_t>(homes.home(id) != rank);
      return (static_cast<std::uint32_t>(homes.index(id)) & ~foreign) | (elsewhere & foreign);
    }
  };

  /// Fetches the meetings of an end that comes soon after `ids[k]`; a foreign one's index does no harm.
  static void expect(std::span<const NodeId> ids, std::size_t k, const Place& place,
                     const std::uint8_t* meetings) {
    if (place.elsewhere < (1U << 20U)) return;  // they stay in the cache
    const NodeId soon = ids[std::min(k + 48, ids.size() - 1)];
    __builtin_prefetch(&meetings[std::min<std::size_t>(place.homes.index(soon), place.elsewhere)]);
  }

  template <class Change>
  void mark(const std::vector<Piece>& pieces, Change change) {
    if (_directed) return;
    std::uint8_t* meetings = _meetings.data();
    const Place place = _place;
    for (const Piece& piece : pieces) {
      const std::span<const NodeId> ids = piece.slab->ends;
      for (std::size_t k = 2 * piece.begin, end = 2 * piece.end; k < end; ++k) {
        expect(ids, k, place, meetings);
        change(meetings[place(ids[k])]);
      }
    }
  }

  /// Takes the isolated pairs, and sorts the rest by whether they cross ranks, without a branch.
  void take(const Piece& piece) {
    const Slab& slab = *piece.slab;
    std::uint32_t* inner = scratch(_inner, piece.end - piece.begin + 1);
    std::uint32_t* crossing = scratch(_crossing, piece.end - piece.begin + 1);
    std::size_t inner_count = 0;
    std::size_t crossing_count = 0;
    std::size_t pair_count = _pair_count;
    const bool plain = slab.weight.empty() && !_delayed;
    const Place place = _place;
    const std::uint8_t* meetings = _meetings.data();
    const std::span<const NodeId> ids = slab.ends;
    Pair* pairs = _pairs.data();
    for (std::size_t k = piece.begin; k < piece.end; ++k) {
      expect(ids, 2 * k, place, meetings);
      expect(ids, 2 * k + 1, place, meetings);
      const Pair pair{place(ids[2 * k]), place(ids[2 * k + 1])};
      const std::size_t crosses = std::max(pair.a, pair.b) == place.elsewhere ? 1 : 0;
      std::size_t alone = (meetings[pair.a] | meetings[pair.b]) == 1 ? 1 : 0;
      if (!plain) {
        alone &= slab.weight_of(k) == 1 ? 1U : 0U;
        if (_delayed) _pair_delays[pair_count] = slab.delay_of(k);
      }
      pairs[pair_count] = pair;
      inner[inner_count] = crossing[crossing_count] = static_cast<std::uint32_t>(k);
      pair_count += alone;
      crossing_count += crosses;
      inner_count += 1 - alone - crosses;
    }
    ends += static_cast<std::int64_t>(2 * (piece.end - piece.begin) - crossing_count);
    cut_ends += static_cast<std::int64_t>(crossing_count);
    _pair_count = pair_count;
    take_inner(slab, {inner, inner_count});
    take_crossing(slab, {crossing, crossing_count});
  }

  /// A sparse set, which needs no clearing between steps.
  std::uint32_t entry(std::size_t node, double strength, std::uint32_t delay) {
    _entries[_entry_count].node = static_cast<std::uint32_t>(node);
    _strengths[_entry_count] = 0;
    std::uint32_t place = std::min(_entry_of[node], _entry_count);
    place = _entries[place].node == node ? place : _entry_count;
    _entry_count += place == _entry_count ? 1 : 0;
    _strengths[place] += strength;
    if (_delayed) _entry_delays[place] = delay;
    return _entry_of[node] = place;
  }

  void take_inner(const Slab& slab, std::span<const std::uint32_t> contacts) {
    constexpr std::size_t ahead = 16;
    const auto end = [&](std::size_t c, std::size_t side) {
      return _homes.index(slab.ends[2 * std::size_t{contacts[c]} + side]);
    };
    for (std::size_t c = 0; c < contacts.size(); ++c) {
      if (c + ahead < contacts.size()) {
        __builtin_prefetch(&_entry_of[end(c + ahead, 0)]);
        __builtin_prefetch(&_entry_of[end(c + ahead, 1)]);
      }
      const double weight = slab.weight_of(contacts[c]);
      const std::uint32_t delay = slab.delay_of(contacts[c]);
      _links[_link_count++] = {entry(end(c, 0), weight, delay),
                               entry(end(c, 1), _directed ? 0 : weight, delay)};
      if (_weighted) _link_weights.push_back(weight);
    }
  }

  void take_crossing(const Slab& slab, std::span<const std::uint32_t> contacts) {
    constexpr std::size_t ahead = 16;
    const auto own_end = [&](std::size_t k) {
      return std::min(_place(slab.ends[2 * k]), _place(slab.ends[2 * k + 1]));
    };
    for (std::size_t c = 0; c < contacts.size(); ++c) {
      if (c + 2 * ahead < contacts.size()) {
        __builtin_prefetch(&_meetings[own_end(contacts[c + 2 * ahead])]);
        const std::uint32_t soon = own_end(contacts[c + ahead]);  // which needs no entry if it is a half
        __builtin_prefetch(&_entry_of[soon * static_cast<std::size_t>(_meetings[soon] != 1)]);
      }
      const std::size_t k = contacts[c];
      const std::uint32_t node = own_end(k);
      const std::size_t source_home = _homes.home(slab.ends[2 * k]);
      const auto peer =
          static_cast<std::uint32_t>(source_home ^ _homes.home(slab.ends[2 * k + 1]) ^ _place.rank);
      const double weight = slab.weight_of(k);
      const bool outward = !_directed || source_home == _place.rank;
      LooseCut& cut = outward ? _out : _in;
      const auto turn = static_cast<std::uint32_t>(cut.peers.size());
      cut.peers.push_back(peer);
      if (_meetings[node] == 1 && weight == 1) {
        cut.halves.push_back({node, turn});
        if (_delayed) _half_delays.push_back(slab.delay_of(k));
        continue;
      }
      cut.entries.push_back(entry(node, outward ? weight : 0, slab.delay_of(k)));
      cut.places.push_back(turn);
      if (_weighted && outward) cut.weights.push_back(weight);
    }
  }

  /// Sensors report the same link many times in a window; one weighted link does their work.
  void merge_repeated_links() {
    if (_link_count < 2 * std::size_t{_entry_count} || _link_count > (1U << 22U)) return;
    Buffer<std::uint64_t> keys(_link_count);
    for (std::size_t k = 0; k < _link_count; ++k) {
      Link link = _links[k];
      if (!_directed && link.from > link.to) std::swap(link.from, link.to);
      keys[k] = std::uint64_t{link.from} << 32U | link.to;
    }
    Buffer<Link> links;
    Buffer<double> weights;
    for (const std::uint32_t k : order_by(keys)) {
      const Link link{static_cast<std::uint32_t>(keys[k] >> 32U), static_cast<std::uint32_t>(keys[k])};
      if (links.empty() || links.back().from != link.from || links.back().to != link.to) {
        links.push_back(link);
        weights.push_back(0);
      }
      weights.back() += _weighted ? _link_weights[k] : 1;
    }
    if (!_weighted && 2 * links.size() > _link_count) return;
    _link_count = links.size();
    std::copy(links.begin(), links.end(), _links.begin());
    _link_weights = std::move(weights);
  }

  /// A stable counting sort that touches only the peers of this step.
  Cut group_by_peer(LooseCut& cut) {
    _messages.clear();
    if (!cut.peers.empty() && std::ranges::count(cut.peers, cut.peers[0]) == count_of(cut.peers)) {
      _messages.push_back({static_cast<int>(cut.peers[0]), cut.peers.size()});
      return {_arena.keep(cut.entries),
              _arena.keep(cut.places.data(), cut.halves.empty() ? 0 : cut.places.size()),
              _arena.keep(_messages)};
    }
    for (const std::uint32_t peer : cut.peers) {
      if (_by_peer[peer]++ == 0) _messages.push_back({static_cast<int>(peer), 0});
    }
    std::size_t total = 0;
    for (Message& message : _messages) {
      total = message.end = total + std::exchange(_by_peer[static_cast<std::size_t>(message.peer)], total);
    }
    Buffer<std::uint32_t>& place_by_turn = cut.peers;
    for (std::uint32_t& peer : place_by_turn) peer = static_cast<std::uint32_t>(_by_peer[peer]++);
    for (const Message& message : _messages) _by_peer[static_cast<std::size_t>(message.peer)] = 0;
    for (Half& half : cut.halves) half.place = place_by_turn[half.place];
    for (std::uint32_t& place : cut.places) place = place_by_turn[place];
    return {_arena.keep(cut.entries), _arena.keep(cut.places), _arena.keep(_messages)};
  }

  void finish(Step& step, std::int64_t snapshot) {
    for (std::size_t k = 0; k < _entry_count; ++k) {
      const double strength = _strengths[k];
      _entries[k].strength = static_cast<std::uint32_t>(std::min<double>(strength, common_strengths - 1));
      if (_entries[k].strength == strength) continue;
      if (_steps.strengths.size() > UINT32_MAX)
        abort_job("too many weighted contacts on one rank; use more ranks");
      _entries[k].strength = static_cast<std::uint32_t>(_steps.strengths.size());
      _steps.strengths.push_back(strength);
    }
    merge_repeated_links();
    step.snapshot = snapshot;
    step.entries = _arena.keep(_entries.data(), _entry_count);
    step.out = group_by_peer(_out);
    step.in = _directed ? group_by_peer(_in) : step.out;
    step.out_weights = _arena.keep(_out.weights);
    step.halves = _arena.keep(_out.halves);
    step.half_delays = keep_delays(_half_delays, _half_delays.size());
    step.pairs = _arena.keep(_pairs.data(), _pair_count);
    step.links = _arena.keep(_links.data(), _link_count);
    step.link_weights = _arena.keep(_link_weights);
    step.pair_delays = keep_delays(_pair_delays, _pair_count);
    step.entry_delays = keep_delays(_entry_delays, _entry_count);
  }

  std::span<const std::uint32_t> keep_delays(const Buffer<std::uint32_t>& delays, std::size_t count) {
    const std::uint32_t longest =
        _delayed && count > 0 ? *std::max_element(delays.data(), delays.data() + count) : 0;
    _steps.longest_delay = std::max<std::int64_t>(_steps.longest_delay, longest);
    return _arena.keep(delays.data(), longest > 0 ? count : 0);
  }

  Homes _homes;
  Place _place;
  bool _directed;
  Steps& _steps;
  Arena _arena;
  Buffer<std::uint8_t> _meetings;  // by node: a bit for each contact, so 1 if it has just one
  Buffer<std::uint32_t> _entry_of;
  Counts _by_peer;

  // The step in the making.
  bool _weighted = false;
  bool _delayed = false;
  std::size_t _pair_count = 0;
  std::uint32_t _entry_count = 0;
  std::size_t _link_count = 0;
  Buffer<Pair> _pairs;
  Buffer<Entry> _entries;
  Buffer<double> _strengths;
  Buffer<Link> _links;
  Buffer<double> _link_weights;
  Buffer<std::uint32_t> _pair_delays;
  Buffer<std::uint32_t> _entry_delays;
  Buffer<std::uint32_t> _half_delays;
  Buffer<std::uint32_t> _inner;
  Buffer<std::uint32_t> _crossing;
  LooseCut _out;
  LooseCut _in;
  Buffer<Message> _messages;
};

Traffic measure_traffic(const Comm& comm, const Steps& steps, const StepBuilder& builder) {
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
    count += 2 * count_of(step.pairs) + count_of(step.halves) + count_of(step.entries);
  return count;
}

std::span<const Step> Steps::between(std::int64_t begin, std::int64_t end) const {
  const auto first_from = [&](std::int64_t snapshot) {
    return std::partition_point(steps.begin(), steps.end(),
                                [&](const Step& step) { return step.snapshot < snapshot; });
  };
  return {first_from(begin - longest_delay), first_from(std::max(begin, end))};
}

Steps build_steps(Network& network, Report& report) {
  const Phase phase(report, "snapshots");
  Steps steps;
  {
    StepBuilder builder(network, steps);
    Slabs slabs = std::move(network.slabs);
    std::vector<Piece> pieces;
    std::int64_t current = 0;
    std::size_t freed = 0;
    for (std::size_t s = 0; s < slabs.size(); ++s) {
      slabs[s].for_each_run([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
        if (snapshot != current && !pieces.empty()) {
          builder.add(current, pieces);
          pieces.clear();
          for (; freed < s; ++freed) slabs[freed] = {};
        }
        current = snapshot;
        pieces.push_back({&slabs[s], begin, end});
      });
    }
    if (!pieces.empty()) builder.add(current, pieces);
    steps.longest_delay = network.comm.max(steps.longest_delay);
    steps.traffic = measure_traffic(network.comm, steps, builder);
  }
  return_free_memory();
  return steps;
}

}  // namespace temporank
