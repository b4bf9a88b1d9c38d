// One pass takes v(1) through the cycle. Each step is applied a second time, to a copy of the densities
// before it and with the probability to stay set to 0. What each node then holds is what has arrived there
// along links.
#include "temporank/scores/arrivals.hpp"

#include "temporank/parallel/groups.hpp"

namespace temporank::scores {
namespace {

/// The transitions of a walk, without the walkers that stay.
struct MovesOnly {
  walk::Transition operator[](std::size_t strength) const {
    return {0, transitions[strength].move, transitions[strength].leave};
  }
  std::span<const walk::Transition> transitions;
};

struct ArrivalCounter : walk::DensityObserver {
  void before_contacts(std::uint32_t node, double density) { moving[node] = density; }
  void after_step(const walk::Step& step) {
    pass.forward(step, moving.data());
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t /*strength*/) {
      arrived[node] += moving[node];
    });
  }

  walk::Pass<double, MovesOnly> pass;
  Buffer<double> moving;  // valid at the nodes of the current step only
  Buffer<double> arrived;
};

}  // namespace

Arrivals cycle_arrivals(const walk::Walk& walk, std::span<const double> v1) {
  ArrivalCounter counter{{},
                         {walk.comm(), walk.network().directed, {walk.transitions()}},
                         Buffer<double>(walk.size(), 0.0),
                         Buffer<double>(walk.size(), 0.0)};
  Buffer<double> x(v1.begin(), v1.end());
  walk.observe_cycle(x.data(), counter);
  const double moves = walk.comm().sum(parallel::sum_of(counter.arrived));
  for (double& share : counter.arrived) share = moves > 0 ? share / moves : 0;
  return {std::move(counter.arrived), moves};
}

}  // namespace temporank::scores
