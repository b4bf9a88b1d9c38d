// One step of a pass: the contacts that this rank applies between two exchanges of messages.
#pragma once

#include <cstdint>
#include <span>

namespace temporank {

/// Two nodes of this rank that meet once, and meet nobody else: most contacts of a phone network.
struct Pair {
  std::uint32_t a;
  std::uint32_t b;
};

/// A node of this rank that meets once, and with a node of another rank.
struct Half {
  std::uint32_t node;
  std::uint32_t place;  // in the step's messages
};

/// Any other node of this rank that has a contact in a step.
struct Entry {
  std::uint32_t node;
  std::uint32_t strength;  // where its s_i(t) is in `Steps::strengths`
};

/// A contact between two entries. Undirected, it stands for both ways.
struct Link {
  std::uint32_t from;
  std::uint32_t to;
};

struct Message {
  int peer;
  std::uint32_t end;
};

/// This rank's ends of contacts with other ranks, grouped by peer, in the order that the peer has them in.
struct Cut {
  std::span<const std::uint32_t> entries;  // all ends but the halves
  std::span<const std::uint32_t> places;   // theirs in the messages; empty if they are 0, 1, 2, ...
  std::span<const Message> messages;

  std::size_t size() const { return messages.empty() ? 0 : messages.back().end; }
  std::size_t place(std::size_t k) const { return places.empty() ? k : places[k]; }
};

/// This rank's part of a snapshot, or of a shared round. Weights are empty if all are 1, delays if all are 0.
struct Step {
  std::int64_t snapshot = 0;
  std::span<const Pair> pairs;
  std::span<const Half> halves;
  std::span<const Entry> entries;
  std::span<const Link> links;
  Cut out;
  Cut in;  // undirected, the same as `out`
  std::span<const double> link_weights;
  std::span<const double> out_weights;
  std::span<const std::uint32_t> pair_delays;
  std::span<const std::uint32_t> half_delays;
  std::span<const std::uint32_t> entry_delays;

  std::int64_t pair_snapshot(std::size_t k) const {
    return snapshot + (pair_delays.empty() ? 0 : pair_delays[k]);
  }
  std::int64_t half_snapshot(std::size_t k) const {
    return snapshot + (half_delays.empty() ? 0 : half_delays[k]);
  }
  std::int64_t entry_snapshot(std::size_t k) const {
    return snapshot + (entry_delays.empty() ? 0 : entry_delays[k]);
  }

  /// Calls `visit(node, snapshot, where its strength is)` for each node with a contact in a snapshot.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      visit(pairs[k].a, pair_snapshot(k), 1U);
      visit(pairs[k].b, pair_snapshot(k), 1U);
    }
    for (std::size_t k = 0; k < halves.size(); ++k) visit(halves[k].node, half_snapshot(k), 1U);
    for (std::size_t k = 0; k < entries.size(); ++k)
      visit(entries[k].node, entry_snapshot(k), entries[k].strength);
  }
};

}  // namespace temporank
