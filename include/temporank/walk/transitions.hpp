// The transition probabilities in a row of B(t), which follow from q and the node's strength s = s_i(t).
//
// A walker stays with the probability B_ii = q^s, and moves to j with B_ij = w_ij (1 - q^s) / s. Two numbers
// for each strength thus give the whole row. They come in doubles for ordinary passes, and in extended
// precision with error bounds for accurate residuals and proofs.
#pragma once

#include "temporank/linalg/extended.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {

/// The probabilities for one strength. A node of strength 0 keeps all its walkers.
template <class Number>
struct TransitionOf {
  Number stay;   // q^s
  Number move;   // (1 - q^s) / s, for each unit of a link's weight
  Number leave;  // 1 - q^s, which is what crosses the link of an isolated pair or a half-edge
};
using Transition = TransitionOf<double>;

/// The rule by which walkers stay. In the paper each contact is one more chance to leave. With `per_snapshot`
/// a node with any contact has one such chance, so that 1 takes the place of s as the power of q.
struct Sojourn {
  double q = 0.5;
  bool per_snapshot = false;

  template <class Real>
  Real power(Real strength) const {
    return per_snapshot && strength > 0 ? 1 : strength;
  }
};

/// Computes the transition in doubles. The probability to stay is raised to at least 1e-200 unless q is 0, so
/// that underflow does not change which nodes can reach which.
Transition transition_of(const Sojourn& sojourn, double strength);

/// Transitions in extended precision, with error bounds. Only those of the common strengths are stored,
/// because weighted contacts have about as many strengths as contacts, and few passes need this precision.
class ExtendedTransitions {
 public:
  /// Keeps a reference to `steps`. Collective.
  ExtendedTransitions(const network::Network& network, const Steps& steps, const Sojourn& sojourn);

  /// The transition for the strength that has this index in this rank's `Steps::strengths`.
  TransitionOf<linalg::Extended> operator[](std::size_t index) const {
    return index < common_strengths ? _common[index]
                                    : of(_steps.strengths[index], _steps.strength_correction(index));
  }
  /// The transition for the strength `strength` x (1 + `correction`), which need not be in the table of this
  /// rank.
  TransitionOf<linalg::Extended> of(double strength, float correction) const;

 private:
  TransitionOf<linalg::Extended> compute(double strength, float correction) const;

  const Steps& _steps;
  Sojourn _sojourn;
  double _summation_error;  // the relative error that is left in a corrected strength
  std::vector<TransitionOf<linalg::Extended>> _common;
};

}  // namespace temporank::walk
