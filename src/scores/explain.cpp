// One pass takes v(1) through the cycle, and visits the arcs of each step. The links into an explained node
// go to that node's owner, so memory follows the contacts of those nodes.
#include "temporank/scores/explain.hpp"

#include "temporank/base/text.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/scores/ranking.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::scores {
namespace {

/// A snapshot in which an explained node has outgoing contacts.
struct Departure {
  std::int64_t node;
  std::int64_t snapshot;
  walk::Transition transition;
};

/// Collects the arcs from this rank's nodes into the explained ones, and the departures from its own.
struct LinkObserver : walk::DensityObserver {
  void before_contacts(std::uint32_t node, std::int64_t /*snapshot*/, double density) {
    entering[node] = density;
  }
  void after_step(const walk::Step& step) {
    const std::int64_t first = walk.network().nodes.first;
    // Where dangling nodes jump, the entering densities are without the walkers that teleport already.
    const double no_teleport = walk.rule().keeps_walkers ? 1 - walk.teleport() : 1;
    arcs.for_each(
        step,
        [&](const walk::ActiveNode& target) { return explained[target.node] ? first + target.node : -1; },
        [&](const walk::Arc& arc, std::int64_t target) {
          if (target < 0) return;
          const double moving = no_teleport * entering[arc.source] * walk.transitions()[arc.strength].move;
          arrivals.push_back({target, arc.snapshot, first + arc.source, moving * arc.weight});
        });
    step.for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t strength) {
      if (strength != 0 && explained[node])
        departures.push_back({first + node, snapshot, walk.transitions()[strength]});
    });
  }

  const walk::Walk& walk;
  std::vector<bool> explained;
  walk::Arcs<std::int64_t> arcs{walk.network(), walk.steps()};
  Buffer<double> entering = Buffer<double>(walk.size());
  std::vector<Arrival> arrivals = {};
  std::vector<Departure> departures = {};
};

/// Sends the arrivals to the owners of their nodes, sorts them, and joins those of one link in one snapshot.
/// Collective.
std::vector<Arrival> gather_by_node(const walk::Walk& walk, const std::vector<Arrival>& found) {
  const network::Nodes& nodes = walk.network().nodes;
  const std::vector<std::int64_t> ends = walk.comm().gather(nodes.first + count_of(nodes));
  const parallel::Router router(walk.comm(), found.size(),
                                [&](std::size_t k) { return parallel::part_of(ends, found[k].node); });
  Buffer<Arrival> arrived = router.send([&](std::size_t k) { return found[k]; });
  const auto link = [](const Arrival& one) { return std::tuple(one.node, one.snapshot, one.partner); };
  std::ranges::sort(arrived, {}, link);
  std::vector<Arrival> joined;
  for (const Arrival& one : arrived) {
    if (!joined.empty() && link(joined.back()) == link(one)) {
      joined.back().walkers += one.walkers;
    } else {
      joined.push_back(one);
    }
  }
  return joined;
}

/// Goes backward through the rows, and keeps the stay of a walker that is on one node in the current row.
/// That is `counted` plus the chance to remain until row r times the stay there.
class StayRecursion {
 public:
  StayRecursion(const walk::Walk& walk, std::span<const Departure> departures)
      : _walk(walk), _departures(departures), _row(walk.snapshots()) {}

  void go_back_to(std::int64_t row) {
    for (; !_departures.empty() && _departures.back().snapshot >= row;
         _departures = _departures.first(_departures.size() - 1)) {
      const Departure& departure = _departures.back();
      rest_from(departure.snapshot + 1);
      // The logarithm must be accurate if the walkers hardly ever leave, and also if they hardly ever stay.
      const walk::Transition& chances = departure.transition;
      const double log_stay = chances.leave < 0.5 ? std::log1p(-chances.leave) : std::log(chances.stay);
      prepend(departure.snapshot, 1, std::log1p(-_walk.teleport()) + log_stay);
    }
    rest_from(row);
  }
  double stay(double stay_in_last_row) const { return _counted + std::exp(_log_remain) * stay_in_last_row; }
  /// The stay in row 0, which is also that in row r. It is infinite if no walker ever leaves.
  double periodic_stay() {
    go_back_to(0);
    return _counted / std::abs(std::expm1(_log_remain));
  }

 private:
  /// Goes back over snapshots in which the node is dangling.
  void rest_from(std::int64_t row) {
    if (row == _row) return;
    const walk::Teleportation& idle = _walk.idle();
    prepend(row, idle.toward(0).sum(1, _row - row),
            std::log1p(-idle.probability()) * static_cast<double>(_row - row));
  }
  void prepend(std::int64_t row, double counted, double log_remain) {
    _counted = counted + std::exp(log_remain) * _counted;
    _log_remain += log_remain;
    _row = row;
  }

  const walk::Walk& _walk;
  std::span<const Departure> _departures;  // those before the current row
  std::int64_t _row;
  double _counted = 0;
  double _log_remain = 0;
};

/// Sets the stay and the share of one node's arrivals. Both lists are in order of snapshot.
void add_stays(const walk::Walk& walk, std::span<Arrival> arrivals, std::span<const Departure> departures) {
  const double stay_in_last_row = walk.start() ? 0 : StayRecursion(walk, departures).periodic_stay();
  StayRecursion recursion(walk, departures);
  for (auto one = arrivals.rbegin(); one != arrivals.rend(); ++one) {
    recursion.go_back_to(one->snapshot + 1);
    one->stay = recursion.stay(stay_in_last_row);
    // A node that nobody leaves has had all its walkers from the start.
    one->share = std::isinf(one->stay) ? 0 : one->walkers * one->stay / static_cast<double>(walk.snapshots());
  }
}

