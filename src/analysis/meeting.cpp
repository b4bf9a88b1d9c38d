// Each rank sums the changes of its part of the 1-norm during a pass, and one reduction after the pass gives
// all the points of that cycle.
#include "temporank/analysis/meeting.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::analysis {
namespace {

/// Hooks for a pass that sum the changes of the 1-norm, in one bin for every `width` consecutive snapshots.
struct NormChanges : walk::NoHooks {
  double after(std::uint32_t /*node*/, std::int64_t snapshot, double old, double value) {
    changes[static_cast<std::size_t>(snapshot / width)] += std::abs(value) - std::abs(old);
    return value;
  }
  std::int64_t width = 1;
  std::vector<double> changes;
};

}  // namespace

double Meeting::time_to(double share) const {
  const auto found = std::find_if(distance.begin(), distance.end(),
                                  [&](double value) { return value <= share * distance[0]; });
  return found == distance.end() ? NAN : snapshot[static_cast<std::size_t>(found - distance.begin())];
}

Meeting meet_from_uniform(const walk::Walk& walk, std::span<const double> v1) {
  // The entries of the difference sum to 0, so teleportation only scales it. The passes therefore leave
  // teleportation out, and each distance is multiplied by the probability of not having teleported.
  Buffer<double> difference = walk.uniform();
  for (std::size_t i = 0; i < v1.size(); ++i) difference[i] -= v1[i];
  const std::int64_t r = walk.snapshots();
  Meeting meeting{{0}, {linalg::one_norm(walk.comm(), difference)}};
  walk::Pass<double> pass = walk.pass<double>();
  NormChanges norm_changes;
  norm_changes.width = (r - 1) / 1000 + 1;
  for (int cycle = 0; cycle < 20 && (cycle == 0 || meeting.distance.back() > 0.01 * meeting.distance[0]);
       ++cycle) {
    runtime::stop_if_requested(walk.comm());
    runtime::repeat_progress();
    double norm = linalg::one_norm(walk.comm(), difference);
    norm_changes.changes.assign(static_cast<std::size_t>((r - 1) / norm_changes.width + 1), 0.0);
    for (const walk::Step& step : walk.steps().steps) pass.forward(step, difference.data(), norm_changes);
    walk.comm().reduce(std::span(norm_changes.changes), MPI_SUM);
    std::int64_t passed = 0;
    for (const double change : norm_changes.changes) {
      passed = std::min(r, passed + norm_changes.width);
      norm += change;
      meeting.snapshot.push_back(cycle * static_cast<double>(r) + static_cast<double>(passed));
      meeting.distance.push_back(std::max(0.0, norm) * walk.teleportation().no_jump_probability(passed) *
                                 std::pow(walk.teleportation().no_jump_probability(r), cycle));
    }
  }
  return meeting;
}

}  // namespace temporank::analysis
