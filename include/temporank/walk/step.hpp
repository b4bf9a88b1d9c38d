// One step of a pass: the contacts that this rank applies in one round of messages.
//
// A step is this rank's part of one snapshot, or of several that share a round (network/rounds.hpp).
// Each local node with a contact in it is listed exactly once: in an isolated pair, as a half-edge, or among
// the active nodes. The first two are special cases for nodes with one contact in an undirected network,
// which need no work space. The active nodes are the general case, and the edges and cut edges refer to them
// by their index in `Step::active`. Every `node` below is a local index, and so an index into this rank's
// part of a vector.
//
// Nearly all of a step's memory is in arrays whose elements are two indices each, so `IndexPairs` stores
// those in as few bytes as their values need. Two nodes of a rank that owns half a million take five bytes
// instead of eight, and an edge mostly takes three.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace temporank::walk {

/// How the two indices of an element are stored. The default is the layout of a plain struct.
struct PairFormat {
  std::uint8_t first_bits = 32;  // from 1 to 32
  std::uint8_t bytes = 8;        // of both indices together, from 1 to 8
};

/// A view of an array of index pairs. An element is a little-endian integer of whole bytes, with the first
/// index in its low bits, so reading one is a single unaligned load, two masks and a shift.
///
/// `Pair` is a struct of two `std::uint32_t`. Eight bytes must be readable at the start of every element.
template <class Pair>
class IndexPairs {
  static_assert(sizeof(Pair) == 8 && std::endian::native == std::endian::little);

 public:
  IndexPairs() = default;
  /// A view of plain structs.
  explicit IndexPairs(std::span<const Pair> plain)
      : _data(reinterpret_cast<const std::uint8_t*>(plain.data())), _size(plain.size()) {}
  /// A view of what `store` has written.
  IndexPairs(const std::uint8_t* data, std::size_t size, PairFormat format)
      : _data(data),
        _size(size),
        _bytes(format.bytes),
        _first_bits(format.first_bits),
        _first_mask(low_bits(format.first_bits)),
        _second_mask(low_bits(8U * format.bytes - format.first_bits)) {}

  std::size_t size() const { return _size; }
  bool empty() const { return _size == 0; }
  std::size_t size_bytes() const { return _size * _bytes; }
  [[gnu::always_inline]] const std::uint8_t* address(std::size_t k) const { return _data + k * _bytes; }
  [[gnu::always_inline]] Pair operator[](std::size_t k) const { return decode(encoded(k)); }
  /// These are the two halves of `[]`. The first reads memory, and its result needs only one register.
  [[gnu::always_inline]] std::uint64_t encoded(std::size_t k) const {
    std::uint64_t word = 0;
    std::memcpy(&word, address(k), sizeof(word));
    return word;
  }
  [[gnu::always_inline]] Pair decode(std::uint64_t word) const {
    return {static_cast<std::uint32_t>(word) & _first_mask,
            static_cast<std::uint32_t>(word >> _first_bits) & _second_mask};
  }

  /// Calls `visit(k, (*this)[k])` for each k. It fetches the elements ahead, and works on a copy of the view,
  /// which the stores of `visit` cannot change.
  template <class Visit>
  [[gnu::always_inline]] void for_each(Visit visit) const {
    const IndexPairs pairs = *this;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      pairs.prefetch_after(k);
      visit(k, pairs[k]);
    }
  }
  /// Fetches the indices that come 2 kB after element k into the second-level cache. The processor's own
  /// prefetcher falls behind while random reads keep it busy, and this saves about a fifth of a pass.
  [[gnu::always_inline]] void prefetch_after(std::size_t k) const {
    __builtin_prefetch(address(k) + 2048, 0, 2);
  }

  /// The shortest format that holds these elements. It reads all of them.
  PairFormat shortest_format() const {
    std::uint32_t firsts = 1;
    std::uint32_t seconds = 0;
    for (std::size_t k = 0; k < _size; ++k) {
      const auto [first, second] = (*this)[k];
      firsts |= first;
      seconds |= second;
    }
    const auto first_bits = static_cast<std::uint8_t>(std::bit_width(firsts));
    return {first_bits, static_cast<std::uint8_t>((first_bits + std::bit_width(seconds) + 7) / 8)};
  }

  /// Writes the elements in a format that holds them, and returns their end. It may overwrite the seven bytes
  /// after that.
  std::uint8_t* store(PairFormat format, std::uint8_t* out) const {
    // This is copied, because the compiler cannot tell that `out` does not point into the view itself.
    const IndexPairs pairs = *this;
    for (std::size_t k = 0; k < pairs.size(); ++k, out += format.bytes) {
      const auto [first, second] = pairs[k];
      const std::uint64_t word = first | std::uint64_t{second} << format.first_bits;
      std::memcpy(out, &word, sizeof(word));
    }
    return out;
  }

 private:
  static std::uint32_t low_bits(unsigned count) {
    return static_cast<std::uint32_t>((std::uint64_t{1} << count) - 1);
  }

  const std::uint8_t* _data = nullptr;
  std::size_t _size = 0;
  std::uint32_t _bytes = sizeof(Pair);
  std::uint32_t _first_bits = 32;
  std::uint32_t _first_mask = UINT32_MAX;
  std::uint32_t _second_mask = UINT32_MAX;
};

