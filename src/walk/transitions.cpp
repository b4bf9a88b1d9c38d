// Evaluates the transition probabilities. 1 - q^s is computed with `expm1`, which avoids cancellation when
// q^s is near 1.
#include "temporank/walk/transitions.hpp"

namespace temporank::walk {

Transition transition_of(const Sojourn& sojourn, double strength) {
  const double q = sojourn.q;
  const double power = sojourn.power(strength);
  if (strength == 0) return {1, 0, 0};
  if (power == 1) return {q, (1 - q) / strength, 1 - q};
  const double least = q > 0 ? 1e-200 : 0;
  const double leave = -std::expm1(power * std::log(q));
  return {std::max(std::pow(q, power), least), leave / strength, leave};
}

ExtendedTransitions::ExtendedTransitions(const network::Network& network, const Steps& steps,
                                         const Sojourn& sojourn)
    : _steps(steps), _sojourn(sojourn) {
  // A compensated sum of n positive terms has a relative error of at most (n u)^2, where u is the unit
  // roundoff (Ogita, Rump and Oishi, 2005). No strength has more terms than its node has contacts, and sums
  // without weights are exact.
  double terms = 0;
  if (steps.weighted) {
    for (const std::uint32_t contacts : network.nodes.contacts) terms = std::max<double>(terms, contacts);
  }
  _summation_error = std::pow(network.comm.max(terms) * 0x1p-52, 2);
  for (std::uint32_t strength = 0; strength < common_strengths; ++strength)
    _common.push_back(compute(strength, 0));
}

TransitionOf<linalg::Extended> ExtendedTransitions::of(double strength, float correction) const {
  const bool common = strength < common_strengths && strength == std::floor(strength) && correction == 0;
  return common ? _common[static_cast<std::size_t>(strength)] : compute(strength, correction);
}

TransitionOf<linalg::Extended> ExtendedTransitions::compute(double strength, float correction) const {
  if (strength == 0) return {linalg::Extended(1), {}, {}};
  constexpr double roundoff = linalg::Bounded::roundoff;
  const long double s = strength + static_cast<long double>(strength) * correction;
  const double s_error = _summation_error + (correction != 0 ? roundoff : 0);
  const auto q = static_cast<long double>(_sojourn.q);
  const long double power = _sojourn.power(s);
  const long double leave = -std::expm1(power * std::log(q));
  const auto bounded = [&](long double value) {
    return linalg::with_relative_error(linalg::Extended::from({value}, 0), 2 * s_error + 8 * roundoff);
  };
  return {linalg::power_of_two(power * std::log2(q), s_error + 4 * roundoff), bounded(leave / s),
          bounded(leave)};
}

}  // namespace temporank::walk
