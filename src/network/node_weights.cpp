// The join of the table with the nodes.
#include "temporank/network/node_weights.hpp"

#include "temporank/base/message.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/text/label_table.hpp"

namespace temporank::network {

NodeWeights::NodeWeights(const parallel::Comm& comm, std::string name)
    : _node_map(comm), _name(std::move(name)), _dictionary(comm) {}

void NodeWeights::add(const input::LabelList& labels, std::span<const double> weights) {
  const Buffer<input::NodeId> ids = _dictionary.number(labels);
  const parallel::Router router = _node_map.route(ids);
  const Buffer<input::NodeId> arrived = router.send([&](std::size_t k) { return ids[k]; });
  const Buffer<double> amounts = router.send([&](std::size_t k) { return weights[k]; });
  _weights.resize(_dictionary.size(), 0.0);
  for (std::size_t k = 0; k < arrived.size(); ++k) _weights[_node_map.index(arrived[k])] += amounts[k];
}

Buffer<double> NodeWeights::for_nodes(const Nodes& nodes, runtime::Report& report) && {
  const parallel::Comm& comm = _node_map.comm();
  const std::size_t listed = _weights.size();
  const Buffer<input::NodeId> ids = _dictionary.number_all(nodes.labels);
  _weights.resize(_dictionary.size(), 0.0);
  // A weight that has been fetched is marked by -1, so that those of the labels that are no node stand out.
  Buffer<double> weights =
      _node_map.look_up(ids, _weights, [](double& weight) { return std::exchange(weight, -1); });
  const Texts labels = std::move(_dictionary).finish();
  std::string example;
  std::int64_t unknown = 0;
  for (std::size_t i = 0; i < listed; ++i) {
    if (_weights[i] >= 0 && unknown++ == 0) example = printable(labels[i]);
  }
  example = comm.pick(example, unknown > 0 ? 1 : 0);
  unknown = comm.sum(unknown);
  if (!comm.any(std::ranges::any_of(weights, [](double weight) { return weight > 0; }))) {
    reject_together("{} gives no weight to any node of the network{}; labels are text, so 7 and 07 differ",
                    _name, unknown > 0 ? fmt::format(", which has none called '{}'", example) : "");
  }
  if (unknown > 0) {
    report.warn(
        "{} has {} that the network has no node for, such as '{}'; the weights of the others are scaled to "
        "sum to 1",
        _name, counted(unknown, "label"), example);
  }
  return weights;
}

NodeWeights read_node_weights(const parallel::Comm& comm, const std::string& setting, const std::string& path,
                              runtime::Report& report) {
  NodeWeights weights(comm, fmt::format("{} '{}'", option(setting), printable(path, 400)));
  input::read_weights(
      comm, path, report,
      [&](const input::LabelList& labels, std::span<const double> values) { weights.add(labels, values); });
  return weights;
}

}  // namespace temporank::network