/// Two local nodes that have one contact, and meet nobody else. Most contacts of a phone network
/// are like this.
struct IsolatedPair {
  std::uint32_t a;
  std::uint32_t b;
};

/// A local node whose only contact is with a node of another rank.
struct HalfEdge {
  std::uint32_t node;
  std::uint32_t slot;  // its position in both the outgoing and the incoming message buffer
};

/// A local node that has a contact in the step, and is neither in an isolated pair nor a half-edge.
struct ActiveNode {
  std::uint32_t node;
  std::uint32_t strength;  // the index of its s_i(t) in `Steps::strengths`
};

/// A contact between two local nodes, which are given by their indices in `Step::active`. In an
/// undirected network it stands for both arcs.
struct Edge {
  std::uint32_t from;
  std::uint32_t to;
};

/// The part of a message buffer that is exchanged with one rank. It begins where the previous message ends.
struct Message {
  int peer;
  std::uint32_t end;  // one past its last slot
};

/// The `count` values that this rank passes on from one rank to another (halo.hpp).
struct Relay {
  int source;
  int destination;
  std::uint32_t count;
};

/// This rank's ends of contacts with other ranks. Each has one slot in a message buffer. The slots are
/// grouped by peer, and both ranks have their common contacts in the same order. Half-edges have slots in the
/// same buffer, but are listed in `Step::half_edges`.
struct CutEdges {
  std::span<const std::uint32_t> active;  // for each cut edge, its local end's index in `Step::active`
  std::span<const std::uint32_t> slots;   // the slot of each; empty if they are 0, 1, 2, ...
  std::span<const Message> messages;
  /// What this rank passes on when these edges send, in order of source and destination. It is null, on all
  /// ranks, if their messages go directly.
  const std::vector<Relay>* relays = nullptr;

  /// The number of slots, including those of half-edges.
  std::size_t size() const { return messages.empty() ? 0 : messages.back().end; }
  std::size_t slot(std::size_t k) const { return slots.empty() ? k : slots[k]; }
};

/// A view of one step's arrays. Weights are empty if all are 1, and delays are empty if all are 0.
struct Step {
  std::int64_t snapshot = 0;  // the number of the round; a contact's true snapshot is this plus its delay
  IndexPairs<IsolatedPair> pairs;
  /// The index of each pair's weight in `Steps::strengths`. It is empty if all are 1.
  std::span<const std::uint32_t> pair_strengths;
  IndexPairs<HalfEdge> half_edges;
  std::span<const std::uint32_t> half_edge_strengths;  // like `pair_strengths`
  IndexPairs<ActiveNode> active;
  IndexPairs<Edge> edges;
  CutEdges out;  // cut edges by which walkers leave this rank
  CutEdges in;   // cut edges by which they arrive; the same as `out` if undirected
  std::span<const double> edge_weights;
  std::span<const double> out_weights;  // one for each of `out.active`
  std::span<const std::uint32_t> pair_delays;
  std::span<const std::uint32_t> half_edge_delays;
  std::span<const std::uint32_t> active_delays;

  std::uint32_t pair_strength(std::size_t k) const { return pair_strengths.empty() ? 1 : pair_strengths[k]; }
  std::uint32_t half_edge_strength(std::size_t k) const {
    return half_edge_strengths.empty() ? 1 : half_edge_strengths[k];
  }

  /// These return the true snapshot of the k-th pair, half-edge or active node.
  std::int64_t pair_snapshot(std::size_t k) const {
    return snapshot + (pair_delays.empty() ? 0 : pair_delays[k]);
  }
  std::int64_t half_edge_snapshot(std::size_t k) const {
    return snapshot + (half_edge_delays.empty() ? 0 : half_edge_delays[k]);
  }
  std::int64_t active_snapshot(std::size_t k) const {
    return snapshot + (active_delays.empty() ? 0 : active_delays[k]);
  }

  /// Calls `visit(node, true snapshot, index in Steps::strengths)` for each local node that has a contact in
  /// the step.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    pairs.for_each([&](std::size_t k, IsolatedPair pair) {
      visit(pair.a, pair_snapshot(k), pair_strength(k));
      visit(pair.b, pair_snapshot(k), pair_strength(k));
    });
    half_edges.for_each(
        [&](std::size_t k, HalfEdge one) { visit(one.node, half_edge_snapshot(k), half_edge_strength(k)); });
    active.for_each(
        [&](std::size_t k, ActiveNode one) { visit(one.node, active_snapshot(k), one.strength); });
  }
  /// Calls `visit(node)` for each of those nodes that has an outgoing contact.
  template <class Visit>
  void for_each_source(Visit visit) const {
    for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
      if (strength != 0) visit(node);
    });
  }
};

}  // namespace temporank::walk
