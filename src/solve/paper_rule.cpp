// The iterate and its count of cycles have their own names in the checkpoint, apart from those of the
// accurate solve.
#include "temporank/solve/paper_rule.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::solve {
namespace {

/// The paper stops when the root-mean-square change in one cycle is below this.
constexpr double paper_threshold = 1e-6;

/// The paper's method has an iterate and a count of its own, apart from those of the accurate solve.
struct PaperState {
  Buffer<double> x;
  std::int64_t cycles = 0;
  void name_members(const auto& name) {
    name("paper", x);
    name("paper_cycles", cycles);
  }
};

/// Runs the power method, and sets the density, the cycles and the history of `solution`. Returns false if
/// the cycles run out before the rule is met.
bool iterate_to_paper_rule(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                           runtime::Report& report, Solution& solution) {
  auto& [x, cycles] = checkpoint.state<PaperState>();
  if (cycles == 0) x = walk.uniform();
  for (const std::int64_t resumed = cycles;; ++cycles) {
    checkpoint.save_if_due();
    report.progress("the paper's power method", 0, fmt::format("cycle {}", cycles));
    solution.v1 = x;
    walk.cycle(solution.v1);
    Buffer<double> change(x.size());
    std::transform(x.begin(), x.end(), solution.v1.begin(), change.begin(), std::minus<>());
    solution.cycles = cycles + 1;
    solution.history.cycle.push_back(solution.cycles);
    solution.history.residual.push_back(linalg::one_norm(walk.comm(), change));
    if (linalg::two_norm(walk.comm(), change) / std::sqrt(walk.network().nodes.total) < paper_threshold)
      return true;
    if (cycles + 1 - resumed >= max_cycles) return false;
    x = solution.v1;
  }
}

}  // namespace

void apply_paper_rule(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                      runtime::Report& report, Solution& solution) {
  const Buffer<double> accurate = std::move(solution.v1);
  solution.history = {};
  solution.solver = "power";
  solution.converged = iterate_to_paper_rule(walk, max_cycles, checkpoint, report, solution);
  solution.failure_reason =
      solution.converged ? "" : "the paper's rule was not met; raise " + option("max-cycles");
  solution.error_estimate =
      std::min(unknown_error, solution.error_estimate + linalg::distance(walk.comm(), accurate, solution.v1));
}

}  // namespace temporank::solve
