#include "temporank/analysis/effective.hpp"

#include "temporank/base/text.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/walk/lanes.hpp"

namespace temporank::analysis {
namespace {

constexpr double max_work = 1e13;  // N x contacts: some hours on one core

/// Which of 64 start nodes can be here. Exact, where a product of chances could underflow.
struct Reach {
  std::uint64_t starts;
  Reach operator*(double chance) const { return {chance > 0 ? starts : 0}; }
  Reach operator+(const Reach& other) const { return {starts | other.starts}; }
};

/// Calls `work(k, node)` for those of the nodes `first + k * stride`, k below `count`, that this rank owns.
template <class Work>
void for_own(const network::Nodes& nodes, std::int64_t first, std::int64_t stride, std::size_t count,
             Work work) {
  for (std::size_t k = 0; k < count; ++k) {
    const std::int64_t node = first + static_cast<std::int64_t>(k) * stride - nodes.first;
    if (node >= 0 && node < count_of(nodes)) work(k, static_cast<std::size_t>(node));
  }
}

double reachability(const walk::Walk& walk, std::int64_t snapshot) {
  const network::Nodes& nodes = walk.network().nodes;
  walk::Pass<Reach> pass = walk.pass<Reach>();
  std::int64_t pairs = 0;
  for (std::int64_t first = 0; first < nodes.total; first += 64) {
    runtime::stop_if_requested(walk.comm());
    runtime::repeat_progress();
    Buffer<Reach> x(walk.size(), Reach{0});
    for_own(nodes, first, 1, 64,
            [&](std::size_t k, std::size_t node) { x[node].starts = std::uint64_t{1} << k; });
    for (const walk::SnapshotFilter& lap :
         {walk::SnapshotFilter(snapshot, walk.snapshots()), walk::SnapshotFilter(0, snapshot)}) {
      for (const walk::Step& step : walk.steps().between(lap.begin, lap.end))
        pass.forward(step, x.data(), lap);
    }
    for_own(nodes, first, 1, 64,
            [&](std::size_t k, std::size_t node) { x[node].starts &= ~(std::uint64_t{1} << k); });
    for (const Reach& reach : x) pairs += std::popcount(reach.starts);
  }
  const auto n = static_cast<double>(nodes.total);
  return static_cast<double>(walk.comm().sum(pairs)) / (n * (n - 1));
}

/// Eight rows of w_tp(t) at a time.
class EffectiveRows {
 public:
  EffectiveRows(const walk::Walk& walk, const EffectiveOptions& options)
      : _walk(walk), _options(options), _inflow(walk.size(), 0.0) {
    if (walk.teleport() == 0) return;
    walk.advance(_inflow, options.snapshot, walk.snapshots());
    walk.advance(_inflow, 0, options.snapshot);
  }

  /// The links from the nodes `first + k * stride`, valid until the next call.
  std::span<const EffectiveLink> from(std::int64_t first, std::int64_t stride) {
    const network::Nodes& nodes = _walk.network().nodes;
    Buffer<walk::Lanes> x(_walk.size(), walk::Lanes{});
    _sources.clear();
    for_own(nodes, first, stride, walk::Lanes::count, [&](std::size_t k, std::size_t node) {
      x[node].values[k] = _walk.teleportation().no_jump_probability(_walk.snapshots());
      _sources.emplace_back(nodes.labels[node]);
    });
    _sources = _walk.comm().join(_sources);
    walk::LaneStarts starts{};
    starts.fill(_options.snapshot);
    walk::cycle_lanes(_walk, starts, x);
    _links.clear();
    for (std::size_t k = 0; k < _sources.size(); ++k) {
      for (std::size_t j = 0; j < x.size(); ++j) {
        const double weight = x[j].values[k] + _inflow[j];
        // Other programs refuse numbers too small to be normal.
        if (weight > 1e-300 && weight >= _options.threshold)
          _links.push_back({_sources[k], nodes.labels[j], weight});
      }
    }
    return _links;
  }

 private:
  const walk::Walk& _walk;
  const EffectiveOptions& _options;
  Buffer<double> _inflow;
  std::vector<std::string> _sources;
  std::vector<EffectiveLink> _links;
};

}  // namespace

EffectiveSummary effective_network(const walk::Walk& walk, const EffectiveOptions& options,
                                   const std::function<void(std::span<const EffectiveLink>)>& emit,
                                   runtime::Report& report) {
  const runtime::Phase phase(report, "effective");
  const parallel::Comm& comm = walk.comm();
  const std::int64_t n = walk.network().nodes.total;
  if (options.snapshot >= walk.snapshots()) {
    reject_together("--effective-snapshot {}: there are only {}", options.snapshot + 1,
                    counted(walk.snapshots(), "snapshot"));
  }
  if (static_cast<double>(n) * static_cast<double>(walk.network().contacts) > max_work * comm.size()) {
    reject_together(
        "the effective network costs nodes x contacts, and its limit is {:.0e} a rank; use more ranks, or "
        "less data by --from and --until",
        max_work);
  }
  const auto require_below_limit = [&](double links) {
    if (links <= options.limit) return;
    reject_together(
        "the effective network has about {:.1e} links or more, and the limit is {:g}; raise "
        "--effective-threshold, or --effective-limit",
        links, options.limit);
  };
  constexpr auto lanes = static_cast<std::int64_t>(walk::Lanes::count);
  EffectiveRows rows(walk, options);
  const std::int64_t stride = n / lanes;  // a sample refuses what is far above the limit before the work
  if (stride > 0)
    require_below_limit(static_cast<double>(comm.sum(count_of(rows.from(stride / 2, stride))) * stride) / 2);
  EffectiveSummary summary;
  for (std::int64_t first = 0; first < n; first += lanes) {
    runtime::stop_if_requested(comm);
    const std::span<const EffectiveLink> links = rows.from(first, 1);
    summary.links += comm.sum(count_of(links));
    require_below_limit(static_cast<double>(summary.links));
    emit(links);
    report.progress("effective network", static_cast<double>(first) / static_cast<double>(n));
  }
  summary.reachability = reachability(walk, options.snapshot);
  return summary;
}

}  // namespace temporank::analysis
