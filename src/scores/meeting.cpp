// Each rank sums the changes of its part of the 1-norm during a pass, and one reduction after the pass gives
// all the points of that cycle.
#include "temporank/scores/meeting.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::scores {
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

/// Takes `difference`, which sums to 0, through a cycle, and returns its 1-norm after every `width` snapshots
/// and after the last. Teleportation only scales such a vector, so the pass leaves it out. Collective.
std::vector<double> norms_with_stays(const walk::Walk& walk, Buffer<double>& difference, std::int64_t width) {
  const std::int64_t r = walk.snapshots();
  double norm = linalg::one_norm(walk.comm(), difference);
  NormChanges hooks{{}, width, std::vector<double>(static_cast<std::size_t>((r - 1) / width + 1), 0.0)};
  walk::Pass<double> pass = walk.pass<double>();
  for (const walk::Step& step : walk.steps().steps) pass.forward(step, difference.data(), hooks);
  walk.comm().reduce(std::span(hooks.changes), MPI_SUM);
  std::vector<double> norms;
  for (const double change : hooks.changes) {
    norm += change;
    norms.push_back(norm *
                    walk.teleportation().no_jump_probability(std::min(r, (count_of(norms) + 1) * width)));
  }
  const double kept = walk.teleportation().no_jump_probability(r);
  for (double& value : difference) value *= kept;
  return norms;
}

/// Does the same if dangling nodes jump. The norm of a row is then |J|, with a correction at each node that
/// had a contact. After a snapshot without contacts it is 0. Collective.
std::vector<double> norms_with_jumps(const walk::Walk& walk, Buffer<double>& difference, std::int64_t width) {
  struct Norms : walk::DensityObserver {
    void add(std::int64_t row, double value) {
      if (row % width == 0 || row == walk.snapshots())
        values[static_cast<std::size_t>((row - 1) / width)] += value;
    }
    void on_jump(std::int64_t row, std::int64_t /*count*/, double mass) {
      jumped = std::abs(mass);
      if (walk.comm().root()) add(row, jumped);
    }
    void on_change(std::uint32_t node, std::int64_t row, double value) {
      add(row, std::abs(value) - jumped * walk.target()[node]);
    }

    const walk::Walk& walk;
    std::int64_t width;
    std::vector<double> values;
    double jumped = 0;
  } norms{{},
          walk,
          width,
          std::vector<double>(static_cast<std::size_t>((walk.snapshots() - 1) / width + 1), 0.0)};
  walk.observe_cycle(difference.data(), norms, 0);
  walk.comm().reduce(std::span(norms.values), MPI_SUM);
  return norms.values;
}

}  // namespace

double Meeting::time_to(double share) const {
  const auto found = std::find_if(distance.begin(), distance.end(),
                                  [&](double value) { return value <= share * distance[0]; });
  return found == distance.end() ? NAN : snapshot[static_cast<std::size_t>(found - distance.begin())];
}

Meeting meet_from_uniform(const walk::Walk& walk, std::span<const double> v1) {
  Buffer<double> difference = walk.uniform();
  for (std::size_t i = 0; i < v1.size(); ++i) difference[i] -= v1[i];
  const std::int64_t r = walk.snapshots();
  const std::int64_t width = (r - 1) / 1000 + 1;
  Meeting meeting{{0}, {linalg::one_norm(walk.comm(), difference)}};
  for (int cycle = 0; cycle < 20 && (cycle == 0 || meeting.distance.back() > 0.01 * meeting.distance[0]);
       ++cycle) {
    runtime::stop_if_requested(walk.comm());
    runtime::repeat_progress();
    std::int64_t passed = 0;
    for (const double norm : (walk.jumps() ? norms_with_jumps : norms_with_stays)(walk, difference, width)) {
      passed = std::min(r, passed + width);
      meeting.snapshot.push_back(cycle * static_cast<double>(r) + static_cast<double>(passed));
      meeting.distance.push_back(std::max(0.0, norm));
    }
  }
  return meeting;
}

}  // namespace temporank::scores
