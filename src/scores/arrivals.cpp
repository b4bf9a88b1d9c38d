// Arrivals: each node's share of all moves along links in a stationary cycle.
//
// It is the sum, over the snapshots t and the other nodes i, of v_i(t) w_ij (1 - q^s_i) / s_i, scaled to a
// sum of 1. It measures being reached, whatever a node does next, so a sink gains nothing by keeping its
// walkers. Teleports and jumps are not moves along links. Each step is applied a second time, with the
// probabilities to stay set to 0, which yields the arrivals without a subtraction. It costs two passes.
#include "temporank/parallel/groups.hpp"
#include "temporank/scores/ranking.hpp"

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
  void before_contacts(std::uint32_t node, std::int64_t /*snapshot*/, double density) {
    moving[node] = density;
  }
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

void add_arrivals(const Problem& problem, Ranking& ranking) {
  const runtime::Phase phase(problem.report, "analyse");
  const walk::Walk& walk = problem.walk;
  ArrivalCounter counter{{},
                         {walk.comm(), walk.network().directed, {walk.transitions()}},
                         Buffer<double>(walk.size(), 0.0),
                         Buffer<double>(walk.size(), 0.0)};
  Buffer<double> x = ranking.solution.v1;
  walk.observe_cycle(x.data(), counter);
  const double moves = walk.comm().sum(parallel::sum_of(counter.arrived));
  for (double& share : counter.arrived) share = moves > 0 ? share / moves : 0;
  ranking.add("arrivals", std::move(counter.arrived));
  ranking.attributes["moves_per_cycle"] = moves;

  // If few walkers move, the error of v(1) may decide the arrivals. But where walkers move rarely, so do
  // those that the error has misplaced, and the two factors cancel.
  const walk::Transition heaviest = walk::transition_of(walk.sojourn(), walk.steps().heaviest_strength);
  const double error =
      ranking.solution.error_estimate * heaviest.move * walk.steps().heaviest_strength / moves;
  if (moves == 0) {
    problem.report.warn(
        "all walkers end on nodes without outgoing contacts, so all arrivals are 0; add {}, or {}",
        option("teleport"), flag("web"));
  } else if (error > 1e-4 && ranking.solution.converged) {
    problem.report.warn(
        "a walker makes only {:.1e} moves in a cycle, so the arrivals may be off by {:.0e}; lower {}, or "
        "raise {}",
        moves, std::min(error, 2.0), option("tol"), option("teleport"));
  }
}

}  // namespace

Analysis arrivals_analysis() {
  return {"arrivals",
          "Each node's share of the moves along links",
          {{"arrivals", "arrivals", Column::Kind::share, Column::Shown::table}},
          add_arrivals};
}

}  // namespace temporank::scores
