// The entries of a row of B(t), which follow from the node's strength s_i(t) and from q.
#pragma once

#include "temporank/linalg/extended.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {

template <class Number>
struct TransitionOf {
  Number stay;  // q^s
  Number move;  // (1 - q^s) / s, for each unit of a link's weight
};
using Transition = TransitionOf<double>;

/// In doubles, the chance to stay is at least 1e-200 unless q is 0. Which nodes reach which then does not
/// depend on underflow.
Transition transition_of(double q, double strength);

/// Transitions in extended precision, with error bounds. Only those of the common strengths are stored,
/// because weighted contacts have about as many strengths as contacts, and few passes need this precision.
class ExtendedTransitions {
 public:
  /// Keeps a reference to `steps`. Collective.
  ExtendedTransitions(const network::Network& network, const Steps& steps, double q);

  /// For the strength with this index in this rank's table.
  TransitionOf<linalg::Extended> operator[](std::size_t index) const {
    return index < common_strengths ? _common[index]
                                    : of(_steps.strengths[index], _steps.strength_correction(index));
  }
  /// For the strength `strength` x (1 + `correction`).
  TransitionOf<linalg::Extended> of(double strength, float correction) const;

 private:
  TransitionOf<linalg::Extended> compute(double strength, float correction) const;

  const Steps& _steps;
  double _q;
  double _summation_error;  // the relative error that is left in a corrected strength
  std::vector<TransitionOf<linalg::Extended>> _common;
};

}  // namespace temporank::walk
