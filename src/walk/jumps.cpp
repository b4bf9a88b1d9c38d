// Finds the weight of each step's dangling nodes, which is the same in every pass.
#include "temporank/walk/jumps.hpp"

namespace temporank::walk {

JumpModel::JumpModel(const parallel::Comm& ranks, const Steps& own_steps, const TeleportTarget& u, double a)
    : comm(ranks),
      steps(own_steps),
      target(u),
      teleport(a),
      no_teleport(linalg::Extended::from(linalg::Bounded::rounded(1.0L - a, 0), 0)) {
  dangling_weights.reserve(steps.steps.size());
  for (const Step& step : steps.steps) {
    TeleportTarget::WeightSum& weight = dangling_weights.emplace_back(target.local_weight());
    for_each_source(step, [&](std::uint32_t node) { weight -= target.fixed_weight(node); });
  }
}

}  // namespace temporank::walk
