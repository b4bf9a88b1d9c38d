#include "temporank/solve/direct.hpp"

#include <tuple>

#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/solve/gth.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
namespace {

struct Member {
  std::int64_t component;
  std::int64_t number;
  double inflow;
  std::size_t arrival;
};

struct GatheredArc {
  std::int64_t component;
  std::int64_t snapshot;
  std::int64_t source;
  std::int64_t target;
  double weight;
  double strength;
  auto order() const { return std::tie(component, snapshot, source); }
};

/// Components are numbered by size, so dealing them out in turn balances the ranks.
int solver_of(const parallel::Comm& comm, std::int64_t component) {
  return static_cast<int>(component % comm.size());
}

Buffer<GatheredArc> gather_arcs(const walk::Walk& walk, const Buffer<std::uint8_t>& wanted) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<GatheredArc> arcs;
  // Small components come last, so most arcs need no look-up.
  const auto lowest = static_cast<std::uint32_t>(std::ranges::find(wanted, 1) - wanted.begin());
  walk::Arcs<std::int64_t>(walk.network())
      .for_each(
          walk.steps(), [first = nodes.first](const walk::ActiveNode& target) { return first + target.node; },
          [&, lowest, wanted = wanted.data()](const walk::Arc& arc, std::int64_t target) {
            if (arc.source < lowest || wanted[arc.source] == 0) return;
            arcs.push_back({nodes.component[arc.source], arc.snapshot, nodes.first + arc.source, target,
                            arc.weight, walk.steps().strengths[arc.strength]});
          });
  const parallel::Router router(walk.comm(), arcs.size(),
                                [&](std::size_t k) { return solver_of(walk.comm(), arcs[k].component); });
  arcs = router.send([&](std::size_t k) { return arcs[k]; });
  std::sort(arcs.begin(), arcs.end(),
            [](const GatheredArc& a, const GatheredArc& b) { return a.order() < b.order(); });
  return arcs;
}

/// Takes the component's arcs off the front of `arcs`.
Chain chain_of(const walk::Walk& walk, std::span<const Member> members, std::span<const GatheredArc>& arcs,
               double mass) {
  Chain chain{members.size(), walk.q(), {}, walk.teleportation().no_jump_probability(walk.snapshots()), {}};
  const auto index = [&](std::int64_t number) {
    const auto place = std::partition_point(members.begin(), members.end(),
                                            [&](const Member& one) { return one.number < number; });
    return static_cast<std::uint32_t>(place - members.begin());
  };
  for (; !arcs.empty() && arcs[0].component == members[0].component; arcs = arcs.subspan(1)) {
    chain.arcs.push_back(
        {arcs[0].snapshot, index(arcs[0].source), index(arcs[0].target), arcs[0].weight, arcs[0].strength});
  }
  if (walk.teleport() == 0) return chain;
  for (const Member& member : members) chain.inflow.push_back(member.inflow / mass);
  return chain;
}

/// Solves the components of the `wanted` nodes, and returns this rank's part of the error.
double solve_batch(const walk::Walk& walk, const Buffer<std::uint8_t>& wanted, std::span<double> v1,
                   const ProgressCallback& go_on) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<std::size_t> own;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (wanted[i] != 0) own.push_back(i);
  }
  const parallel::Router router(walk.comm(), own.size(), [&](std::size_t k) {
    return solver_of(walk.comm(), nodes.component[own[k]]);
  });
  Buffer<Member> members = router.send([&](std::size_t k) {
    const std::size_t i = own[k];
    return Member{nodes.component[i], nodes.first + static_cast<std::int64_t>(i),
                  walk.inflow().empty() ? 0 : walk.inflow()[i], 0};
  });
  for (std::size_t k = 0; k < members.size(); ++k) members[k].arrival = k;
  std::stable_sort(members.begin(), members.end(),
                   [](const Member& a, const Member& b) { return a.component < b.component; });
  const Buffer<GatheredArc> all_arcs = gather_arcs(walk, wanted);
  std::span<const GatheredArc> arcs = all_arcs;
  Buffer<double> answers(members.size());
  std::vector<double> density;
  double error = 0;
  for (std::size_t begin = 0, end = 0; begin < members.size(); begin = end) {
    while (end < members.size() && members[end].component == members[begin].component) ++end;
    const double mass = static_cast<double>(end - begin) / static_cast<double>(nodes.total);
    density.resize(end - begin);
    error += mass * solve_chain(chain_of(walk, std::span(members).subspan(begin, end - begin), arcs, mass),
                                density, go_on);
    for (std::size_t k = begin; k < end; ++k) answers[members[k].arrival] = mass * density[k - begin];
  }
  answers = router.reply(std::move(answers));
  for (std::size_t k = 0; k < own.size(); ++k) v1[own[k]] = answers[k];
  return error;
}

}  // namespace

double solve_directly(const walk::Walk& walk, const parallel::Groups& components,
                      const std::vector<bool>& chosen, std::span<double> v1, Checkpoint& checkpoint,
                      runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  const network::Network& network = walk.network();
  // Between two nodes, undirected, each B(t) is symmetric and the density flat.
  const auto flat = [&](std::uint32_t group) { return components.size(group) == 2 && !network.directed; };
  double arcs = 0;
  double largest = 0;
  components.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    if (!chosen[group]) return;
    std::fill(v1.data() + begin, v1.data() + end, 1 / static_cast<double>(network.nodes.total));
    if (flat(group)) return;
    arcs = std::accumulate(&network.nodes.contacts[begin], network.nodes.contacts.data() + end, arcs);
    largest = std::max(largest, static_cast<double>(components.size(group)));
  });
  arcs = comm.sum(arcs) / comm.size();
  largest = comm.max(largest);
  // Each batch costs a pass, and bounds the memory when most of the network is small components.
  const auto batches = static_cast<std::int64_t>(std::min(16.0, std::ceil(arcs / 1e6)));
  if (batches > 0) {
    runtime::require_memory(comm,
                            (comm.root() ? 8 * largest * largest : 0) +
                                2 * sizeof(GatheredArc) * arcs / static_cast<double>(batches),
                            "the direct solver");
  }
  double error = 0;
  for (std::int64_t batch = 0; batch < batches; ++batch) {
    Buffer<std::uint8_t> wanted(walk.size());
    components.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
      const bool now =
          chosen[group] && !flat(group) && components.name(group) / comm.size() % batches == batch;
      std::fill(wanted.data() + begin, wanted.data() + end, now ? 1 : 0);
    });
    if (!comm.any(std::find(wanted.begin(), wanted.end(), 1) != wanted.end())) continue;
    checkpoint.save_if_due();
    error += solve_batch(walk, wanted, v1, [&](double done) {
      report.progress("eliminating", (static_cast<double>(batch) + done) / static_cast<double>(batches));
      return !runtime::stop_requested();
    });
    checkpoint.save_if_due();  // after a signal, the batch is unfinished
    runtime::stop_if_requested(comm);
  }
  return comm.sum(error);
}

}  // namespace temporank::solve
