// The nodes and the arcs of a part are sent separately, and both are sorted by component where they arrive.
// One sweep through the two lists then solves the components in order.
#include "temporank/solve/direct/direct.hpp"

#include <tuple>

#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/solve/direct/gth.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
namespace {

/// A part should bring about this many arcs to each rank, unless that would take more than `most_parts`.
constexpr double arcs_per_part = 1e6;
constexpr double most_parts = 16;

/// A node, as it is sent to the rank that solves its component.
struct GatheredNode {
  std::int64_t component;
  std::int64_t number;   // global
  double inflow;         // its entry of `Walk::inflow`
  double target_weight;  // its weight in u
  double mass;           // of its component
  std::size_t arrival;   // its position among the nodes that arrived, which is that of its reply
};

/// An arc, as it is sent to the rank that solves its component. Its nodes have their global numbers.
struct GatheredArc {
  std::int64_t component;
  std::int64_t snapshot;
  std::int64_t source;
  std::int64_t target;
  double weight;
  double strength;  // of the source
  auto order() const { return std::tie(component, snapshot, source); }
};

/// The rank that solves a component. Components are numbered by size, so dealing them out cyclically balances
/// the ranks.
int rank_for_component(const parallel::Comm& comm, std::int64_t component) {
  return static_cast<int>(component % comm.size());
}

/// Sends the arcs that leave the `wanted` nodes to the ranks that solve their components. Returns the arcs
/// that arrive here, sorted by component, snapshot and source. It costs a pass. Collective.
Buffer<GatheredArc> gather_arcs(const walk::Walk& walk, const Buffer<std::uint8_t>& wanted) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<GatheredArc> arcs;
  // The nodes of small components mostly come last. Comparing with the first wanted node therefore spares
  // most arcs the look-up in `wanted`.
  const auto lowest = static_cast<std::uint32_t>(std::ranges::find(wanted, 1) - wanted.begin());
  walk::Arcs<std::int64_t>(walk.network(), walk.steps())
      .for_each([first = nodes.first](const walk::ActiveNode& target) { return first + target.node; },
                [&, lowest, wanted = wanted.data()](const walk::Arc& arc, std::int64_t target) {
                  if (arc.source < lowest || wanted[arc.source] == 0) return;
                  arcs.push_back({walk.components()[arc.source], arc.snapshot, nodes.first + arc.source,
                                  target, arc.weight, walk.steps().strengths[arc.strength]});
                });
  const parallel::Router router(walk.comm(), arcs.size(), [&](std::size_t k) {
    return rank_for_component(walk.comm(), arcs[k].component);
  });
  arcs = router.send([&](std::size_t k) { return arcs[k]; });
  std::sort(arcs.begin(), arcs.end(),
            [](const GatheredArc& a, const GatheredArc& b) { return a.order() < b.order(); });
  return arcs;
}

/// Builds the chain of one component, whose `members` are in order of their numbers and hold the share `mass`
/// of all walkers. It takes the component's arcs off the front of `arcs`.
Chain chain_of(const walk::Walk& walk, std::span<const GatheredNode> members,
               std::span<const GatheredArc>& arcs, double mass) {
  Chain chain{members.size(), walk.sojourn()};
  const auto index = [&](std::int64_t number) {
    const auto found = std::partition_point(members.begin(), members.end(),
                                            [&](const GatheredNode& one) { return one.number < number; });
    return static_cast<std::uint32_t>(found - members.begin());
  };
  for (; !arcs.empty() && arcs[0].component == members[0].component; arcs = arcs.subspan(1)) {
    chain.arcs.push_back(
        {arcs[0].snapshot, index(arcs[0].source), index(arcs[0].target), arcs[0].weight, arcs[0].strength});
  }
  switch (walk.rule().dangling) {
    case walk::Dangling::stay:
      chain.kept = walk.teleportation().no_jump_probability(walk.snapshots());
      for (const GatheredNode& member : members) chain.inflow.push_back(member.inflow / mass);
      break;
    case walk::Dangling::jump:
      chain.jumps = Chain::Jumps{walk.teleport(), walk.snapshots(), {}};
      for (const GatheredNode& member : members) chain.jumps->weights.push_back(member.target_weight);
  }
  return chain;
}

