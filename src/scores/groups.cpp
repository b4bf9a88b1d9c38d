// Numbers the groups, and stores and notes their sums. The null model adds its own arrays for them.
#include "temporank/scores/groups.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::scores {
namespace {

Buffer<std::int64_t> numbers_of(const parallel::Comm& comm, const Texts& names) {
  const Buffer<input::NodeId> ids = input::Dictionary(comm).number_all(names);
  return {ids.begin(), ids.end()};
}

/// Lists the groups with the largest sums. A sum mostly shows a group's size, so the mean of its members
/// stands beside it, in units of 1/N. Collective.
void note_groups(const Problem& problem, const Ranking& ranking) {
  const parallel::Comm& comm = problem.walk.comm();
  const auto array = [&](const std::string& name) -> const std::vector<double>& {
    return std::get<std::vector<double>>(ranking.arrays.at("groups/" + name));
  };
  const auto& sizes = std::get<std::vector<std::int64_t>>(ranking.arrays.at("groups/nodes"));
  const std::int64_t nodes = problem.walk.network().nodes.total;
  problem.report.note("groups: {}, with {} of the {}", grouped(comm.sum(count_of(sizes))),
                      grouped(comm.sum(std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0}))),
                      counted(nodes, "node"));
  const std::vector<parallel::Ranked> best =
      parallel::best_of(comm, array("temporank"), problem.groups->names(), problem.options.top);
  const std::vector<double> members = parallel::values_of(comm, best, sizes);
  const bool tested = ranking.arrays.contains("groups/z");
  const std::vector<double> z = tested ? parallel::values_of(comm, best, array("z")) : members;
  const std::vector<double> p = tested ? parallel::values_of(comm, best, array("p")) : members;
  problem.report.note("  {:<30}{:>12}{:>11}{:>14}{}", "group", "nodes", "temporank", "mean over 1/N",
                      tested ? fmt::format("{:>9}{:>9}", "z", "p") : "");
  for (std::size_t k = 0; k < best.size(); ++k) {
    problem.report.note("  {:<30}{:>12}{:>11.3e}{:>14.3f}{}", printable(best[k].label, 80),
                        grouped(std::llround(members[k])), best[k].score,
                        best[k].score * static_cast<double>(nodes) / members[k],
                        tested ? fmt::format("{:>9.2f}{:>9.3g}", z[k], p[k]) : "");
  }
}

void add_groups(const Problem& problem, Ranking& ranking) {
  if (problem.groups == nullptr) return;
  const NodeGroups& groups = *problem.groups;
  const std::vector<double> sizes = groups.listed(groups.sums(Buffer<double>(problem.walk.size(), 1.0)));
  ranking.arrays["groups/name"] = groups.names();
  ranking.arrays["groups/nodes"] = std::vector<std::int64_t>(sizes.begin(), sizes.end());
  ranking.arrays["groups/temporank"] = groups.listed(groups.sums(ranking.average.temporank));
  note_groups(problem, ranking);
}

}  // namespace

NodeGroups::NodeGroups(const parallel::Comm& comm, const Texts& names, std::uint64_t fingerprint)
    : _groups(comm, numbers_of(comm, names)), _fingerprint(fingerprint) {
  std::vector<bool> seen(_groups.count());
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i].empty() || !_groups.leads(_groups.of(i)) || seen[_groups.of(i)]) continue;
    seen[_groups.of(i)] = true;
    _names.push_back(names[i]);
    _members.push_back(i);
  }
}

Buffer<double> NodeGroups::sums(std::span<const double> values) const {
  const Buffer<double> by_group = _groups.sums(values);
  Buffer<double> by_node(values.size());
  for (std::size_t i = 0; i < by_node.size(); ++i) by_node[i] = by_group[_groups.of(i)];
  return by_node;
}

std::vector<double> NodeGroups::listed(std::span<const double> values) const {
  std::vector<double> found;
  for (const std::size_t i : _members) found.push_back(values[i]);
  return found;
}

Analysis groups_analysis() {
  return {"", "", {}, add_groups};
}

}  // namespace temporank::scores
