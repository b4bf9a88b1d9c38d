// The cycle with its traps eliminated: a Markov chain on the same nodes that mixes where P does not.
//
// A walker that starts the cycle on a trapped node skips the time that it would spend in the node's
// neighbourhood. It appears at once where it would first leave, and finishes the cycle from there. All other
// walkers follow P. Call this matrix R. Let row i of G hold the visits that a walker from node i skips, or be
// the unit row if i is not trapped. Then I - R = G (I - P), so if x = x R, then x G is stationary for P. R is
// applied by an ordinary pass that adds the escaping walkers between its steps, so nothing is ever
// subtracted.
//
// A small share of the walkers on a trapped node follows P all the same. Every node can then reach in R the
// nodes that it can reach in P, so none is left without walkers.
//
// Walkers that teleport come back into their own group, in proportion to `Walk::inflow`. That leaves the
// stationary density of each group as it is, and keeps the group's mass.
//
// A trap that is too large for a neighbourhood gets a root instead, which is one of its nodes. All walkers
// that arrive at any root of a group are moved to one chosen root. The stationary density of that chain is
// the mean excursion from the chosen root to the next root that the walker meets. Where the excursions end is
// a Markov chain on the roots alone, which `expected_visits` solves without subtraction. The stationary
// density of R is the sum of the excursions, each weighted by the visits to its root.
#pragma once

#include "temporank/parallel/groups.hpp"
#include "temporank/solve/traps/search.hpp"

namespace temporank::solve {

/// A move of all walkers on one node to another, after each cycle. Nodes have their global numbers.
struct Redirection {
  std::int64_t from;
  std::int64_t to;
};

/// Every way in which a cycle moves walkers from one of this rank's nodes to another node. Those are the
/// exits of the traps, and each direction of each contact.
struct Moves {
  Buffer<std::uint32_t> sources;
  Buffer<parallel::Place> targets;
};

/// The walkers that move in one cycle.
template <class T>
struct Flows {
  Buffer<T> links;
  // These two are by node, and hold the walkers that come and go by other ways, such as teleportation.
  Buffer<T> gains;
  Buffer<T> losses;
};

/// The matrix R. Every method that takes a vector is collective.
class ReducedChain {
 public:
  /// Makes the chain without traps, which is P. No walker may be able to leave its group. Keeps references to
  /// both arguments. Collective.
  ReducedChain(const walk::Walk& walk, const parallel::Groups& groups);
  /// Makes the chain in which the nodes of `escapes` are trapped. Collective.
  ReducedChain(const walk::Walk& walk, const parallel::Groups& groups, const StateGraph& graph,
               const Escapes& escapes);

  const walk::Walk& walk() const { return _walk; }
  /// The trapped nodes of this rank.
  std::span<const std::uint32_t> trapped() const { return _trapped; }
  /// Sets the moves that follow every cycle from here on. The list must be the same on all ranks.
  void redirect(std::vector<Redirection> redirections) { _redirections = std::move(redirections); }

  /// Replaces x by x R, for `width` interleaved vectors. It uses the walk's snapshot matrices.
  void multiply(std::span<double> x, std::size_t width) const;
  void multiply(std::span<float> x, std::size_t width) const;
  /// Does the same for one vector whose entries would underflow in doubles, at about twice the cost.
  void multiply(std::span<linalg::WideDouble> x) const;
  /// Does the same for one vector with error bounds, at about ten times the cost.
  void multiply(std::span<linalg::Extended> x) const;
  /// Lists the moves, except for the redirections. It costs a pass. `most_moves` bounds their number on this
  /// rank, and is not collective.
  Moves moves() const;
  std::size_t most_moves() const;
  /// Replaces x by x R, where `T` is a `WideDouble` or a `Pack` of two doubles. Unless `flows` is null, it
  /// sets their gains and losses, and adds the walkers of move k to their link `link_of_move[k]`.
  template <class T>
  void multiply(std::span<T> x, std::span<const std::uint32_t> link_of_move, Flows<T>* flows) const;
  /// Replaces x by x G, which puts back the time that walkers spend in the traps.
  void expand(std::span<linalg::Extended> x) const;

 private:
  /// A sparse matrix whose rows are this rank's trapped nodes, and whose columns are states of any rank.
  /// Entry k has the row `sources[k]` and the value `amounts[k]`. `router` takes its product to the rank that
  /// holds its column, where `targets` says what to add it to.
  struct Scatter {
    struct Target {
      std::int64_t snapshot;  // that of the step before which the walkers arrive
      std::uint32_t node;
      std::uint32_t entry;  // its index among the values that this rank receives
    };
    /// `shares` selects the exits or the visits of each escape. Collective.
    Scatter(const parallel::Comm& comm, const StateGraph& graph, const Escapes& escapes,
            std::vector<Escape::Share> Escape::*shares);

    Buffer<std::uint32_t> sources;
    Buffer<linalg::Extended> amounts;
    std::optional<parallel::Router> router;
    Buffer<Target> targets;  // in order of time
  };

  template <class T, class Propagate>
  void cycle(std::span<T> x, const Propagate& propagate, Flows<T>* flows = nullptr) const;
  template <class Real>
  void cycle_by_matrices(std::span<Real> x, std::size_t width) const;
  void propagate(std::span<linalg::WideDouble> x, const walk::BeforeStep& before_step) const;
  void propagate(std::span<linalg::Pack<double, 2>> x, const walk::BeforeStep& before_step) const;
  template <class T>
  Buffer<T> teleporting(std::span<const T> x, std::span<T> by_node = {}) const;
  template <class T>
  void follow_redirections(std::span<T> x, Flows<T>* flows) const;

  const walk::Walk& _walk;
  const parallel::Groups& _groups;
  Buffer<std::uint32_t> _trapped;
  Buffer<linalg::Extended> _teleport_probabilities;  // by trapped node
  /// The sum of `Walk::inflow` in each group. It is empty without teleportation.
  Buffer<linalg::Extended> _group_inflows;
  std::optional<Scatter> _exits;
  std::optional<Scatter> _visits;
  std::vector<Redirection> _redirections;
  mutable Buffer<walk::TransitionOf<linalg::WideDouble>> _wide_transitions;  // filled when first needed
};

/// For each group that has roots, the list of their global numbers.
using Roots = std::vector<std::vector<std::int64_t>>;

/// The number of solves that the roots need. All groups are solved together, so it is the most roots in any
/// group, and 1 if there are none.
std::size_t count_excursions(const Roots& roots);

/// Returns the redirections that send the walkers on all roots of a group to its k-th root. The stationary
/// density of the chain is then excursion k. A group that has no k-th root repeats its first excursion.
std::vector<Redirection> redirections_for(const Roots& roots, std::size_t k);

/// Combines the densities of all excursions into the stationary density of `chain`, which is not normalised.
/// It clears the redirections of `chain`. If there are roots, it costs a pass in extended precision for each
/// excursion. The result is empty if an excursion is too inaccurate to use. Collective.
std::optional<Buffer<linalg::Extended>> combine_excursions(ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions);

}  // namespace temporank::solve
