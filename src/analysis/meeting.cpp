#include "temporank/analysis/meeting.hpp"

#include "temporank/parallel/norms.hpp"

namespace temporank {
namespace {

/// Books each change of the 1-norm under its stretch of snapshots.
struct Ledger : Unwatched {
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

Meeting meet_from_uniform(const Walk& walk, std::span<const double> v1) {
  // The difference has no mass, so teleportation only scales it.
  Buffer<double> difference = walk.uniform();
  for (std::size_t i = 0; i < v1.size(); ++i) difference[i] -= v1[i];
  const std::int64_t r = walk.snapshots();
  Meeting meeting{{0}, {one_norm(walk.comm(), difference)}};
  Pass<double> pass = walk.pass<double>();
  Ledger ledger;
  ledger.width = (r - 1) / 1000 + 1;
  for (int cycle = 0; cycle < 20 && (cycle == 0 || meeting.distance.back() > 0.01 * meeting.distance[0]);
       ++cycle) {
    stop_if_requested(walk.comm());
    repeat_progress();
    double norm = one_norm(walk.comm(), difference);
    ledger.changes.assign(static_cast<std::size_t>((r - 1) / ledger.width + 1), 0.0);
    for (const Step& step : walk.steps().steps) pass.forward(step, difference.data(), ledger);
    walk.comm().reduce(std::span(ledger.changes), MPI_SUM);
    std::int64_t passed = 0;
    for (const double change : ledger.changes) {
      passed = std::min(r, passed + ledger.width);
      norm += change;
      meeting.snapshot.push_back(cycle * static_cast<double>(r) + static_cast<double>(passed));
      meeting.distance.push_back(std::max(0.0, norm) * walk.drift().kept(passed) *
                                 std::pow(walk.drift().kept(r), cycle));
    }
  }
  return meeting;
}

}  // namespace temporank
