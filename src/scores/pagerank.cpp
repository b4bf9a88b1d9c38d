// PageRank of the aggregate network, whose weights are those of all snapshots added up.
//
// It is the static ranking that TempoRank is compared with. The damping factor is 0.85, and both teleports
// and the walkers on nodes without outgoing links go to u. Let M be the aggregate weights, each divided by
// the out-strength of its source. PageRank is then proportional to the y that solves y (I - 0.85 M) = u. That
// matrix is assembled in PETSc's AIJ format, which takes about 40 bytes an arc for a moment and 12 for each
// distinct one afterwards, and PETSc's GMRES solves the system, in stages after each of which the true
// residual is measured.
#include <petscksp.h>

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/linalg/sparse_rows.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/ranking.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::scores {
namespace {

constexpr double damping = 0.85;

/// The transpose of I - 0.85 M. Collective.
linalg::Matrix pagerank_matrix(const walk::Walk& walk, std::span<const double> strength) {
  const std::int64_t first = walk.network().nodes.first;
  parallel::Counts lengths(walk.size(), 1);
  walk::Arcs<std::int64_t> arcs(walk.network(), walk.steps());
  const auto number = [first](const walk::ActiveNode& target) { return first + target.node; };
  if (walk.comm().any(walk.steps().weighted)) {
    arcs.for_each(number, [&](const walk::Arc& arc, std::int64_t /*target*/) { ++lengths[arc.source]; });
  } else {
    for (std::size_t i = 0; i < lengths.size(); ++i) lengths[i] += static_cast<std::size_t>(strength[i]);
  }
  runtime::require_memory(walk.comm(), 40 * static_cast<double>(parallel::total_of(lengths)),
                          option("pagerank"));
  linalg::SparseRows rows(lengths);
  // The diagonal gets its place here, and its value after the weights have been scaled.
  for (std::size_t i = 0; i < walk.size(); ++i) rows.add(i, first + static_cast<std::int64_t>(i), 1);
  arcs.for_each(number,
                [&](const walk::Arc& arc, std::int64_t target) { rows.add(arc.source, target, arc.weight); });
  runtime::stop_if_requested(walk.comm());
  const linalg::Matrix by_source = std::move(rows).assemble(walk.comm());
  Buffer<double> factors(walk.size());
  for (std::size_t i = 0; i < factors.size(); ++i) factors[i] = strength[i] > 0 ? -damping / strength[i] : 0;
  linalg::check(MatDiagonalScale(by_source, linalg::vector_over(walk.comm(), factors), nullptr));
  std::ranges::fill(factors, 1.0);
  linalg::check(MatDiagonalSet(by_source, linalg::vector_over(walk.comm(), factors), INSERT_VALUES));
  linalg::Matrix by_target;
  linalg::check(MatTranspose(by_source, MAT_INITIAL_MATRIX, by_target.out()));
  return by_target;
}

/// One restart of GMRES, preconditioned by a symmetric Gauss-Seidel sweep over each rank's own nodes.
linalg::PetscOwner<KSP, KSPDestroy> pagerank_solver(const parallel::Comm& comm, Mat matrix) {
  constexpr PetscInt restart = 10;
  linalg::PetscOwner<KSP, KSPDestroy> solver;
  linalg::check(KSPCreate(comm.handle(), solver.out()));
  linalg::check(KSPSetOptionsPrefix(solver, (linalg::options_prefix() + "pagerank_").c_str()));
  linalg::check(KSPSetOperators(solver, matrix, matrix));
  linalg::check(KSPSetType(solver, KSPGMRES));
  linalg::check(KSPGMRESSetRestart(solver, restart));
  linalg::check(KSPSetTolerances(solver, 1e-14, 0, PETSC_DEFAULT, restart));
  PC preconditioner = nullptr;
  linalg::check(KSPGetPC(solver, &preconditioner));
  linalg::check(PCSetType(preconditioner, PCSOR));
  linalg::check(KSPSetFromOptions(solver));
  return solver;
}

/// Returns PageRank for this rank's nodes, with a 1-norm error within `tolerance`, or within 1e-13 if that is
/// larger. `strength` is the aggregate out-strength. It takes PETSc options that start with `-pagerank_`.
/// Collective.
Buffer<double> aggregate_pagerank(const walk::Walk& walk, std::span<const double> strength, double tolerance,
                                  runtime::Report& report) {
  const runtime::Phase phase(report, "pagerank");
  const parallel::Comm& comm = walk.comm();
  const linalg::Matrix matrix = pagerank_matrix(walk, strength);
  const auto solver = pagerank_solver(comm, matrix);
  const Buffer<double> u = walk.target().density();
  Buffer<double> y(u.size(), 0.0);
  Buffer<double> residual = u;
  Buffer<double> correction(u.size());

  // The error of y is at most its residual over 0.15, and scaling it to sum to 1 at most doubles that.
  const auto error = [&] {
    return 2 * linalg::one_norm(comm, residual) / (1 - damping) / linalg::one_norm(comm, y);
  };
  tolerance = std::max(tolerance, 1e-13);
  bool use_gmres = true;
  for (double norm = 1; !(error() <= tolerance);) {
    runtime::stop_if_requested(comm);
    report.progress("PageRank", std::log(norm) / std::log(tolerance));
    if (use_gmres) {
      linalg::check(
          KSPSolve(solver, linalg::vector_over(comm, residual), linalg::vector_over(comm, correction)));
    } else {
      correction = residual;
    }
    Buffer<double> next = y;
    for (std::size_t i = 0; i < y.size(); ++i) next[i] = std::max(0.0, y[i] + correction[i]);
    linalg::check(MatMult(matrix, linalg::vector_over(comm, next), linalg::vector_over(comm, correction)));
    for (std::size_t i = 0; i < y.size(); ++i) correction[i] = u[i] - correction[i];
    const double next_norm = linalg::one_norm(comm, correction);
    // A step of the power method is sure to multiply the residual by 0.85 or less. It takes over if GMRES
    // does worse than that, and if it does no better itself, rounding has been reached.
    if (next_norm < 0.9 * norm) {
      y = std::move(next);
      residual = correction;
      norm = next_norm;
    } else if (!std::exchange(use_gmres, false)) {
      report.warn("PageRank has an error of up to {:.1e}, as rounding allows no better", error());
      break;
    }
  }
  const double total = comm.sum(parallel::sum_of(y));
  for (double& value : y) value /= total;
  return y;
}

/// Lists the nodes whose TempoRank is furthest above their PageRank, and those furthest below it. Collective.
void note_differences(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const std::span<const double> temporank = ranking.average.temporank;
  const std::span<const double> pagerank = ranking.score("pagerank").values;
  bool differ = false;
  for (const double sign : {1.0, -1.0}) {
    Buffer<double> change(temporank.size());
    for (std::size_t i = 0; i < change.size(); ++i) change[i] = sign * (temporank[i] - pagerank[i]);
    std::vector<parallel::Ranked> movers =
        parallel::best_of(walk.comm(), change, walk.network().nodes.labels, 5);
    // A difference that the errors of the two scores could explain is none.
    std::erase_if(movers, [&](const parallel::Ranked& node) {
      return node.score <= 1e-8 + ranking.solution.error_estimate;
    });
    const std::vector<double> ours = parallel::values_of(walk.comm(), movers, temporank);
    const std::vector<double> theirs = parallel::values_of(walk.comm(), movers, pagerank);
    if (movers.empty()) continue;
    differ = true;
    report.note("{:<42}{:>11}{:>11}",
                sign > 0 ? "furthest above their PageRank" : "furthest below their PageRank", "temporank",
                "pagerank");
    for (std::size_t k = 0; k < movers.size(); ++k)
      report.note("  {:<40}{:>11.3e}{:>11.3e}", printable(movers[k].label, 80), ours[k], theirs[k]);
  }
  if (!differ) return;
  report.note(
      "these differences come from q and from the two models as well as from time, and identical snapshots "
      "show them too; to isolate the effect of time, compare with the snapshots in shuffled order, by {} {}",
      option("shuffles", "99"), option("null", "snapshots"));
}

void add_pagerank(const Problem& problem, Ranking& ranking) {
  ranking.add("pagerank", aggregate_pagerank(problem.walk, ranking.score("strength").values,
                                             problem.options.solve.tolerance, problem.report));
  note_differences(problem.walk, ranking, problem.report);
}

}  // namespace

Analysis pagerank_analysis() {
  return {"pagerank",
          "PageRank of the aggregate network, and the nodes that differ most from it",
          {{"pagerank", "PageRank", Column::Kind::share, Column::Shown::table}},
          add_pagerank};
}

}  // namespace temporank::scores
