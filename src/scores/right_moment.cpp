// The analysis of the right moment: how each node's density varies over the cycle (average.hpp), and how fast
// the walk forgets its start, which is how soon the density from a uniform start meets the stationary v(t).
//
// The walk is linear, so it is enough to take the difference of the two densities through the snapshots,
// which costs one pass for each cycle. The 1-norm of the difference is updated from the entries that each
// contact changes, so that a point of the curve needs no sweep over the nodes.
//
// Each rank sums the changes of its part of the 1-norm during a pass, and one reduction after the pass gives
// all the points of that cycle.
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::scores {
namespace {

/// Follows the 1-norm of a vector that sums to 0. If no node had a contact, a snapshot would scale the norm
/// by the share of the walkers that idle nodes keep, and add the magnitude of the mass that jumps. Each
/// contact corrects that at its node. The terms go into one bin for every `width` consecutive snapshots, as
/// what is left of them at the bin's end.
struct NormChanges : walk::DensityObserver {
  std::int64_t end_of(std::int64_t bin) const { return std::min(walk.snapshots(), (bin + 1) * width); }
  /// Adds a term that belongs to `row`, or to `earlier` rows before it, to the bin of `row`.
  void add(std::int64_t row, double term, std::int64_t earlier = 0) {
    const std::int64_t bin = (row - 1) / width;
    if (walk.idle().active()) term *= walk.idle().no_jump_probability(end_of(bin) - row + earlier);
    bins[static_cast<std::size_t>(bin)] += term;
  }
  /// Several rows come at once only for snapshots without contacts, and then the mass is 0.
  void on_jump(std::int64_t row, std::int64_t /*count*/, double mass) {
    jumped = std::abs(mass);
    if (walk.comm().root()) add(row, jumped);
  }
  void before_contacts(std::uint32_t /*node*/, std::int64_t snapshot, double value) {
    add(snapshot + 1, -std::abs(value), 1);
  }
  void on_change(std::uint32_t node, std::int64_t row, double value) {
    add(row, std::abs(value) - jumped * walk.target()[node]);
  }

  const walk::Walk& walk;
  std::int64_t width;
  std::vector<double> bins;
  double jumped = 0;
};

/// The distance between the two densities as a function of time. It is the same on all ranks.
struct Meeting {
  /// Says when the distance is first at most `share` times the initial one.
  std::string time_to(double share) const {
    const auto found =
        std::ranges::find_if(distance, [&](double value) { return value <= share * distance[0]; });
    if (found == distance.end()) return fmt::format("not within {:.0f}", snapshot.back());
    return fmt::format("after {:.0f}", snapshot[static_cast<std::size_t>(found - distance.begin())]);
  }

  std::vector<double> snapshot;  // the number of snapshots since the start, which may exceed r
  std::vector<double> distance;  // the 1-norm of the difference after that many
};

/// Records up to 1000 points in each cycle. It stops after the cycle in which the distance falls to a
/// hundredth of its initial value, or after 20 cycles. Collective.
Meeting meet_from_uniform(const walk::Walk& walk, std::span<const double> v1) {
  Buffer<double> difference = walk.uniform();
  for (std::size_t i = 0; i < v1.size(); ++i) difference[i] -= v1[i];
  const std::int64_t r = walk.snapshots();
  const std::int64_t width = (r - 1) / 1000 + 1;
  Meeting meeting{{0}, {linalg::one_norm(walk.comm(), difference)}};
  for (int cycle = 0; cycle < 20 && (cycle == 0 || meeting.distance.back() > 0.01 * meeting.distance[0]);
       ++cycle) {
    runtime::stop_if_requested(walk.comm());
    runtime::repeat_progress();
    double norm = linalg::one_norm(walk.comm(), difference);
    NormChanges changes{
        {}, walk, width, std::vector<double>(static_cast<std::size_t>((r - 1) / width + 1), 0.0)};
    walk.observe_cycle(difference.data(), changes, 0);
    walk.comm().reduce(std::span(changes.bins), MPI_SUM);
    for (std::int64_t bin = 0; bin < count_of(changes.bins); ++bin) {
      const std::int64_t passed = changes.end_of(bin);
      norm = norm * walk.idle().no_jump_probability(passed - bin * width) +
             changes.bins[static_cast<std::size_t>(bin)];
      meeting.snapshot.push_back(cycle * static_cast<double>(r) + static_cast<double>(passed));
      meeting.distance.push_back(std::max(0.0, norm));
    }
  }
  return meeting;
}

void add_right_moment(const Problem& problem, Ranking& ranking) {
  const runtime::Phase phase(problem.report, "analyse");
  const walk::Walk& walk = problem.walk;
  Fluctuation fluctuation = cycle_fluctuation(walk, ranking.solution.v1, ranking.average.temporank);
  ranking.add("deviation", std::move(fluctuation.deviation));
  ranking.add("peak", std::move(fluctuation.peak));
  ranking.add("peak_snapshot", std::move(fluctuation.peak_snapshot));
  if (walk.start()) return;  // There is no stationary density to meet.
  const Meeting meeting = meet_from_uniform(walk, ranking.solution.v1);
  problem.report.note("uniform start: {:.3g} from v(1); half of that {} snapshots, a hundredth {}",
                      meeting.distance[0], meeting.time_to(0.5), meeting.time_to(0.01));
  ranking.arrays["meeting/snapshot"] = walk.comm().root() ? meeting.snapshot : std::vector<double>();
  ranking.arrays["meeting/distance"] = walk.comm().root() ? meeting.distance : std::vector<double>();
}

}  // namespace

Analysis right_moment_analysis() {
  return {"right-moment",
          "Fluctuations, and the density from a uniform start",
          {{"deviation", "deviation", Column::Kind::amount},
           {"peak", "peak"},
           {"peak_snapshot", "snapshot of the peak", Column::Kind::detail, Column::Shown::file}},
          add_right_moment};
}

}  // namespace temporank::scores
