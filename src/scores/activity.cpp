// The sums over the lifetimes and over the active snapshots.
#include "temporank/scores/activity.hpp"

#include "temporank/parallel/groups.hpp"
#include "temporank/scores/ranking.hpp"
#include "temporank/walk/stretches.hpp"

namespace temporank::scores {
namespace {

/// Sums each node's density over the snapshots in which it has an outgoing contact. If dangling nodes jump,
/// all sums lack the same share, that of the walkers who teleport.
struct ActiveSums : walk::DensityObserver {
  void before_contacts(std::uint32_t node, std::int64_t /*snapshot*/, double density) {
    entering[node] = density;
  }
  void after_step(const walk::Step& step) {
    step.for_each_source([&](std::uint32_t node) {
      sums[node] += entering[node];
      ++snapshots[node];
    });
  }

  Buffer<double> entering;
  Buffer<double> sums;
  Buffer<std::int64_t> snapshots;
};

/// Scales the values to sum to 1, unless all are 0. Collective.
Buffer<double> as_shares(const parallel::Comm& comm, Buffer<double> values) {
  const double total = comm.sum(parallel::sum_of(values));
  for (double& value : values) value = total > 0 ? value / total : 0;
  return values;
}

void add_activity(const Problem& problem, Ranking& ranking) {
  const runtime::Phase phase(problem.report, "analyse");
  const walk::Walk& walk = problem.walk;
  const Buffer<Lifetime> lifetimes = lifetimes_of(walk);
  Buffer<double> present;
  for (const auto& node : walk::accumulate_stretches<double>(
           walk, ranking.solution.v1, [&](double& sum, const walk::Stretch& stretch) {
             sum += stretch.sum(lifetimes[stretch.node].first, lifetimes[stretch.node].last + 1);
           }))
    present.push_back(node.sums);
  ActiveSums active{{},
                    Buffer<double>(walk.size()),
                    Buffer<double>(walk.size(), 0.0),
                    Buffer<std::int64_t>(walk.size(), 0)};
  Buffer<double> x = ranking.solution.v1;
  walk.observe_cycle(x.data(), active);

  Buffer<std::int64_t> first;
  Buffer<std::int64_t> last;
  for (const Lifetime& lifetime : lifetimes) {
    first.push_back(lifetime.first);
    last.push_back(lifetime.last);
  }
  // The error of v(1) may be all that there is on the nodes with outgoing contacts.
  const double mean_active =
      walk.comm().sum(parallel::sum_of(active.sums)) / static_cast<double>(walk.network().busy_snapshots);
  if (ranking.solution.converged && mean_active <= ranking.solution.error_estimate && !walk.idle().active()) {
    problem.report.warn(
        "nearly all walkers end on nodes without outgoing contacts, so the score 'active' says nothing; add "
        "{}, or {}",
        option("teleport"), flag("web"));
  }
  ranking.add("first_snapshot", std::move(first));
  ranking.add("last_snapshot", std::move(last));
  ranking.add("active_snapshots", std::move(active.snapshots));
  ranking.add("present", as_shares(walk.comm(), std::move(present)));
  ranking.add("active", as_shares(walk.comm(), std::move(active.sums)));
}

}  // namespace

Buffer<Lifetime> lifetimes_of(const walk::Walk& walk) {
  Buffer<Lifetime> lifetimes(walk.size(), Lifetime{});
  walk.steps().for_each_activation([&](std::uint32_t node, std::int64_t snapshot,
                                       std::uint32_t /*strength*/) {
    lifetimes[node] = {std::min(lifetimes[node].first, snapshot), std::max(lifetimes[node].last, snapshot)};
  });
  return lifetimes;
}

Analysis activity_analysis() {
  return {"activity",
          "Each node's lifetime, and its scores while present and while active",
          {{"first_snapshot", "first snapshot", Column::Kind::detail},
           {"last_snapshot", "last snapshot", Column::Kind::detail},
           {"active_snapshots", "active snapshots", Column::Kind::amount, Column::Shown::csv, 10},
           {"present", "while present", Column::Kind::share, Column::Shown::table},
           {"active", "while active", Column::Kind::share, Column::Shown::table}},
          add_activity};
}

}  // namespace temporank::scores
