// Decides which traps are eliminated, and keeps the reduced chain that follows from that.
//
// Every node is searched at the cheapest of `search_levels` if the network's structure allows traps. A
// trap that this misses shows as a slow mode of the probe, and a sample of the nodes on which that mode is
// large is then searched at the deeper levels. A trap that is too large for all levels gets a root. The
// choices are kept in the checkpoint, and a resumed run repeats only the searches that succeeded.
//
// Nodes that seldom move, and groups behind faint links, are no trouble for aggregation. So the search of all
// nodes passes over them until it is told to be thorough.
//
// If dangling nodes jump, nothing is searched: the graph of states has no jumps, and a trap would need
// contacts in every snapshot.
#pragma once

#include "temporank/solve/budget.hpp"
#include "temporank/solve/domain.hpp"
#include "temporank/solve/traps/reduced_chain.hpp"

namespace temporank::solve {

/// The choices of a `TrapSet`, as the checkpoint keeps them.
struct TrapState {
  // The two vectors are by node, and may be empty if they would hold only zeros.
  Buffer<std::uint8_t> levels;  // the level that found the node's escape, from 1, or 0 if it has none
  std::vector<bool> is_root;
  std::int64_t searches = 0;
  std::int64_t thorough = 0;  // 1 once aggregation has failed, or cannot be used
  void name_members(const auto& name) {
    name("trap_level", levels);
    name("root", is_root);
    name("trap_searches", searches);
    name("trap_thorough", thorough);
  }
};

/// The traps and roots that have been found so far. The constructor and the searches are collective, and may
/// throw on all ranks after a signal.
class TrapSet {
 public:
  /// The most roots in all groups together. Each root costs a solve of its own.
  static constexpr std::int64_t most_roots = 32;

  /// Starts with the choices in `state`, and keeps them there.
  TrapSet(const walk::Walk& walk, const Domain& domain, CycleBudget& budget, TrapState& state);

  /// Searches all nodes if the structure allows traps, and they have not been searched yet.
  /// Returns whether the chain has changed, which makes references to the old one invalid.
  bool search_by_structure();
  /// Makes the searches cover what aggregation would have, and repeats `search_by_structure`.
  bool search_thoroughly();
  /// Damps the fast modes in a vector without mass by a few cycles, or by 12 if the solver has `stalled`.
  /// That also moves the slow modes from the ways into a trap to the trap itself.
  Buffer<double> smoothed(Buffer<double> modes, bool stalled) const;
  /// Looks for the traps where `modes` is large. Unless the solver has `stalled`, it looks only if those are
  /// few nodes. It returns whether the chain has changed.
  bool search_slow_modes(std::span<const double> modes, bool stalled);
  /// Whether a search has been left out, or cut short, for lack of memory.
  bool out_of_memory() const { return _out_of_memory; }

  ReducedChain& chain() { return *_chain; }
  /// Whether there are any eliminated traps or roots, so that the chain differs from P.
  bool any() const { return _trapped > 0 || !_roots.empty(); }
  /// The number of trapped nodes on all ranks.
  std::int64_t trapped() const { return _trapped; }
  /// The roots of all groups. The lists are the same on all ranks.
  const Roots& roots() const { return _roots; }

 private:
  bool ensure_graph();
  bool run_out_of_memory();
  Buffer<std::uint32_t> search(std::span<const std::uint32_t> nodes, std::size_t level);
  bool search_all();
  bool search_sample(Buffer<double> weights, bool stalled);
  void clear_weights_near(std::span<const std::uint32_t> nodes, Buffer<double>& weights) const;
  bool add_roots(std::span<const double> scores);
  void rebuild();

  const walk::Walk& _walk;
  const Domain& _domain;
  CycleBudget& _budget;
  TrapState& _state;
  bool _out_of_memory = false;
  std::optional<StateGraph> _graph;
  /// For each node, the expected returns that the diagonal preconditioner already accounts for.
  Buffer<double> _returns_by_staying;
  Escapes _escapes;
  std::optional<ReducedChain> _chain;
  std::int64_t _trapped = 0;
  Roots _roots;
};

/// Whether `modes` is large on only a few of so many nodes, as in traps. Slow spreading, which is no trap,
/// covers a third of them. Collective.
bool is_concentrated(const parallel::Comm& comm, std::span<const double> modes, std::int64_t nodes);

/// Staying is improbable if its probability is below this. A move is improbable if its link's weight, or its
/// probability for each unit of weight, is below this.
constexpr double improbable = 1e-6;

/// Whether staying is improbable for some node in some snapshot, so that it hands on all its walkers.
bool has_swaps(const walk::Walk& walk);

/// A quick test of whether a network can have traps at all. A trap is a small set of nodes that walkers leave
/// only by improbable moves. Every node gets one of 64 marks, the bits of a word, and backward passes give it
/// the marks of all nodes that it can reach without such a move. In a network that mixes, every node has all
/// 64 after about three cycles. A node in a trap of fewer than 64 nodes can never collect them all.
///
/// Returns false only if no node for which `matters` holds is in a trap of fewer than 64 nodes. It costs
/// nothing if no move is improbable, and otherwise up to six passes. `may_go_on` is called on all ranks
/// before each pass, and if it refuses, the result is true. Collective.
bool may_have_traps(const walk::Walk& walk, const std::function<bool(std::size_t)>& matters,
                    const std::function<bool()>& may_go_on);

}  // namespace temporank::solve
