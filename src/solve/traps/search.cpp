// The search alternates between `advance_locally`, which needs no messages, and `fetch_rows`, which is
// collective.
#include "temporank/solve/traps/search.hpp"

namespace temporank::solve {
namespace {

/// A row that a neighbourhood of the pool wants from another rank.
struct RowRequest {
  StateId state;
  std::uint32_t neighbourhood;  // its index in the pool
  std::uint32_t index;          // the index of the state in that neighbourhood
};

/// Gives the neighbourhoods the rows that they asked for. Collective.
void fetch_rows(const parallel::Comm& comm, const StateGraph& graph, std::span<const RowRequest> requests,
                std::vector<Neighbourhood>& pool) {
  /// What the rank that holds a state is told: the state's index there, and the room in the neighbourhood.
  struct RowQuery {
    std::uint32_t index;
    std::uint32_t room;
  };
  const parallel::Router router(comm, requests.size(),
                                [&](std::size_t k) { return rank_of_state(requests[k].state); });
  const Buffer<RowQuery> queries = router.send([&](std::size_t k) {
    return RowQuery{index_of_state(requests[k].state),
                    static_cast<std::uint32_t>(pool[requests[k].neighbourhood].room())};
  });
  Buffer<StateRow> rows(queries.size());
  Buffer<StateArc> arcs;
  parallel::Counts sent(router.received().size(), 0);
  for (std::size_t origin = 0, k = 0; origin < sent.size(); ++origin) {
    for (const std::size_t end = k + router.received()[origin]; k < end; ++k) {
      rows[k] = graph.row(queries[k].index);
      // The neighbourhood would refuse a row that is too long, such as a hub's, so its arcs are not sent.
      if (rows[k].arcs >= queries[k].room) continue;
      for (const StateArc& arc : graph.arcs(queries[k].index)) arcs.push_back(arc);
      sent[origin] += rows[k].arcs;
    }
  }
  rows = router.reply(std::move(rows));
  const parallel::Counts received = parallel::transpose(comm, sent);
  arcs = parallel::exchange(comm, std::move(arcs), sent, received);

  // Each rank's arcs come in the order of the requests to it.
  parallel::Counts next(received.size());
  std::exclusive_scan(received.begin(), received.end(), next.begin(), std::size_t{0});
  // Adding a row takes up room, so the rooms are noted first, as the senders saw them.
  std::vector<std::size_t> rooms;
  rooms.reserve(requests.size());
  for (const RowRequest& request : requests) rooms.push_back(pool[request.neighbourhood].room());
  for (std::size_t k = 0; k < requests.size(); ++k) {
    if (rows[k].arcs >= rooms[k]) continue;
    std::size_t& first = next[static_cast<std::size_t>(rank_of_state(requests[k].state))];
    pool[requests[k].neighbourhood].add_row(requests[k].index, rows[k],
                                            std::span(arcs).subspan(first, rows[k].arcs));
    first += rows[k].arcs;
  }
}

/// Takes neighbourhood `k` of the pool as far as this rank's rows go. Returns true if it has finished.
bool advance_locally(const parallel::Comm& comm, const StateGraph& graph, std::uint32_t k,
                     Neighbourhood& neighbourhood, std::vector<RowRequest>& requests) {
  for (const std::size_t earlier = requests.size(); requests.size() == earlier;) {
    const std::span<const std::uint32_t> wanted = neighbourhood.advance();
    if (wanted.empty()) return true;
    for (const std::uint32_t index : wanted) {
      const StateId state = neighbourhood.state(index);
      if (rank_of_state(state) == comm.rank()) {
        neighbourhood.add_row(index, graph.row(index_of_state(state)), graph.arcs(index_of_state(state)));
      } else {
        requests.push_back({state, k, index});
      }
    }
  }
  return false;
}

}  // namespace

void search_for_traps(const walk::Walk& walk, const StateGraph& graph, std::span<const std::uint32_t> nodes,
                      const NeighbourhoodLimits& limits,
                      const std::function<void(std::uint32_t, Escape)>& found,
                      const std::function<void(double)>& progress) {
  const parallel::Comm& comm = walk.comm();
  // Solving a neighbourhood costs up to entries x nodes. The pool is small enough for one sweep through it to
  // take well under a second.
  const std::size_t pool_size =
      std::clamp<std::size_t>(20'000'000 / (limits.entries * limits.nodes), 1, 1024);
  std::vector<Neighbourhood> pool(std::min(pool_size, nodes.size()), Neighbourhood(walk));
  std::vector<bool> busy(pool.size(), false);
  std::vector<RowRequest> requests;
  const auto total = static_cast<double>(comm.sum(nodes.size()));
  std::size_t started = 0;
  std::size_t finished = 0;
  for (double done = 0; done < total; done = static_cast<double>(comm.sum(finished))) {
    progress(done / total);
    requests.clear();
    for (std::uint32_t k = 0; k < pool.size(); ++k) {
      if (!busy[k] && started == nodes.size()) continue;
      if (!busy[k]) pool[k].start(graph.id(nodes[started++]), limits);
      busy[k] = !advance_locally(comm, graph, k, pool[k], requests);
      if (busy[k]) continue;
      ++finished;
      if (!pool[k].escape().visits.empty())
        found(index_of_state(pool[k].state(0)), std::move(pool[k].escape()));
    }
    fetch_rows(comm, graph, requests, pool);
  }
}

}  // namespace temporank::solve
