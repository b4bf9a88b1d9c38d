// Decodes WebGraph's BV form (Boldi and Vigna, "The WebGraph framework I: compression techniques", 2004).
//
// X.graph is one stream of bits that holds the sorted list of successors of node 0, of node 1, and so on.
// Each list is coded as these parts:
//
// 1. Its length, the out-degree. If that is 0, the list ends here.
// 2. A reference: how many nodes back, at most `window`, the list is that it copies from; or 0 for none.
// 3. If there is a reference, the lengths of blocks of that list, which are alternately copied and skipped.
// 4. If successors are left, intervals of at least `min_interval` consecutive nodes.
// 5. All other successors, the residuals, as gaps.
//
// References are in unary, residuals in a zeta code, and all else in the gamma code; other choices are
// refused. The parameters are in X.properties. Decoding keeps the last `window` lists. Errors are `Failure`s
// that name no file.
#pragma once

#include <span>
#include <vector>

#include "temporank/input/graphs/bit_reader.hpp"

namespace temporank::input {

struct BvProperties {
  std::int64_t nodes = 0;
  std::int64_t arcs = 0;
  std::int64_t window = 0;
  std::int64_t min_interval = 0;  // 0 if there are no intervals
  int zeta_k = 3;
};

/// Parses the `key=value` lines of X.properties, and refuses a graph that `BvDecoder` cannot decode.
BvProperties parse_bv_properties(std::string_view text);

/// Decodes the lists of consecutive nodes.
///
/// It can start at any node whose offset is known. Its first `window` lists must then be passed with `skip`,
/// since they may refer to earlier ones. The bits of a list can be parsed with no more than the length of its
/// reference, so `next` can take over from there. Its result is right once it no longer depends on a list
/// that was skipped.
class BvDecoder {
 public:
  /// `bits` is at the list of `node`.
  BvDecoder(const BvProperties& properties, BitReader bits, std::int64_t node);

  /// The node whose list comes next.
  std::int64_t node() const { return _node; }
  /// The bit at which that list starts.
  std::int64_t position() const { return _bits.position(); }

  /// Reads only the length of the next list, and moves to `next_position`, where the one after it starts.
  void skip(std::int64_t next_position);
  /// Decodes the next list. The view is valid until the next call.
  std::span<const std::int64_t> next();
  /// Whether the list that `next` returned last is right, and does not depend on one that was skipped.
  bool is_known() const { return list_of(_node - 1).known; }

 private:
  struct List {
    std::vector<std::int64_t> successors;
    bool known = false;
  };

  const List& list_of(std::int64_t node) const {
    return _lists[static_cast<std::size_t>(node) % _lists.size()];
  }
  List& current() { return _lists[static_cast<std::size_t>(_node) % _lists.size()]; }
  std::size_t read_degree();
  std::int64_t checked_node(std::int64_t node) const;
  void read_copied(List& list);
  void read_intervals(std::size_t degree, std::vector<std::int64_t>& successors);
  void read_residuals(std::size_t degree, std::vector<std::int64_t>& successors);

  BvProperties _properties;
  BitReader _bits;
  std::int64_t _node;
  std::vector<List> _lists;  // of the last `window` + 1 nodes, by node modulo that
};

}  // namespace temporank::input
