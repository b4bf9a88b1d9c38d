// The compact form of all snapshots: this rank's steps (step.hpp), and the table of strengths that they refer
// to.
//
// An N x N sparse matrix for each snapshot would cost memory for every row, even an empty one. A step instead
// lists only the nodes that have a contact in it, so memory and the time of a pass are proportional to the
// contacts. No entry of B(t) is stored. A row of B(t) follows from the weights, the node's strength and q, so
// each active node holds an index into a table of strengths, and each `Walk` computes a matching table of
// transition probabilities. One `Steps` thus serves every q.
#pragma once

#include "temporank/network/network.hpp"
#include "temporank/walk/step_list.hpp"
#include "temporank/walk/traffic.hpp"

namespace temporank::walk {

/// The table of strengths begins with the whole numbers below this, so each of these common strengths is its
/// own index.
constexpr std::uint32_t common_strengths = 1024;

/// This rank's part of all snapshots.
struct Steps {
  StepList steps;  // in order of snapshot; only those with a contact on this rank
  /// The common strengths, and then the others. One of those may be listed several times.
  Buffer<double> strengths;
  /// The relative rounding errors of `strengths`: the sum of the weights is strength x (1 + correction).
  /// Strengths past the end of this array need no correction.
  Buffer<float> strength_corrections;
  double heaviest_strength = 1;    // the largest strength on any rank, but at least 1
  double lightest_weight = 1;      // the smallest weight on any rank, but at most 1
  std::int64_t longest_delay = 0;  // the largest delay on any rank
  bool weighted = false;           // whether this rank's contacts have weights
  Traffic traffic;

  float strength_correction(std::size_t index) const {
    return index < strength_corrections.size() ? strength_corrections[index] : 0.0F;
  }
  /// Calls `Step::for_each_activation` on all steps, in order.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (const Step& step : steps) step.for_each_activation(visit);
  }
  /// The number of activations on this rank. An activation is one node having contacts in one snapshot.
  std::int64_t activations() const;
  /// The steps that may hold a contact of the snapshots [begin, end). Because of delays they may also hold
  /// contacts of other snapshots, which `SnapshotFilter` leaves out. All ranks select the same rounds, so
  /// their messages match.
  StepList::Range between(std::int64_t begin, std::int64_t end) const;
};

/// Builds the steps from `network.blocks`, which it leaves empty. Collective.
Steps build_steps(network::Network& network, runtime::Report& report);

}  // namespace temporank::walk
