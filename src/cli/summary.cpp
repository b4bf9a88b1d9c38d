// Formats the summary of `rank`. Only the lists of nodes need communication.
#include "temporank/cli/summary.hpp"

#include <set>

#include "temporank/base/text.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/parallel/best.hpp"

namespace temporank::cli {
namespace {

/// Prints how well each approximation agrees. On directed data `aggregate` is no walk's density, so there it
/// is called by what it is.
void report_comparisons(const scores::Ranking& ranking, bool directed, runtime::Report& report) {
  const auto number = [](double value) { return std::isnan(value) ? "flat" : fmt::format("{:.3f}", value); };
  report.note("{:<36}{:>9}{:>10}{:>9}", "agreement", "Pearson", "Spearman",
              fmt::format("top {}", ranking.overlap));
  for (const char* exact : {"temporank", "v1"}) {
    for (const scores::Comparison& one : ranking.comparisons) {
      if (one.exact != exact) continue;
      report.note("  {:<34}{:>9}{:>10}{:>8.0f}%",
                  one.exact + " with " +
                      (directed && one.approximation == "aggregate" ? "out-strength" : one.approximation),
                  number(one.pearson), number(one.spearman), 100 * one.overlap);
    }
  }
}

/// Lists the nodes whose TempoRank is furthest above their PageRank, and those furthest below it. Collective.
void report_movers(const walk::Walk& walk, const scores::Ranking& ranking, runtime::Report& report) {
  const std::span<const double> temporank = ranking.average.temporank;
  for (const double sign : {1.0, -1.0}) {
    Buffer<double> change(temporank.size());
    for (std::size_t i = 0; i < change.size(); ++i)
      change[i] = sign * (temporank[i] - (*ranking.pagerank)[i]);
    std::vector<parallel::Ranked> movers =
        parallel::best_of(walk.comm(), change, walk.network().nodes.labels, 5);
    // A difference that the errors of the two scores could explain is none.
    std::erase_if(movers, [&](const parallel::Ranked& node) {
      return node.score <= 1e-8 + ranking.solution.error_estimate;
    });
    const std::vector<double> ours = parallel::values_of(walk.comm(), movers, temporank);
    const std::vector<double> theirs = parallel::values_of(walk.comm(), movers, *ranking.pagerank);
    if (movers.empty()) continue;
    report.note("{:<42}{:>11}{:>11}", sign > 0 ? "moved up most by time" : "moved down most by time",
                "temporank", "pagerank");
    for (std::size_t k = 0; k < movers.size(); ++k)
      report.note("  {:<40}{:>11.3e}{:>11.3e}", printable(movers[k].label, 80), ours[k], theirs[k]);
  }
}

/// Lists the nodes whose scores are furthest above those of the shuffles, and furthest below. Collective.
void report_null_model(const walk::Walk& walk, const scores::Ranking& ranking, runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  const scores::NullScores& null = *ranking.null;
  const std::int64_t shuffles = null.options.shuffles;
  if (shuffles == 0) return;
  report.note("null model: {} of the {}, seed {}", counted(shuffles, "shuffle"),
              null.options.model == network::NullModel::times ? "contacts' times" : "snapshots",
              null.options.seed);
  for (const double sign : {1.0, -1.0}) {
    Buffer<double> signed_z = null.z;
    for (double& z : signed_z) z *= sign;
    std::vector<parallel::Ranked> nodes = parallel::best_of(comm, signed_z, walk.network().nodes.labels, 5);
    std::erase_if(nodes, [](const parallel::Ranked& node) { return node.score <= 0; });
    if (nodes.empty()) continue;
    const std::vector<double> scores = parallel::values_of(comm, nodes, ranking.average.temporank);
    const std::vector<double> means = parallel::values_of(comm, nodes, null.mean);
    const std::vector<double> p = parallel::values_of(comm, nodes, null.p);
    report.note("{:<42}{:>11}{:>11}{:>9}{:>9}", sign > 0 ? "helped most by timing" : "hurt most by timing",
                "temporank", "null_mean", "z", "p");
    for (std::size_t k = 0; k < nodes.size(); ++k)
      report.note("  {:<40}{:>11.3e}{:>11.3e}{:>9.2f}{:>9.3g}", printable(nodes[k].label, 80), scores[k],
                  means[k], sign * nodes[k].score, p[k]);
  }
  // The level is the largest p up to 0.05 that so many shuffles can give, or else the least.
  const auto outcomes = static_cast<double>(shuffles + 1);
  const double level = std::max(1.0, std::floor(outcomes / 20)) / outcomes;
  const auto low =
      comm.sum<std::int64_t>(std::ranges::count_if(null.p, [&](double p) { return p <= level; }));
  const std::int64_t nodes = walk.network().nodes.total;
  report.note(
      "multiple testing: p <= {:.3g} at {} of {}, where chance alone gives about {}; correct for that, as by "
      "Benjamini-Hochberg, "
      "before you name a node. No p is below {:.3g}, and a node that timing hurts has a p near 1",
      level, grouped(low), counted(nodes, "node"), grouped(std::llround(level * static_cast<double>(nodes))),
      1 / outcomes);
}

void report_gap(const solve::Gap& gap, runtime::Report& report) {
  if (!gap.converged) {
    report.warn("the second eigenvalue did not converge, and is not stored; raise --max-cycles");
    return;
  }
  const std::complex<double> value = gap.second_eigenvalue;
  report.note("second eigenvalue: {:.6g}{}; gap {:.3g}; mixing time {:.3g} cycles", value.real(),
              value.imag() == 0 ? "" : fmt::format(" +- {:.6g}i", std::abs(value.imag())), gap.gap(),
              gap.mixing_time());
}

void report_meeting(const scores::Meeting& meeting, runtime::Report& report) {
  const auto after = [&](double part) {
    const double snapshots = meeting.time_to(part);
    return std::isnan(snapshots) ? fmt::format("not within {:.0f}", meeting.snapshot.back())
                                 : fmt::format("after {:.0f}", snapshots);
  };
  report.note("uniform start: {:.3g} from v(1); half of that {} snapshots, a hundredth {}",
              meeting.distance[0], after(0.5), after(0.01));
}

}  // namespace

void report_network(const network::Network& network, const walk::Steps& steps, bool uniform_masses,
                    runtime::Report& report) {
  const network::Windows& windows = network.windows;
  report.note("network: {}, {}{}{}; dropped: {}", counted(network.nodes.total, "node"),
              counted(network.contacts, "contact"), network.directed ? ", directed" : "",
              network.repeats == network::Repeats::once ? ", repeats in a snapshot counted once" : "",
              dropped_text(network.dropped, network.rows_outside));
  report.note(
      "snapshots: {}{}; {} with contacts{}", grouped(windows.count),
      network.snapshot_files
          ? ""
          : fmt::format(" of {} from {}", windows.length_text(), time_text(windows.origin, windows.clock)),
      grouped(network.busy_snapshots),
      windows.skipped > 0 ? fmt::format(", after {} without were left out", grouped(windows.skipped)) : "");
  report.note("components: {}{}", components_text(network.nodes),
              network.nodes.components > 1 && uniform_masses ? "; each keeps the mass n/N" : "");
  if (network.comm.size() == 1) return;
  const walk::Traffic& traffic = steps.traffic;
  report.note(
      "partition: {} ranks, imbalance {:.2f}, cut {:.0f}%; a cycle has {}, and a rank sends up to {}, {}",
      network.comm.size(), traffic.imbalance, 100 * traffic.cut, counted(traffic.rounds, "round"),
      counted(traffic.messages, "message"), bytes_text(static_cast<double>(traffic.bytes)));
  if (traffic.imbalance > 1.5 && network.contacts > 100'000) {
    report.warn("a hub gives one rank {:.1f} times the mean work, so more ranks will not be faster",
                traffic.imbalance);
  }
}

void report_ranking(const walk::Walk& walk, const scores::Ranking& ranking,
                    const solve::SolveOptions& options, runtime::Report& report) {
  const solve::Solution& solution = ranking.solution;
  report.note("q = {}{}{}{}: {}, {}; residual {:.1e}, error {} {:.1e}", walk.q(),
              walk.teleport() > 0 ? fmt::format(", teleport {:.4g}", walk.teleport()) : "",
              walk.jumps() ? ", dangling nodes jump" : "",
              walk.target().is_uniform() ? "" : ", landing by --teleport-to", solution.solver,
              counted(solution.cycles, "cycle"), ranking.average.residual,
              solution.error_proved ? "at most" : "estimate", solution.error_estimate);
  if (options.paper_rule && solution.converged && solution.error_estimate > options.tolerance) {
    report.warn(
        "the paper's rule stopped with an error of up to {:.1e}; without --stop paper, it stops within --tol",
        solution.error_estimate);
  }
  if (walk.network().directed)
    report.note("sinks: {:.3g}% of TempoRank sits on nodes with no outgoing contact",
                100 * ranking.sink_mass);
  if (ranking.gap) report_gap(*ranking.gap, report);
  if (ranking.meeting) report_meeting(*ranking.meeting, report);
  if (ranking.effective) {
    report.note("effective network: {} written; reachability {:.4g}",
                counted(ranking.effective->links, "link"), ranking.effective->reachability);
  }
  report_comparisons(ranking, walk.network().directed, report);
  if (ranking.pagerank) report_movers(walk, ranking, report);
  if (ranking.null) report_null_model(walk, ranking, report);
}

std::string top_table(const walk::Walk& walk, const scores::Ranking& ranking, const std::string& sort_by,
                      std::size_t count) {
  const std::vector<parallel::Ranked> best = parallel::best_of(
      walk.comm(), scores::sort_keys(ranking.column(sort_by)), walk.network().nodes.labels, count);
  std::size_t width = 4;
  for (const parallel::Ranked& node : best) width = std::max(width, printable(node.label, 80).size());
  std::string header = fmt::format("rank  {:<{}}", "node", width);
  std::vector<std::string> rows;
  rows.reserve(best.size());
  for (const parallel::Ranked& node : best)
    rows.push_back(fmt::format("{:>4}  {:<{}}", rows.size() + 1, printable(node.label, 80), width));
  const std::set<std::string> shown{"temporank", "v1", "strength", "arrivals", "pagerank", "z", "p", sort_by};
  for (const scores::Score& column : ranking.columns()) {
    if (!shown.contains(column.name)) continue;
    const int plain_digits =
        column.name == "strength" ? 10 : (column.name == "z" || column.name == "p" ? 4 : 0);
    const std::size_t digits = std::max<std::size_t>(plain_digits > 0 ? 10 : 12, column.name.size());
    header += fmt::format("  {:>{}}", column.name, digits);
    const std::vector<double> values = parallel::values_of(walk.comm(), best, column.values);
    for (std::size_t k = 0; k < rows.size(); ++k)
      rows[k] += plain_digits > 0 ? fmt::format("  {:>10.{}g}", values[k], plain_digits)
                                  : fmt::format("  {:>{}.6e}", values[k], digits);
  }
  std::string table = header + '\n';
  for (const std::string& row : rows) table += row + '\n';
  return table;
}

}  // namespace temporank::cli
