// Computes the rows of w_tp(t) with passes over `walk::Lanes`, and the reachability with passes over sets of
// bits.
#include "temporank/scores/effective.hpp"

#include "temporank/base/text.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::scores {
namespace {

/// The limit on nodes x contacts for each rank. That much work takes some hours on one core.
constexpr double max_work = 1e13;

/// A set of up to 64 start nodes, one bit each, from which a walker can be at a node. It serves a pass as a
/// number type: a sum is a union, and a product with a probability keeps the set unless that is 0. This is
/// exact, whereas a product of many probabilities could underflow.
struct Reach {
  std::uint64_t starts;
  Reach operator*(double probability) const { return {probability > 0 ? starts : 0}; }
  Reach operator+(const Reach& other) const { return {starts | other.starts}; }
};

/// Goes through the global node numbers `first + k * stride`, for k below `count`, and calls `work(k, local
/// index)` for those that this rank owns.
template <class Work>
void for_each_owned(const network::Nodes& nodes, std::int64_t first, std::int64_t stride, std::size_t count,
                    Work work) {
  for (std::size_t k = 0; k < count; ++k) {
    const std::int64_t node = first + static_cast<std::int64_t>(k) * stride - nodes.first;
    if (node >= 0 && node < count_of(nodes)) work(k, static_cast<std::size_t>(node));
  }
}

/// Computes `EffectiveSummary::reachability` for the cycle that starts with `snapshot`. Collective.
double reachability(const walk::Walk& walk, std::int64_t snapshot) {
  const network::Nodes& nodes = walk.network().nodes;
  walk::Pass<Reach> pass = walk.pass<Reach>();
  std::int64_t pairs = 0;
  for (std::int64_t first = 0; first < nodes.total; first += 64) {
    runtime::stop_if_requested(walk.comm());
    runtime::repeat_progress();
    Buffer<Reach> x(walk.size(), Reach{0});
    for_each_owned(nodes, first, 1, 64,
                   [&](std::size_t k, std::size_t node) { x[node].starts = std::uint64_t{1} << k; });
    for (const walk::SnapshotFilter& range :
         {walk::SnapshotFilter(snapshot, walk.snapshots()), walk::SnapshotFilter(0, snapshot)}) {
      for (const walk::Step& step : walk.steps().between(range.begin, range.end))
        pass.forward(step, x.data(), range);
    }
    // A node that reaches itself does not make a pair.
    for_each_owned(nodes, first, 1, 64,
                   [&](std::size_t k, std::size_t node) { x[node].starts &= ~(std::uint64_t{1} << k); });
    for (const Reach& reach : x) pairs += std::popcount(reach.starts);
  }
  const auto n = static_cast<double>(nodes.total);
  return static_cast<double>(walk.comm().sum(pairs)) / (n * (n - 1));
}

/// Computes eight rows of w_tp(t) at a time. Walkers that teleport during the cycle end with the same density
/// whatever their start, so the constructor computes that density once, and it is added to every row. The
/// constructor and `links_from` are collective.
class EffectiveRows {
 public:
  EffectiveRows(const walk::Walk& walk, const EffectiveOptions& options)
      : _walk(walk), _options(options), _inflow(walk.size(), 0.0) {
    if (!walk.has_inflow()) return;
    walk.advance(_inflow, options.snapshot, walk.snapshots());
    walk.advance(_inflow, 0, options.snapshot);
  }

  /// Returns the links from the eight nodes `first + k * stride` into this rank's nodes. They are valid until
  /// the next call.
  std::span<const EffectiveLink> links_from(std::int64_t first, std::int64_t stride) {
    const network::Nodes& nodes = _walk.network().nodes;
    Buffer<walk::Lanes> x(_walk.size(), walk::Lanes{});
    _sources.clear();
    for_each_owned(nodes, first, stride, walk::Lanes::count, [&](std::size_t k, std::size_t node) {
      x[node].values[k] = 1;
      _sources.emplace_back(nodes.labels[node]);
    });
    // Ranks own ascending ranges of nodes, so joining the labels in rank order puts them in lane order.
    _sources = _walk.comm().join(_sources);
    walk::Pass<walk::Lanes> pass = _walk.pass<walk::Lanes>();
    _walk.forward(pass, std::span(x), _options.snapshot, _walk.snapshots());
    _walk.forward(pass, std::span(x), 0, _options.snapshot);
    _links.clear();
    for (std::size_t k = 0; k < _sources.size(); ++k) {
      for (std::size_t j = 0; j < x.size(); ++j) {
        const double weight = x[j].values[k] + _inflow[j];
        // Weights near underflow are left out, because other programs refuse to read subnormal numbers.
        if (weight > 1e-300 && weight >= _options.threshold)
          _links.push_back({_sources[k], nodes.labels[j], weight});
      }
    }
    return _links;
  }

 private:
  const walk::Walk& _walk;
  const EffectiveOptions& _options;
  Buffer<double> _inflow;             // where the walkers that teleport end the cycle
  std::vector<std::string> _sources;  // the label of each lane's start node
  std::vector<EffectiveLink> _links;
};

/// Refuses a start beyond the last snapshot, and a network that would take too long. Collective.
void require_feasible(const walk::Walk& walk, const EffectiveOptions& options) {
  if (options.snapshot >= walk.snapshots()) {
    reject_together("{}: there are only {}",
                    option("effective-snapshot", std::to_string(options.snapshot + 1)),
                    counted(walk.snapshots(), "snapshot"));
  }
  if (static_cast<double>(walk.network().nodes.total) * static_cast<double>(walk.network().contacts) >
      max_work * walk.comm().size()) {
    reject_together(
        "the effective network costs nodes x contacts, and its limit is {:.0e} a rank; use more ranks, or "
        "less data by {} and {}",
        max_work, option("from"), option("until"));
  }
}

}  // namespace

EffectiveSummary effective_network(const walk::Walk& walk, const EffectiveOptions& options,
                                   const std::function<void(std::span<const EffectiveLink>)>& emit,
                                   runtime::Report& report) {
  const runtime::Phase phase(report, "effective");
  const parallel::Comm& comm = walk.comm();
  const std::int64_t n = walk.network().nodes.total;
  require_feasible(walk, options);
  const auto require_below_limit = [&](double links) {
    if (links <= options.limit) return;
    reject_together(
        "the effective network has about {:.1e} links or more, and the limit is {:g}; raise "
        "{}, or {}",
        links, options.limit, option("effective-threshold"), option("effective-limit"));
  };
  constexpr auto lanes = static_cast<std::int64_t>(walk::Lanes::count);
  EffectiveRows rows(walk, options);
  // Estimate the number of links from eight evenly spaced rows. The estimate is halved, so that only a
  // network far above the limit is refused here.
  const std::int64_t stride = n / lanes;
  if (stride > 0)
    require_below_limit(
        static_cast<double>(comm.sum(count_of(rows.links_from(stride / 2, stride))) * stride) / 2);
  EffectiveSummary summary;
  for (std::int64_t first = 0; first < n; first += lanes) {
    runtime::stop_if_requested(comm);
    const std::span<const EffectiveLink> links = rows.links_from(first, 1);
    summary.links += comm.sum(count_of(links));
    require_below_limit(static_cast<double>(summary.links));
    emit(links);
    report.progress("effective network", static_cast<double>(first) / static_cast<double>(n));
  }
  summary.reachability = reachability(walk, options.snapshot);
  return summary;
}

}  // namespace temporank::scores
