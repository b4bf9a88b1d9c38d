// Weights that the user gives to nodes by label, as `--teleport-to` and `--start` do.
//
// The table is read before the network, so that a mistake in it shows at once. Its labels go into a
// distributed dictionary of their own, and each weight is kept on the rank that holds its label. Later the
// owners of the network's nodes look their labels up there. No rank holds the whole table.
#pragma once

#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/network/partition.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::network {

/// All methods are collective.
class NodeWeights {
 public:
  /// `name` is what messages call the table.
  NodeWeights(const parallel::Comm& comm, std::string name);

  /// Adds `weights[k]`, which is 0 or more, to the weight of label k. Each rank may give any labels.
  void add(const input::LabelList& labels, std::span<const double> weights);
  /// Returns the weight of each of this rank's nodes. It warns of labels that are no node, and refuses a
  /// table without any weight on a node.
  Buffer<double> for_nodes(const Nodes& nodes, runtime::Report& report) &&;

 private:
  input::NodeMap _node_map;
  std::string _name;
  input::Dictionary _dictionary;
  Buffer<double> _weights;  // of the labels that this rank holds
};

/// Reads the `node,weight` table that the option `setting` names. Collective.
NodeWeights read_node_weights(const parallel::Comm& comm, const std::string& setting, const std::string& path,
                              runtime::Report& report);

}  // namespace temporank::network
