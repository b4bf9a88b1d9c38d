// Numbers the active nodes of one step, and sums their strengths. Isolated pairs and half-edges are not
// listed here.
//
// The table is a sparse set (Briggs and Torczon): a dense list of the members, and for every local node an
// index into that list, which counts only if the member there is that node. It therefore needs no clearing
// between steps, and a step costs time in proportion to its contacts, whatever the number of nodes.
//
// Weights are added by compensated summation, and what a double cannot hold of a strength is stored as a
// correction. The error bounds of `ExtendedTransitions` rely on that.
#pragma once

#include "temporank/linalg/rounding.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {

/// Builds `Step::active` for one step after another, and fills `Steps::strengths`. Nothing here is
/// collective.
class ActiveNodeTable {
 public:
  /// Makes a table for `nodes` local nodes, and puts the common strengths in `steps`, to which it keeps a
  /// reference.
  ActiveNodeTable(std::size_t nodes, Steps& steps);

  /// Starts a new step. `capacity` must exceed the number of nodes that it will have, because `add` writes
  /// one element past them.
  void reset(std::size_t capacity, bool weighted, bool delayed);

  /// Prepares for an `add` of this node.
  [[gnu::always_inline]] void prefetch(std::size_t node) const { __builtin_prefetch(&_index_of[node]); }

  /// Adds `weight` to the node's strength, and returns its index in `Step::active`. The node is first written
  /// past the end of the list, and the list grows over it only if it is new, so that needs no branch.
  std::uint32_t add(std::size_t node, double weight, std::uint32_t delay) {
    _active[_count].node = static_cast<std::uint32_t>(node);
    _strengths[_count] = 0;
    std::uint32_t index = std::min(_index_of[node], _count);
    index = _active[index].node == node ? index : _count;
    if (_weighted) {
      _strength_errors[_count] = 0;
      _strength_errors[index] += linalg::sum_error(_strengths[index], weight);
    }
    _count += index == _count ? 1 : 0;
    _strengths[index] += weight;
    if (_delayed) _delays[index] = delay;
    return _index_of[node] = index;
  }

  /// Does the same for a step in which most contacts find their nodes listed already, as in a crawl. A branch
  /// is then predicted, and one call need not wait for the stores of the one before.
  std::uint32_t add_frequent(std::size_t node, double weight, std::uint32_t delay) {
    const std::uint32_t index = _index_of[node];
    if (index >= _count || _active[index].node != node) [[unlikely]]
      return add(node, weight, delay);
    if (weight == 0) return index;
    if (_weighted) _strength_errors[index] += linalg::sum_error(_strengths[index], weight);
    _strengths[index] += weight;
    return index;
  }

  /// Stores the strengths in `Steps`, and returns the step's active nodes. The view is valid until `reset`.
  std::span<const ActiveNode> finish();
  /// Returns the index in `Steps::strengths` of `strength` x (1 + `correction`), which is appended unless it
  /// is common or was seen lately.
  std::uint32_t index_of_strength(double strength, float correction);
  /// The delay of each active node, or nothing if the step has no delays.
  std::span<const std::uint32_t> delays() const { return {_delays.data(), _delayed ? _count : 0}; }

 private:
  Steps& _steps;
  Buffer<std::uint32_t> _index_of;          // by local node; may be stale
  Buffer<std::uint32_t> _recent_strengths;  // a direct-mapped cache of indices, by a hash of the strength
  bool _weighted = false;
  bool _delayed = false;
  std::uint32_t _count = 0;

  // The first `_count` elements of these describe the members.
  Buffer<ActiveNode> _active;
  Buffer<double> _strengths;
  Buffer<double> _strength_errors;  // the rounding error of each sum; only if `_weighted`
  Buffer<std::uint32_t> _delays;    // only if `_delayed`
};

}  // namespace temporank::walk
