// The compact form of the snapshots: indices of active nodes only, and nothing that depends on q.
#pragma once

#include "temporank/network/network.hpp"
#include "temporank/walk/step_list.hpp"

namespace temporank::walk {

/// Whole strengths below this are their own index in the table of strengths.
constexpr std::uint32_t common_strengths = 1024;

/// What a cycle costs, whatever the machine.
struct Traffic {
  std::int64_t rounds = 0;    // in which a rank waits for messages; the most of any rank
  std::int64_t messages = 0;  // the most that a rank sends
  std::int64_t bytes = 0;     // the most that a rank sends
  double cut = 0;             // the share of contacts between two ranks
  double imbalance = 1;       // the most ends of contacts on a rank, over the mean
};

struct Steps {
  StepList steps;  // in order; only those with a contact on this rank
  Buffer<double> strengths;
  /// What rounding took from each strength, as a share of it. Strengths past its end are exact.
  Buffer<float> strength_corrections;
  double heaviest_strength = 1;    // on any rank
  double lightest_weight = 1;      // on any rank
  std::int64_t longest_delay = 0;  // on any rank
  bool weighted = false;           // on this rank
  Traffic traffic;

  float strength_correction(std::size_t index) const {
    return index < strength_corrections.size() ? strength_corrections[index] : 0.0F;
  }
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (const Step& step : steps) step.for_each_activation(visit);
  }
  /// How often that is on this rank.
  std::int64_t activations() const;
  /// The steps that may hold a contact of the snapshots [begin, end); all ranks agree on them.
  StepList::Range between(std::int64_t begin, std::int64_t end) const;
};

/// Takes the slabs of `network`. Collective.
Steps build_steps(network::Network& network, runtime::Report& report);

}  // namespace temporank::walk
