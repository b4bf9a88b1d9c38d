// Converts the contacts that this rank has in one round into a `Step`.
//
// The contacts are scanned twice. The first scan marks each local node as having one contact or several. The
// second uses the marks to sort the contacts into isolated pairs, other local contacts, and contacts with
// other ranks. The last two kinds then become edges, half-edges and cut edges, with the help of
// `ActiveNodeTable` and `CutEdgeBuilder`. A directed network skips the first scan, so it has no isolated
// pairs or half-edges; their loops in `Pass` move walkers both ways.
//
// A step takes time in proportion to its contacts, and no communication. The builder needs 5 bytes for each
// local node, and scratch arrays for the largest step.
#pragma once

#include "temporank/walk/active_node_table.hpp"
#include "temporank/walk/cut_edge_builder.hpp"

namespace temporank::walk {

/// The contacts [begin, end) of a block. A round may span blocks, and then has a range in each.
struct ContactRange {
  const network::ContactBlock* block;
  std::size_t begin;
  std::size_t end;
};

/// Appends steps to a `Steps`, and keeps its figures for this rank up to date. Nothing here is collective.
class StepBuilder {
 public:
  /// Keeps a reference to `steps`.
  StepBuilder(const network::Network& network, Steps& steps);

  /// Appends the step of one round. `ranges` must be all of this rank's contacts in it.
  void add(std::int64_t snapshot, const std::vector<ContactRange>& ranges);
  /// The ends of the contacts in all steps so far.
  const EndCounts& end_counts() const { return _end_counts; }

 private:
  /// Maps an id to the node's local index, or to `remote` if another rank owns it. It selects by a mask,
  /// because a branch would often be mispredicted.
  struct LocalIndex {
    input::NodeMap node_map;
    std::size_t rank;
    std::uint32_t remote;  // the number of local nodes, and so above every local index
    std::uint32_t operator()(input::NodeId id) const {
      const std::uint32_t remote_mask = 0 - static_cast<std::uint32_t>(node_map.rank_of(id) != rank);
      return (static_cast<std::uint32_t>(node_map.index(id)) & ~remote_mask) | (remote & remote_mask);
    }
  };

  static void prefetch_mark(std::span<const input::NodeId> ids, std::size_t k, const LocalIndex& local_index,
                            const std::uint8_t* marks);
  std::size_t start_step(const std::vector<ContactRange>& ranges);
  template <class Change>
  void change_marks(const std::vector<ContactRange>& ranges, Change change);
  void set_marks(const std::vector<ContactRange>& ranges);
  void clear_marks(const std::vector<ContactRange>& ranges, std::size_t contact_count);
  void add_contacts(const ContactRange& range);
  void add_local_edges(const network::ContactBlock& block, std::span<const std::uint32_t> contacts);
  void add_cut_edges(const network::ContactBlock& block, std::span<const std::uint32_t> contacts);
  void finish_step(std::int64_t snapshot);
  std::span<const std::uint32_t> index_weights(std::span<const double> weights,
                                               Buffer<std::uint32_t>& indices);
  std::span<const std::uint32_t> record_delays(std::span<const std::uint32_t> delays);

  input::NodeMap _node_map;
  LocalIndex _local_index;
  bool _directed;
  Steps& _steps;
  EndCounts _end_counts;
  /// The mark of each local node is 1 exactly if it has one contact in the step, and 0 between steps. One
  /// more element stands for all remote nodes.
  Buffer<std::uint8_t> _marks;

  // These describe the step that is being built.
  bool _dense = false;          // whether the step has over two contacts for each local node
  bool _weighted = false;       // whether one of its blocks has weights
  bool _delayed = false;        // whether one of its blocks has delays
  std::size_t _pair_count = 0;  // the elements in use of the three arrays about pairs
  std::size_t _edge_count = 0;  // the elements in use of `_edges`
  Buffer<IsolatedPair> _pairs;
  Buffer<std::uint32_t> _pair_delays;
  Buffer<double> _pair_weights;
  Buffer<std::uint32_t> _pair_strengths;  // filled from `_pair_weights` when the step is finished
  ActiveNodeTable _active;
  Buffer<Edge> _edges;
  Buffer<double> _edge_weights;
  CutEdgeBuilder _out;
  CutEdgeBuilder _in;  // used only if the network is directed
  Buffer<double> _out_weights;
  Buffer<double> _half_edge_weights;
  Buffer<std::uint32_t> _half_edge_strengths;  // like `_pair_strengths`
  Buffer<std::uint32_t> _half_edge_delays;

  // These are scratch for `add_contacts`, and hold indices into a block.
  Buffer<std::uint32_t> _local_contacts;
  Buffer<std::uint32_t> _cut_contacts;
};

}  // namespace temporank::walk