/// Solves the components of the `wanted` nodes, and sets `v1` on those nodes. Returns the error of the
/// components that were solved on this rank. Collective.
double solve_part(const walk::Walk& walk, const parallel::Groups& components, std::span<const double> masses,
                  const Buffer<std::uint8_t>& wanted, std::span<double> v1, const ProgressCallback& go_on) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<std::size_t> own;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (wanted[i] != 0) own.push_back(i);
  }
  const parallel::Router router(walk.comm(), own.size(), [&](std::size_t k) {
    return rank_for_component(walk.comm(), walk.components()[own[k]]);
  });
  Buffer<GatheredNode> members = router.send([&](std::size_t k) {
    const std::size_t i = own[k];
    return GatheredNode{walk.components()[i],
                        nodes.first + static_cast<std::int64_t>(i),
                        walk.inflow().empty() ? 0 : walk.inflow()[i],
                        walk.target().weight(i),
                        masses[components.of(i)],
                        0};
  });
  for (std::size_t k = 0; k < members.size(); ++k) members[k].arrival = k;
  // The nodes arrive in order of their numbers, and a stable sort keeps that order within each component.
  std::stable_sort(members.begin(), members.end(),
                   [](const GatheredNode& a, const GatheredNode& b) { return a.component < b.component; });
  const Buffer<GatheredArc> all_arcs = gather_arcs(walk, wanted);
  std::span<const GatheredArc> arcs = all_arcs;
  Buffer<double> answers(members.size());
  std::vector<double> density;
  double error = 0;
  for (std::size_t begin = 0, end = 0; begin < members.size(); begin = end) {
    while (end < members.size() && members[end].component == members[begin].component) ++end;
    const double mass = members[begin].mass;
    density.resize(end - begin);
    error += mass * solve_chain(chain_of(walk, std::span(members).subspan(begin, end - begin), arcs, mass),
                                density, go_on);
    for (std::size_t k = begin; k < end; ++k) answers[members[k].arrival] = mass * density[k - begin];
  }
  answers = router.reply(std::move(answers));
  for (std::size_t k = 0; k < own.size(); ++k) v1[own[k]] = answers[k];
  return error;
}

/// Whether a component is known to have a uniform density. With two nodes, no direction and a uniform u,
/// every B(t) is symmetric.
bool has_uniform_density(const walk::Walk& walk, const parallel::Groups& components, std::uint32_t group) {
  return components.size(group) == 2 && !walk.network().directed && walk.target().is_uniform();
}

/// Returns the number of parts in which the chosen components are solved, which is 0 if none needs an
/// elimination. It refuses to go on if the memory would not suffice. Collective.
std::int64_t plan_parts(const walk::Walk& walk, const parallel::Groups& components,
                        const std::vector<bool>& chosen) {
  const parallel::Comm& comm = walk.comm();
  const network::Nodes& nodes = walk.network().nodes;
  double arcs = 0;
  std::vector<double> largest(static_cast<std::size_t>(comm.size()), 0.0);  // by the rank that will solve it
  components.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    if (!chosen[group] || has_uniform_density(walk, components, group)) return;
    arcs = std::accumulate(&nodes.contacts[begin], nodes.contacts.data() + end, arcs);
    double& most = largest[static_cast<std::size_t>(components.name(group) % comm.size())];
    most = std::max(most, static_cast<double>(components.size(group)));
  });
  arcs = comm.sum(arcs) / comm.size();
  comm.reduce(std::span(largest), MPI_MAX);
  const double order = largest[static_cast<std::size_t>(comm.rank())];
  const auto parts = static_cast<std::int64_t>(std::min(most_parts, std::ceil(arcs / arcs_per_part)));
  if (parts > 0) {
    // A rank holds one dense matrix at a time. The arcs of a part exist twice while they are sent.
    runtime::require_memory(comm,
                            8 * order * order + 2 * sizeof(GatheredArc) * arcs / static_cast<double>(parts),
                            "the direct solver");
  }
  return parts;
}

}  // namespace

double solve_directly(const walk::Walk& walk, const parallel::Groups& components,
                      std::span<const double> masses, const std::vector<bool>& chosen, std::span<double> v1,
                      Checkpoint& checkpoint, runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  // This is the answer for the components with a uniform density. The others overwrite it.
  const double uniform = 1 / static_cast<double>(walk.network().nodes.total);
  components.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    if (chosen[group]) std::fill(v1.data() + begin, v1.data() + end, uniform);
  });
  const std::int64_t parts = plan_parts(walk, components, chosen);
  double error = 0;
  for (std::int64_t part = 0; part < parts; ++part) {
    Buffer<std::uint8_t> wanted(walk.size());
    components.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
      // The remainder of the division chooses the rank, so the quotient chooses the part.
      const bool in_part = chosen[group] && !has_uniform_density(walk, components, group) &&
                           components.name(group) / comm.size() % parts == part;
      std::fill(wanted.data() + begin, wanted.data() + end, in_part ? 1 : 0);
    });
    if (!comm.any(std::find(wanted.begin(), wanted.end(), 1) != wanted.end())) continue;
    checkpoint.save_if_due();
    error += solve_part(walk, components, masses, wanted, v1, [&](double done) {
      report.progress("eliminating", (static_cast<double>(part) + done) / static_cast<double>(parts));
      return !runtime::stop_requested();
    });
    // A signal leaves the part unfinished. The first call then throws if there is a checkpoint, or else the
    // second.
    checkpoint.save_if_due();
    runtime::stop_if_requested(comm);
  }
  return comm.sum(error);
}

}  // namespace temporank::solve
