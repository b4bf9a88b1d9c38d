// Sets up the budget of cycles, calls `solve_components` once or, for some proofs, twice, and fills in the
// `Solution`.
#include "temporank/solve/solve.hpp"

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/certificate.hpp"
#include "temporank/solve/components.hpp"
#include "temporank/solve/paper_rule.hpp"

namespace temporank::solve {
namespace {

/// The solvers are expected to need this many vectors of doubles. A Krylov basis adapts to what is free.
constexpr int work_vectors = 20;

/// Solves a walk that teleports, and proves the error from the residual.
ErrorEstimate certify_with_teleportation(const walk::Walk& walk, SolveOptions options, CycleBudget& budget,
                                         Solution& solution) {
  // The proof divides the residual by the share that teleports in a cycle, so the solver must do better than
  // the tolerance by that factor. It aims at half of that, but tightens by no more than 1e-7.
  options.certify = false;
  options.tolerance *= std::max(0.5 * walk.contraction(), 1e-7);
  ErrorEstimate estimate = solve_components(walk, options, budget, solution.in_strength_v1, solution.v1);
  estimate.error = prove_by_contraction(walk, solution.v1);
  estimate.proved = true;
  return estimate;
}

/// Solves a walk that does not teleport, and tries to prove the error. Only `auto` without the direct solver
/// leads to a proof. The answer of any other solver is proved by its distance from that one.
ErrorEstimate certify_without_teleportation(const walk::Walk& walk, const SolveOptions& options,
                                            CycleBudget& budget, Solution& solution) {
  const auto solve_with = [&](const SolveOptions& chosen) {
    return solve_components(walk, chosen, budget, solution.in_strength_v1, solution.v1);
  };
  SolveOptions proving = options;
  proving.solver = Solver::automatic;
  proving.direct_nodes = 0;
  if (options.solver == Solver::automatic) return solve_with(proving);

  // The bound is the proved error plus the distance, which may be the sum of both errors. With a quarter of
  // the tolerance for each solve, that comes to three quarters.
  SolveOptions unproved = options;
  unproved.certify = false;
  unproved.tolerance = proving.tolerance = options.tolerance / 4;
  const std::string unproved_failure = solve_with(unproved).failure_reason;
  Buffer<double> unproved_v1 = solution.v1;
  ErrorEstimate estimate = solve_with(proving);
  estimate.error += linalg::distance(walk.comm(), unproved_v1, solution.v1) * rounding_margin;
  solution.v1 = std::move(unproved_v1);
  if (estimate.failure_reason.empty()) estimate.failure_reason = unproved_failure;
  return estimate;
}

/// Solves for `--certify`. Anything but a proved bound within the tolerance is a failure, whose reason says
/// what could be proved.
ErrorEstimate solve_with_proof(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               Solution& solution) {
  ErrorEstimate estimate = walk.contraction() > 0
                               ? certify_with_teleportation(walk, options, budget, solution)
                               : certify_without_teleportation(walk, options, budget, solution);
  estimate.error = std::min(estimate.error, unknown_error);
  if (estimate.proved && estimate.error <= options.tolerance) return {estimate.error, {}, true};
  const std::string achieved =
      estimate.proved ? fmt::format("prove only that the error is at most {:.1e}", estimate.error)
                      : fmt::format("prove no bound, and the estimated error is {:.1e}", estimate.error);
  const std::string remedy = budget.nearly_spent()
                                 ? out_of_cycles
                                 : fmt::format("raise {}, or leave {} out", option("tol"), option("certify"));
  estimate.failure_reason = fmt::format("{} could {}; {}", option("certify"), achieved,
                                        estimate.failure_reason.empty() ? remedy : estimate.failure_reason);
  return estimate;
}

}  // namespace

const std::map<std::string, Solver>& solver_names() {
  static const std::map<std::string, Solver> names{{"auto", Solver::automatic},
                                                   {"power", Solver::power},
                                                   {"slepc", Solver::slepc},
                                                   {"gmres", Solver::gmres},
                                                   {"direct", Solver::direct}};
  return names;
}

void require_solvable(const network::Network& network, walk::Dangling dangling, const SolveOptions& options) {
  const walk::RuleProperties rule = walk::properties_of(dangling);
  const std::int64_t largest = largest_component(network, rule);
  if (options.solver == Solver::direct && largest > max_direct_nodes) {
    reject_together("{} takes components of up to {} nodes, and {} {}; use {}", option("solver", "direct"),
                    grouped(max_direct_nodes),
                    rule.follows_links ? "the largest here has" : "jumps from dangling nodes make one of all",
                    grouped(largest), option("solver", "auto"));
  }
}

Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report) {
  const runtime::Phase phase(report, "solve");
  require_solvable(walk.network(), walk.rule().dangling, options);
  runtime::require_memory(walk.comm(), work_vectors * 8 * static_cast<double>(walk.size()), "the solver");
  CycleBudget budget(checkpoint, report, options.max_cycles);
  Solution solution;
  solution.in_strength_v1 = walk.uniform();
  walk.cycle(solution.in_strength_v1);
  budget.count();
  // The paper's rule says nothing of its error, so `auto` first finds an accurate answer to measure it
  // against.
  SolveOptions chosen = options;
  if (options.paper_rule) chosen.solver = Solver::automatic;
  const ErrorEstimate estimate =
      options.certify ? solve_with_proof(walk, chosen, budget, solution)
                      : solve_components(walk, chosen, budget, solution.in_strength_v1, solution.v1);
  solution.solver = budget.methods;
  solution.error_proved = estimate.proved;
  solution.converged = estimate.failure_reason.empty();
  solution.cycles = budget.cycles();
  solution.error_estimate = estimate.error;
  solution.failure_reason = estimate.failure_reason;
  solution.history = std::move(budget.history);
  if (options.paper_rule) apply_paper_rule(walk, options.max_cycles, checkpoint, report, solution);
  checkpoint.save();
  return solution;
}

}  // namespace temporank::solve
