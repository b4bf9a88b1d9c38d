// Formats the summary of `rank`. Only the table of the best nodes needs communication.
#include "temporank/cli/summary.hpp"

#include "temporank/base/text.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/parallel/best.hpp"

namespace temporank::cli {
namespace {

void report_comparisons(const analysis::Ranking& ranking, runtime::Report& report) {
  const auto number = [](double value) { return std::isnan(value) ? "flat" : fmt::format("{:.3f}", value); };
  report.note("{:<36}{:>9}{:>10}{:>9}", "agreement", "Pearson", "Spearman",
              fmt::format("top {}", ranking.overlap));
  for (const char* exact : {"temporank", "v1"}) {
    for (const analysis::Comparison& one : ranking.comparisons) {
      if (one.exact != exact) continue;
      report.note("  {:<34}{:>9}{:>10}{:>8.0f}%", one.exact + " with " + one.approximation,
                  number(one.pearson), number(one.spearman), 100 * one.overlap);
    }
  }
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

void report_meeting(const analysis::Meeting& meeting, runtime::Report& report) {
  const auto after = [&](double part) {
    const double snapshots = meeting.time_to(part);
    return std::isnan(snapshots) ? fmt::format("not within {:.0f}", meeting.snapshot.back())
                                 : fmt::format("after {:.0f}", snapshots);
  };
  report.note("uniform start: {:.3g} from v(1); half of that {} snapshots, a hundredth {}",
              meeting.distance[0], after(0.5), after(0.01));
}

}  // namespace

void report_network(const network::Network& network, const walk::Steps& steps, runtime::Report& report) {
  const network::Windows& windows = network.windows;
  report.note("network: {}, {}{}{}; dropped: {}", counted(network.nodes.total, "node"),
              counted(network.contacts, "contact"), network.directed ? ", directed" : "",
              network.repeats == network::Repeats::once ? ", repeats in a snapshot counted once" : "",
              dropped_text(network.dropped, network.rows_outside));
  report.note("snapshots: {} of {} from {}; {} with contacts", grouped(windows.count),
              tables::span_text(windows.width), tables::time_text(windows.origin, windows.clock),
              grouped(network.busy_snapshots));
  report.note("components: {}{}", components_text(network.nodes),
              network.nodes.components > 1 ? "; each keeps the mass n/N" : "");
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

void report_ranking(const walk::Walk& walk, const analysis::Ranking& ranking,
                    const solve::SolveOptions& options, runtime::Report& report) {
  const solve::Solution& solution = ranking.solution;
  report.note("q = {}{}: {}, {}; residual {:.1e}, error {} {:.1e}", walk.q(),
              walk.teleport() > 0 ? fmt::format(", teleport {:.4g}", walk.teleport()) : "", solution.solver,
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
  report_comparisons(ranking, report);
}

std::string top_table(const walk::Walk& walk, const analysis::Ranking& ranking, std::size_t count) {
  const network::Nodes& nodes = walk.network().nodes;
  const std::vector<parallel::Ranked> best =
      parallel::best_of(walk.comm(), ranking.average.temporank, nodes.labels, count);
  // The rank that owns a node fills in its two values, and a sum gives them to all ranks.
  std::vector<double> v1_and_strength(2 * best.size(), 0.0);
  std::size_t width = 4;
  for (std::size_t k = 0; k < best.size(); ++k) {
    width = std::max(width, printable(best[k].label, 80).size());
    // The index is unsigned, so it wraps around to a large value for a node of an earlier rank.
    const auto i = static_cast<std::size_t>(best[k].number - nodes.first);
    if (i >= nodes.size()) continue;
    v1_and_strength[2 * k] = ranking.solution.v1[i];
    v1_and_strength[2 * k + 1] = ranking.strength[i];
  }
  walk.comm().reduce(std::span(v1_and_strength), MPI_SUM);
  std::string table =
      fmt::format("rank  {:<{}}  {:>12}  {:>12}  {:>10}\n", "node", width, "temporank", "v1", "strength");
  for (std::size_t k = 0; k < best.size(); ++k) {
    table +=
        fmt::format("{:>4}  {:<{}}  {:>12.6e}  {:>12.6e}  {:>10.10g}\n", k + 1, printable(best[k].label, 80),
                    width, best[k].score, v1_and_strength[2 * k], v1_and_strength[2 * k + 1]);
  }
  return table;
}

}  // namespace temporank::cli