/// Returns the rows of this rank's explained nodes, by node. Each node's last is the one without a partner.
/// Collective.
std::vector<Arrival> explain_nodes(const walk::Walk& walk, const Ranking& ranking,
                                   const std::vector<std::int64_t>& nodes) {
  const std::int64_t first = walk.network().nodes.first;
  LinkObserver observer{{}, walk, std::vector<bool>(walk.size())};
  for (const std::int64_t node : nodes) {
    if (node >= first && node - first < count_of(observer.explained))
      observer.explained[static_cast<std::size_t>(node - first)] = true;
  }
  Buffer<double> x = ranking.solution.v1;
  walk.observe_cycle(x.data(), observer);
  std::vector<Arrival> arrivals = gather_by_node(walk, observer.arrivals);
  std::ranges::stable_sort(observer.departures, {}, &Departure::node);

  std::vector<Arrival> rows;
  for (std::size_t i = 0; i < walk.size(); ++i) {
    if (!observer.explained[i]) continue;
    const std::int64_t node = first + static_cast<std::int64_t>(i);
    const std::span<Arrival> own = std::ranges::equal_range(arrivals, node, {}, &Arrival::node);
    add_stays(walk, own, std::ranges::equal_range(observer.departures, node, {}, &Departure::node));
    double rest = ranking.average.temporank[i];
    for (const Arrival& one : own) rest -= one.share;
    const double noise = 1e-12 * ranking.average.temporank[i] +
                         (ranking.solution.converged ? ranking.solution.error_estimate : 0);
    rows.insert(rows.end(), own.begin(), own.end());
    rows.push_back(
        {node, -1, -1, NAN, NAN, std::abs(rest) <= noise && !(rest > 0 && walk.idle().active()) ? 0 : rest});
  }
  return rows;
}

/// Names a snapshot, with its time or its file if that is at hand.
std::string snapshot_text(const network::Network& network, std::int64_t snapshot) {
  std::string number = "snapshot " + grouped(snapshot + 1);
  if (!network.snapshot_names.empty())
    return fmt::format("{} ({})", number,
                       printable(network.snapshot_names[static_cast<std::size_t>(snapshot)]));
  if (network.snapshot_files || network.windows.skipped > 0) return number;
  return fmt::format("{} ({})", number, time_text(network.windows.start(snapshot), network.windows.clock));
}

/// Says what brought a node its walkers. Collective.
void note_sources(const Problem& problem, const parallel::Ranked& node, const std::vector<Arrival>& rows) {
  const network::Network& network = problem.walk.network();
  struct Summary {
    Arrival largest;
    std::int64_t links;
    double total;
    double otherwise;
  };
  std::vector<Summary> found;
  if (const auto own = std::ranges::equal_range(rows, node.number, {}, &Arrival::node); !own.empty()) {
    double total = 0;
    for (const Arrival& one : own) total += one.share;
    const auto largest = std::ranges::max_element(own.begin(), own.end() - 1, {}, &Arrival::share);
    found.push_back({*largest, count_of(own) - 1, total, own.back().share});
  }
  const Summary summary = network.comm.join(found).at(0);
  const Arrival& largest = summary.largest;
  const auto percent = [&](double share) {
    return fmt::format("{:.0f}%", summary.total > 0 ? 100 * share / summary.total : 0);
  };
  const char* otherwise =
      problem.walk.idle().active() ? "teleported or jumped there" : "started there and cannot leave";
  if (problem.walk.start())
    otherwise = problem.walk.idle().active() ? "started, teleported or jumped there" : "started there";
  if (summary.links == 0 || largest.share == 0)
    return problem.report.note("why '{}': all of its walkers {}", printable(node.label, 100), otherwise);
  const Texts partner = parallel::values_at(network.comm, network.nodes.labels, {&largest.partner, 1});
  problem.report.note(
      "why '{}': of {} into it, the one from '{}' in {} brought most, {} of its score, with walkers that "
      "stay for {} snapshots{}",
      printable(node.label, 100), counted(summary.links, "link"), printable(partner[0], 100),
      snapshot_text(network, largest.snapshot), percent(largest.share),
      largest.stay > 100 && largest.stay < 1e18 ? grouped(std::llround(largest.stay))
                                                : fmt::format("{:.3g}", largest.stay),
      summary.otherwise < 0.005 * summary.total
          ? ""
          : fmt::format("; {} {}", percent(summary.otherwise), otherwise));
}

void add_explanation(const Problem& problem, Ranking& ranking) {
  const runtime::Phase phase(problem.report, "explain");
  const network::Network& network = problem.walk.network();
  const std::vector<parallel::Ranked> best =
      ranking.named(network).best(problem.options.sort_by, problem.options.top);
  std::vector<std::int64_t> nodes;
  nodes.reserve(best.size());
  for (const parallel::Ranked& node : best) nodes.push_back(node.number);
  for (const std::int64_t node :
       parallel::find_labels(network.comm, network.nodes.labels, problem.options.followed)) {
    if (std::ranges::count(nodes, node) == 0) nodes.push_back(node);
  }
  const std::vector<Arrival> rows = explain_nodes(problem.walk, ranking, nodes);
  for (std::size_t k = 0; k < std::min<std::size_t>(3, best.size()); ++k)
    note_sources(problem, best[k], rows);

  for_each_arrival_array([&]<class T>(const char* name, T Arrival::*member) {
    std::vector<T> values(rows.size());
    std::ranges::transform(rows, values.begin(), member);
    ranking.arrays[name] = std::move(values);
  });
  ranking.arrays["explained/node"] = network.comm.root() ? nodes : std::vector<std::int64_t>();
}

}  // namespace

Analysis explain_analysis() {
  return {"explain",
          "Which contacts brought the best nodes, and those of --follow, their walkers",
          {},
          add_explanation};
}

}  // namespace temporank::scores
