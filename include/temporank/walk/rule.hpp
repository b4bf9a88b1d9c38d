// What the rules for dangling nodes have in common. A node is dangling in a snapshot if it has no outgoing
// contact there.
//
// The steps say only how walkers move along links. A rule adds the rest of each snapshot: what the walkers on
// dangling nodes do, and teleportation, whose fast form depends on that. Each rule is a class in a file of
// its own. `Walk` holds one of them in a variant, and chooses once for each pass, so no loop asks for the
// rule. Every rule is constructed from `RuleInputs`, and has these members:
//
//   properties     its `RuleProperties`, as a constant
//   idle           the `Teleportation` that a node undergoes in a snapshot in which it has no contact
//   contraction    a share of any error that a cycle is certain to remove
//   components     for each node, the number of its component, which is a set that no walker leaves
//   has_inflow     whether `forward` and `backward` leave out the walkers that teleport
//   forward        multiplies a row vector by the snapshots [begin, end); its argument `sweep(before_step)`
//                  applies their steps, and calls `before_step` before each unless that is empty
//   backward       multiplies a column vector by them; `sweep(begin, end)` applies steps in reverse
//   advance        takes a density of a known mass through them, teleportation included, and reports its
//                  changes to a `DensityObserver`
//
// The last three are collective, and take any number type that `Pass` takes. The direct solver forms P on one
// rank, without steps, and so has a dense form of each rule of its own (solve/direct/gth.hpp).
#pragma once

#include "temporank/walk/snapshots.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::walk {

/// What the walkers on a dangling node do.
enum class Dangling { stay, jump };

/// What code outside a rule may depend on.
struct RuleProperties {
  Dangling dangling;
  std::string_view name;  // as the user gives it
  /// Whether walkers move only along links, unless they teleport. The steps then describe all of P, so its
  /// components, traps and preconditioners can be read from them, and snapshots may share a round.
  bool follows_links;
  /// Whether a dangling node keeps its walkers, unless they teleport. They then collect on sinks, and rest
  /// during pauses.
  bool keeps_walkers;
};

/// The parts of a walk that its rule works with. They outlive the rule.
struct RuleInputs {
  const network::Network& network;
  const Steps& steps;
  const Teleportation& teleportation;
  const TeleportTarget& target;
};

/// The methods that `Walk::observe_cycle` calls to report how a density changes over a cycle. These defaults
/// do nothing, in any number type. Row k is the density after k snapshots, which is the paper's v(k + 1).
///
/// Only changes by contacts are reported node by node. Any other node goes from one row to the next by
/// `Walk::idle`, toward its u_i times a level. That level is the total mass, unless `on_jump` reports
/// another.
struct DensityObserver {
  /// Announces that `on_change` will soon be called for this node.
  static void prefetch(std::uint32_t /*node*/) {}
  /// Reports that contacts gave the node a new density in `row`, which may be r. The calls for one node come
  /// in order of row, but those for different nodes need not.
  static void on_change(std::uint32_t /*node*/, std::int64_t /*row*/, const auto& /*density*/) {}
  /// Reports that the mass `mass` jumped to u just before each of `count` rows from `row` on. In such a row,
  /// a node without a change has the density `mass` u_i. If it is called at all, then it is on all ranks, for
  /// all rows from 1 to r in order, and before the changes of those rows.
  static void on_jump(std::int64_t /*row*/, std::int64_t /*count*/, const auto& /*mass*/) {}
  /// Reports the density with which a node enters its contacts in `snapshot`. If dangling nodes jump, it
  /// counts only the walkers that neither teleport nor jump.
  static void before_contacts(std::uint32_t /*node*/, std::int64_t /*snapshot*/, const auto& /*density*/) {}
  /// Reports that a step has been applied. All ranks get their steps in the same order.
  static void after_step(const Step& /*step*/) {}
  /// Reports that all changes up to and including `row` have been reported.
  static void complete_through(std::int64_t /*row*/) {}
};

}  // namespace temporank::walk
