// Nodes are matched by label, because each window has a partition of its own.
#include "temporank/cli/sweep.hpp"

#include <algorithm>
#include <set>

namespace temporank::cli {
namespace {

/// Those of `nodes` that are among `others` too.
std::vector<parallel::Ranked> shared_with(std::vector<parallel::Ranked> nodes,
                                          const std::vector<parallel::Ranked>& others) {
  std::set<std::string_view> labels;
  for (const parallel::Ranked& node : others) labels.insert(node.label);
  std::erase_if(nodes, [&](const parallel::Ranked& node) { return !labels.contains(node.label); });
  return nodes;
}

}  // namespace

void report_sweep(const std::vector<SweepRun>& runs, runtime::Report& report) {
  if (runs.size() < 2) return;
  const std::size_t top = runs[0].best.size();
  report.note("{:<42}{:>16}{:>22}", fmt::format("stability: the top {} shared", top), "with the first",
              "with the one before");
  report.note("  {}", runs[0].name);
  std::vector<parallel::Ranked> always = runs[0].best;
  for (std::size_t k = 1; k < runs.size(); ++k) {
    report.note("  {:<40}{:>16}{:>22}", runs[k].name, shared_with(runs[k].best, runs[0].best).size(),
                shared_with(runs[k].best, runs[k - 1].best).size());
    always = shared_with(std::move(always), runs[k].best);
  }
  constexpr std::size_t most_named = 10;
  const std::size_t count = always.size();
  always.resize(std::min(count, most_named));
  report.note("in the top {} of all {} runs: {}{}", top, runs.size(),
              count == 0 ? "none" : parallel::quoted_labels(always),
              count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

}  // namespace temporank::cli
