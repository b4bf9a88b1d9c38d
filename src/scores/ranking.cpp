// Calls the solver and then the analyses. It also holds those that only name what the solve and the network
// have anyway.
#include "temporank/scores/ranking.hpp"

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/scores/advice.hpp"
#include "temporank/solve/gap.hpp"

namespace temporank::scores {
namespace {

void note_solution(const Problem& problem, const Ranking& ranking) {
  const walk::Walk& walk = problem.walk;
  const solve::Solution& solution = ranking.solution;
  const std::string model =
      fmt::format("q = {}{}{}{}{}", walk.q(), walk.sojourn().per_snapshot ? " for each snapshot" : "",
                  walk.teleport() > 0 ? fmt::format(", teleport {:.4g}", walk.teleport()) : "",
                  walk.rule().dangling == walk::Dangling::jump ? ", dangling nodes jump" : "",
                  walk.target().is_uniform() ? "" : ", landing by " + option("teleport-to"));
  if (walk.start()) {
    return problem.report.note("{}: one pass from {} start, which ends {:.3g} from that in the 1-norm", model,
                               walk.start()->is_uniform() ? "a uniform" : "the given",
                               linalg::distance(walk.comm(), ranking.average.final, solution.v1));
  }
  problem.report.note("{}: {}, {}; residual {:.1e}, error {} {:.1e}", model, solution.solver,
                      counted(solution.cycles, "cycle"), ranking.average.residual,
                      solution.error_proved ? "at most" : "estimate", solution.error_estimate);
  const solve::SolveOptions& options = problem.options.solve;
  if (options.paper_rule && solution.converged && solution.error_estimate > options.tolerance) {
    problem.report.warn("the paper's rule stopped with an error of up to {:.1e}; with {}, it stops within {}",
                        solution.error_estimate, option("stop", "error"), option("tol"));
  }
}

void add_temporank(const Problem& problem, Ranking& ranking) {
  const runtime::Phase phase(problem.report, "analyse");
  const walk::Walk& walk = problem.walk;
  ranking.average = cycle_average(walk, ranking.solution.v1);
  check_error_against_residual(ranking.average.residual, problem.options.solve, ranking.solution);
  note_solution(problem, ranking);

  Buffer<double> strength = walk::aggregate_strength(walk.network(), walk.steps());
  const double total = walk.comm().sum(parallel::sum_of(strength));
  Buffer<double> aggregate(walk.size());
  double sink_mass = 0;
  for (std::size_t i = 0; i < walk.size(); ++i) {
    aggregate[i] = strength[i] / total;
    if (strength[i] == 0) sink_mass += ranking.average.temporank[i];
  }
  sink_mass = walk.comm().sum(sink_mass);
  if (walk.network().directed)
    problem.report.note("sinks: {:.3g}% of TempoRank sits on nodes with no outgoing contact",
                        100 * sink_mass);
  ranking.attributes["sink_mass"] = sink_mass;
  ranking.add_view("temporank", ranking.average.temporank);
  ranking.add_view("v1", ranking.solution.v1);
  ranking.add("strength", std::move(strength));
  ranking.add("aggregate", std::move(aggregate));
  ranking.add_view("in_strength_v1", ranking.solution.in_strength_v1);
}

void add_gap(const Problem& problem, Ranking& ranking) {
  const solve::Gap gap = solve::spectral_gap(problem.walk, ranking.solution.v1,
                                             problem.options.solve.max_cycles, problem.report);
  if (!gap.converged) {
    problem.report.warn("the second eigenvalue did not converge, and is not stored; raise {}",
                        option("max-cycles"));
    return;
  }
  const double real = gap.second_eigenvalue.real();
  const double imaginary = std::abs(gap.second_eigenvalue.imag());
  problem.report.note("second eigenvalue: {:.6g}{}; gap {:.3g}; mixing time {:.3g} cycles", real,
                      imaginary == 0 ? "" : fmt::format(" +- {:.6g}i", imaginary), gap.gap(),
                      gap.mixing_time());
  ranking.attributes["second_eigenvalue"] = real;
  ranking.attributes["second_eigenvalue_imaginary"] = imaginary;
  ranking.attributes["gap"] = gap.gap();
  ranking.attributes["mixing_time"] = gap.mixing_time();
}

}  // namespace

Analysis temporank_analysis() {
  return {"",
          "",
          {{"temporank", "TempoRank", Column::Kind::share, Column::Shown::table},
           {"v1", "$v(1)$", Column::Kind::share, Column::Shown::table},
           {"strength", "strength", Column::Kind::amount, Column::Shown::table, 10},
           {"aggregate", "aggregate"},
           {"in_strength_v1", "in-strength"}},
          add_temporank};
}

Analysis component_analysis() {
  const auto add = [](const Problem& problem, Ranking& ranking) {
    ranking.add_view("component", problem.walk.network().nodes.component);
  };
  return {"", "", {{"component", "component", Column::Kind::detail, Column::Shown::file}}, add};
}

Analysis final_analysis() {
  const auto add = [](const Problem& problem, Ranking& ranking) {
    if (problem.walk.start()) ranking.add_view("final", ranking.average.final);
  };
  return {"", "", {{"final", "$v(r + 1)$", Column::Kind::share, Column::Shown::table}}, add};
}

Analysis gap_analysis() {
  return {"gap", "The second eigenvalue, and the mixing time", {}, add_gap};
}

Buffer<double> Score::sort_keys() const {
  const double sign = column.kind == Column::Kind::low ? -1 : 1;
  Buffer<double> keys(size());
  for (std::size_t i = 0; i < keys.size(); ++i)
    keys[i] = std::isfinite((*this)[i]) ? sign * (*this)[i] : -HUGE_VAL;
  return keys;
}

Buffer<double> sort_keys(const parallel::Comm& comm, const std::vector<Score>& scores,
                         const std::string& name) {
  const auto named = [&](const std::string& wanted) {
    return std::ranges::find(scores, wanted, [](const Score& score) { return score.column.name; });
  };
  const Score& score = *named(name);
  if (named(score.column.ties) == scores.end()) return score.sort_keys();
  // Different values have mean positions that are at least 1 apart, which leaves room for a fraction.
  Buffer<double> keys = parallel::mean_positions(comm, score.sort_keys());
  const Buffer<double> within = parallel::mean_positions(comm, sort_keys(comm, scores, score.column.ties));
  const auto nodes = static_cast<double>(comm.sum(count_of(keys)));
  for (std::size_t i = 0; i < keys.size(); ++i) keys[i] += within[i] / nodes;
  return keys;
}

std::vector<Score> NamedScores::shown_in(Column::Shown output) const {
  std::vector<Score> shown = columns;
  std::erase_if(shown, [&](const Score& score) { return score.column.shown > output; });
  return shown;
}

std::vector<parallel::Ranked> NamedScores::best(const std::string& name, std::size_t count) const {
  return parallel::best_of(comm, sort_keys(comm, columns, name), labels, count);
}

Column column_named(std::string_view name) {
  for (const Analysis& analysis : analyses()) {
    const auto found = std::ranges::find(analysis.columns, name, &Column::name);
    if (found != analysis.columns.end()) return *found;
  }
  return {std::string(name), std::string(name), Column::Kind::amount};
}

void Ranking::add(std::string_view name, Buffer<double> values) {
  add_view(name, _reals.emplace_back(std::move(values)));
}

void Ranking::add(std::string_view name, Buffer<std::int64_t> values) {
  add_view(name, _wholes.emplace_back(std::move(values)));
}

void Ranking::add_view(std::string_view name, std::span<const double> values) {
  _scores[std::string(name)] = {column_named(name), values};
}

void Ranking::add_view(std::string_view name, std::span<const std::int64_t> values) {
  _scores[std::string(name)] = {column_named(name), {}, values, true};
}

std::vector<Score> Ranking::columns() const {
  std::vector<Score> shown;
  for (const Analysis& analysis : analyses()) {
    for (const Column& column : analysis.columns) {
      if (has(column.name)) shown.push_back(score(column.name));
    }
  }
  return shown;
}

void check_error_against_residual(double residual, const solve::SolveOptions& options,
                                  solve::Solution& solution) {
  if (residual <= 2 * solution.error_estimate) return;
  solution.error_estimate = std::min(solve::unknown_error, residual);
  if (solution.converged && !options.paper_rule && solution.error_estimate > options.tolerance) {
    solution.converged = false;
    solution.failure_reason = solve::rounding_limit(residual).failure_reason;
  }
}

Ranking rank_briefly(const Problem& problem, solve::Solution solution) {
  Ranking ranking;
  ranking.solution = std::move(solution);
  add_temporank(problem, ranking);
  for (const Analysis& analysis : analyses()) {
    const std::string& name = problem.options.sort_by;
    if (!ranking.has(name) && std::ranges::count(analysis.columns, name, &Column::name) > 0)
      analysis.run(problem, ranking);
  }
  return ranking;
}

Ranking rank_nodes(const Problem& problem) {
  warn_of_settings(problem.walk, problem.report);
  Ranking ranking;
  ranking.solution = solve::solve(problem.walk, problem.options.solve, problem.checkpoint, problem.report);
  for (const Analysis& analysis : analyses()) {
    if (!analysis.option.empty() && !problem.options.analyses.contains(analysis.option)) continue;
    analysis.run(problem, ranking);
  }
  warn_of_scores(problem, ranking);
  return ranking;
}

}  // namespace temporank::scores
