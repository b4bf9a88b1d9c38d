// Every level is stored alike, as rows of links on the rank of their source. A level that has been moved to
// rank 0 is simply empty on the others.
#include "temporank/solve/aggregation/hierarchy.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/linalg/dual.hpp"
#include "temporank/linalg/pack.hpp"

namespace temporank::solve {
namespace {

using linalg::WideDouble;
using parallel::Ghosts;
using parallel::Place;

/// A level is moved to rank 0 if it has no more nodes and links than these.
constexpr std::int64_t most_gathered_nodes = 5000;
constexpr std::int64_t most_gathered_links = 100'000;
/// The calls and messages of one visit to a level take as long as this many links on each rank.
constexpr double links_per_visit = 1000;
/// The elimination may always take this many products, which are those of fifty dense nodes.
constexpr double least_products = 4e4;
/// The sweeps of Jacobi's method after each visit to the next level.
constexpr int sweeps = 2;

/// A node's link with the largest flow in either direction. The sum of two is the larger one.
struct Strongest {
  WideDouble flow;
  std::uint64_t tie = 0;  // a hash of the two ends, so that both order equal flows alike
  Place neighbour = parallel::nowhere;

  Strongest operator+(const Strongest& other) const {
    const auto key = [](const Strongest& one) {
      return std::tuple(one.flow.scale(), one.flow.digits(), one.tie);
    };
    return key(other) > key(*this) ? other : *this;
  }
};

Buffer<Place> own_places(const parallel::Comm& comm, std::size_t count) {
  Buffer<Place> places(count);
  std::iota(places.begin(), places.end(), parallel::place_of(comm.rank(), 0));
  return places;
}

/// Returns for each node the neighbour that it shares the largest flow with, if it has any flow. Collective.
Buffer<Place> choose_partners(const parallel::Comm& comm, std::span<const std::size_t> starts,
                              const Ghosts& targets, std::span<const WideDouble> flows) {
  const std::size_t nodes = starts.size() - 1;
  const Buffer<Place> places = targets.with_ghosts(own_places(comm, nodes), parallel::nowhere);
  Buffer<Strongest> strongest(targets.slots(), Strongest{});
  for (std::size_t i = 0; i < nodes; ++i) {
    for (std::size_t k = starts[i]; k < starts[i + 1]; ++k) {
      if (flows[k].is_zero()) continue;
      const std::size_t j = targets[k];
      const std::uint64_t tie = mix(places[i]) + mix(places[j]);
      // Nearly equal flows are put in a random order, or all nodes of an even path would point one way.
      const WideDouble flow = flows[k] * (1 + unit_interval(mix(tie)) / 2);
      strongest[i] = strongest[i] + Strongest{flow, tie, places[j]};
      strongest[j] = strongest[j] + Strongest{flow, tie, places[i]};
    }
  }
  targets.add_to_owners(strongest);
  Buffer<Place> partners(nodes);
  std::ranges::transform(strongest, partners.begin(), &Strongest::neighbour);
  return partners;
}

/// Returns the aggregate of each node that has a partner, and sets `count` to the aggregates of this rank.
///
/// Following the partners leads to two nodes that chose each other, as in Boruvka's method. One of them
/// starts an aggregate, which the nodes within a few steps join. Where the flow grows steadily along a path,
/// all of the path would end in one aggregate. So of the nodes that are further away, a random third start
/// their own. Collective.
Buffer<Place> form_aggregates(const parallel::Comm& comm, const Buffer<Place>& partners, std::size_t& count) {
  constexpr int steps = 2;
  const std::size_t nodes = partners.size();
  const Ghosts slots(comm, nodes, partners);
  const Buffer<Place> chosen = slots.with_ghosts(partners, parallel::nowhere);
  Buffer<Place> aggregates(nodes, parallel::nowhere);
  const auto waits = [&](std::size_t i) {
    return aggregates[i] == parallel::nowhere && partners[i] != parallel::nowhere;
  };
  count = 0;
  bool waiting = true;
  for (std::uint64_t round = 0; comm.any(std::exchange(waiting, false)); ++round) {
    for (std::size_t i = 0; i < nodes; ++i) {
      const Place own = parallel::place_of(comm.rank(), i);
      // The hash spreads the aggregates that span ranks evenly over those ranks.
      const bool starts = round == 0 ? chosen[slots[i]] == own && mix(own) < mix(partners[i])
                                     : waits(i) && mix(own, round) % 3 == 0;
      if (starts) aggregates[i] = parallel::place_of(comm.rank(), count++);
    }
    for (int step = 0; step < steps; ++step) {
      const Buffer<Place> known = slots.with_ghosts(aggregates, parallel::nowhere);
      for (std::size_t i = 0; i < nodes; ++i) aggregates[i] = waits(i) ? known[slots[i]] : aggregates[i];
    }
    for (std::size_t i = 0; i < nodes; ++i) waiting = waiting || waits(i);
  }
  return aggregates;
}

}  // namespace

Links::Links(std::size_t nodes, int rank, const Moves& moves)
    : starts(nodes + 2, 0), of_move(moves.sources.size(), UINT32_MAX) {
  // A counting sort by source leaves the end of each node's moves in the entry after its own.
  for (const std::uint32_t source : moves.sources) ++starts[source + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Buffer<std::uint32_t> order(of_move.size());
  for (std::uint32_t move = 0; move < order.size(); ++move) order[starts[moves.sources[move] + 1]++] = move;
  starts.pop_back();

  Buffer<std::pair<Place, std::uint32_t>> row;
  for (std::size_t i = 0, next = 0; i < nodes; ++i) {
    for (row.clear(); next < starts[i + 1]; ++next) row.emplace_back(moves.targets[order[next]], order[next]);
    std::ranges::sort(row, {}, [](const auto& entry) { return entry.first; });
    for (const auto& [target, move] : row) {
      if (target == parallel::place_of(rank, i)) continue;
      if (targets.size() == starts[i] || targets.back() != target) targets.push_back(target);
      of_move[move] = static_cast<std::uint32_t>(targets.size() - 1);
    }
    starts[i + 1] = targets.size();
  }
  std::ranges::replace(of_move, UINT32_MAX, static_cast<std::uint32_t>(count()));
}

FlowHierarchy::FlowHierarchy(const parallel::Comm& comm, const Links& links, Buffer<WideDouble> flows,
                             const std::function<void()>& pause)
    : _comm(comm) {
  _levels.push_back({links.starts, Ghosts(comm, links.starts.size() - 1, links.targets)});
  // The work of a level is the time that all ranks spend on it. No level may have much more than the first.
  const auto work_of = [&](const Level& level) {
    return comm.max(static_cast<double>(level.starts.back() + level.nodes())) + links_per_visit;
  };
  const double first_work = work_of(_levels[0]);
  for (double visits = 1;;) {
    pause();
    const bool gathered = coarsen(flows);
    const Level& coarse = _levels.back();
    if (gathered) {
      _coarsest = SparseGth::plan(coarse.starts, coarse.targets, least_products + 2 * first_work / visits);
      if (comm.any(_coarsest.has_value() && comm.root())) break;
    }
    // One factor for a whole aggregate corrects a smooth error only in part, and a second visit makes up for
    // that. Thin networks need it, and theirs are the levels that shrink fast enough to afford it.
    if (2 * visits * work_of(coarse) <= first_work) visits *= _levels[_levels.size() - 2].visits = 2;
  }
}

/// Appends a level, and replaces `flows` by those of that level. Returns whether it is on rank 0 alone.
bool FlowHierarchy::coarsen(Buffer<WideDouble>& flows) {
  Level& level = _levels.back();
  std::size_t count = 0;
  Buffer<Place> aggregates =
      form_aggregates(_comm, choose_partners(_comm, level.starts, level.targets, flows), count);
  aggregates = level.targets.with_ghosts(std::move(aggregates), parallel::nowhere);
  Buffer<std::uint32_t> sources;
  Buffer<std::uint32_t> between;  // the links that join two aggregates
  for (std::uint32_t i = 0; i < level.nodes(); ++i) {
    for (auto k = static_cast<std::uint32_t>(level.starts[i]); k < level.starts[i + 1]; ++k) {
      if (flows[k].is_zero() || aggregates[i] == aggregates[level.targets[k]]) continue;
      sources.push_back(i);
      between.push_back(k);
    }
  }
  const auto total = _comm.sum(static_cast<std::int64_t>(count));
  const bool gathered = total <= most_gathered_nodes && _comm.sum(count_of(between)) <= most_gathered_links;
  if (gathered) {
    const auto firsts = _comm.gather(_comm.sum_before(static_cast<std::int64_t>(count)));
    for (Place& place : aggregates) {
      if (place != parallel::nowhere) place = firsts[parallel::rank_of(place)] + parallel::index_of(place);
    }
    count = _comm.root() ? total : 0;
  }

  const auto rank_of_link = [&](std::size_t k) { return parallel::rank_of(aggregates[sources[k]]); };
  const parallel::Router router(_comm, between.size(), rank_of_link);
  Links coarse(count, _comm.rank(),
               {router.send([&](std::size_t k) { return parallel::index_of(aggregates[sources[k]]); }),
                router.send([&](std::size_t k) { return aggregates[level.targets[between[k]]]; })});
  const Buffer<std::uint32_t> indices = router.reply(std::move(coarse.of_move));
  Buffer<Place> coarse_links(level.starts.back(), parallel::nowhere);
  for (std::size_t k = 0; k < between.size(); ++k)
    coarse_links[between[k]] = parallel::place_of(rank_of_link(k), indices[k]);
  level.coarse_links.emplace(_comm, coarse.count(), coarse_links);
  level.aggregates.emplace(_comm, count, std::span(aggregates).first(level.nodes()));

  Buffer<WideDouble> sums(level.coarse_links->slots(), WideDouble());
  for (const std::uint32_t k : between) sums[(*level.coarse_links)[k]] += flows[k];
  level.coarse_links->add_to_owners(sums);
  flows = std::move(sums);
  _levels.push_back({std::move(coarse.starts), Ghosts(_comm, count, coarse.targets)});
  return gathered;
}

template <class T>
Buffer<T> FlowHierarchy::factors(std::vector<Flows<T>>& work, std::size_t depth) const {
  work.resize(_levels.size());
  const Flows<T>& flows = work[depth];
  if (depth + 1 == _levels.size()) return _coarsest->solve(flows);
  Flows<T>& coarse = work[depth + 1];
  const Level& level = _levels[depth];
  const Ghosts& aggregates = *level.aggregates;
  const Ghosts& coarse_links = *level.coarse_links;
  Buffer<T> factors(level.nodes(), one<T>());
  // Adds the flow of each link, times the factor of its source, to the slot that `slots` gives the link.
  const auto add_flows = [&](const Ghosts& slots, Buffer<T>& sums) {
    sums.resize(slots.slots(), T{});
    for (std::size_t i = 0, k = 0; i < level.nodes(); ++i) {
      const T factor = factors[i];
      for (const std::size_t end = level.starts[i + 1]; k < end; ++k)
        sums[slots[k]] = sums[slots[k]] + flows.links[k] * factor;
    }
    slots.add_to_owners(sums);
  };
  Buffer<T> outflows = flows.losses;
  for (std::size_t i = 0; i < level.nodes(); ++i)
    outflows[i] = std::accumulate(flows.links.data() + level.starts[i],
                                  flows.links.data() + level.starts[i + 1], outflows[i]);

  Buffer<T> inflows;
  for (int visit = 0; visit < level.visits; ++visit) {
    coarse.links.clear();
    coarse.gains.assign(aggregates.slots(), T{});
    coarse.losses.assign(aggregates.slots(), T{});
    add_flows(coarse_links, coarse.links);
    for (std::size_t i = 0; i < level.nodes(); ++i) {
      coarse.gains[aggregates[i]] = coarse.gains[aggregates[i]] + flows.gains[i];
      coarse.losses[aggregates[i]] = coarse.losses[aggregates[i]] + flows.losses[i] * factors[i];
    }
    aggregates.add_to_owners(coarse.gains);
    aggregates.add_to_owners(coarse.losses);
    const Buffer<T> common = aggregates.with_ghosts(this->factors(work, depth + 1), one<T>());
    for (std::size_t i = 0; i < level.nodes(); ++i) factors[i] = factors[i] * common[aggregates[i]];

    for (int sweep = 0; sweep < sweeps; ++sweep) {
      inflows = flows.gains;
      add_flows(level.targets, inflows);
      for (std::size_t i = 0; i < level.nodes(); ++i) {
        if (!outflows[i].is_zero()) factors[i] = damped(factors[i], inflows[i] / outflows[i]);
      }
    }
  }
  return factors;
}

using linalg::Dual;
template Buffer<Pair> FlowHierarchy::factors(std::vector<Flows<Pair>>&, std::size_t) const;
template Buffer<WideDouble> FlowHierarchy::factors(std::vector<Flows<WideDouble>>&, std::size_t) const;
template Buffer<Dual<double>> FlowHierarchy::factors(std::vector<Flows<Dual<double>>>&, std::size_t) const;
template Buffer<Dual<WideDouble>> FlowHierarchy::factors(std::vector<Flows<Dual<WideDouble>>>&,
                                                         std::size_t) const;

}  // namespace temporank::solve
