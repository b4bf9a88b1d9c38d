// Moves the nodes to the owners that `NodeOrdering` chose, and rewrites the contacts with their new ids.
#include "temporank/network/partition.hpp"

#include <limits>

#include "temporank/network/node_ordering.hpp"

namespace temporank::network {
namespace {

/// Sends each node's label and component to its owner, which stores them in `nodes`.
/// Returns the new id for each of `labels`, or `no_node` if that node is left out. Collective.
Buffer<input::NodeId> redistribute(const input::NodeMap& node_map, const NodeOrdering& ordering,
                                   const Texts& labels, Nodes& nodes) {
  const parallel::Comm& comm = node_map.comm();
  Buffer<std::uint32_t> kept;
  Buffer<std::uint32_t> owners;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (ordering.position(i).component < 0) continue;
    kept.push_back(static_cast<std::uint32_t>(i));
    owners.push_back(static_cast<std::uint32_t>(ordering.owner(i)));
  }
  const auto owner = [&](std::size_t k) { return owners[k]; };
  const parallel::Router router(comm, kept.size(), owner);
  // The labels go first, and each array is freed once it is used, because memory peaks here.
  Texts texts =
      parallel::send_texts(comm, router, kept.size(), owner, [&](std::size_t k) { return labels[kept[k]]; });
  release(owners);
  auto numbers = router.send([&](std::size_t k) { return ordering.position(kept[k]).start.nodes; });
  node_map.require_room(numbers.size());
  nodes.first = comm.sum_before(count_of(numbers));

  // The nodes arrive grouped by sender. Their global numbers give their local indices, and `arrival[i]` says
  // where the node with index i is among the arrivals.
  Buffer<std::uint32_t> arrival(numbers.size());
  Buffer<input::NodeId> ids(numbers.size());
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const auto index = static_cast<std::size_t>(numbers[k] - nodes.first);
    arrival[index] = static_cast<std::uint32_t>(k);
    ids[k] = node_map.own_id(index);
  }
  release(numbers);
  nodes.labels = std::exchange(texts, {}).in_order(arrival);
  const auto components = router.send([&](std::size_t k) { return ordering.position(kept[k]).component; });
  nodes.component.resize(components.size());
  for (std::size_t i = 0; i < components.size(); ++i) nodes.component[i] = components[arrival[i]];

  ids = router.reply(std::move(ids));
  Buffer<input::NodeId> new_ids(labels.size(), no_node);
  for (std::size_t k = 0; k < kept.size(); ++k) new_ids[kept[k]] = ids[k];
  return new_ids;
}

/// A node's new id, and the number of its contacts.
struct RenumberedNode {
  input::NodeId id;
  std::uint32_t contacts;
};

/// Replaces the ids in `blocks` by the new ones, and erases the contacts of nodes that are left out. Only
/// whole components are left out, so a contact's source tells whether it goes. The look-up reaches each node
/// once for each of its contacts, so this also counts those, and sets `nodes.contacts`. Collective.
void renumber_contacts(const input::NodeMap& node_map, Buffer<input::NodeId> new_ids, ContactBlocks& blocks,
                       Nodes& nodes) {
  Buffer<RenumberedNode> table(new_ids.size());
  for (std::size_t i = 0; i < table.size(); ++i) table[i] = {new_ids[i], 0};
  release(new_ids);
  runtime::in_lockstep(node_map.comm(), blocks.size(), [&](std::size_t k) {
    ContactBlock none;
    ContactBlock& block = k < blocks.size() ? blocks[k] : none;
    block.ends = node_map.look_up(block.ends, table, [](RenumberedNode& node) {
      count_contact(node.contacts);
      return node.id;
    });
    if (nodes.nodes_left_out > 0) block.erase(no_node);
  });
  std::erase_if(blocks, [](const ContactBlock& block) { return block.size() == 0; });

  std::erase_if(table, [](const RenumberedNode& node) { return node.id == no_node; });
  const parallel::Router router(node_map.comm(), table.size(),
                                [&](std::size_t k) { return node_map.rank_of(table[k].id); });
  nodes.contacts.resize(nodes.size());
  for (const RenumberedNode& node : router.send([&](std::size_t k) { return table[k]; }))
    nodes.contacts[node_map.index(node.id)] = node.contacts;
}

}  // namespace

Nodes partition_nodes(const parallel::Comm& comm, Texts labels, ContactBlocks& blocks, Partition partition,
                      bool largest_only) {
  const input::NodeMap node_map(comm);
  Nodes nodes;
  Buffer<input::NodeId> new_ids;
  {  // The hierarchy and the ordering are freed before the contacts are renumbered.
    const ClusterHierarchy hierarchy = cluster_nodes(node_map, labels.size(), blocks);
    NodeOrdering ordering(node_map, hierarchy, labels);
    if (largest_only) {
      nodes.nodes_left_out = ordering.total.nodes - ordering.largest.nodes;
      nodes.components_left_out = ordering.components - 1;
      ordering.keep_largest();
    }
    if (partition == Partition::scattered) ordering.scatter();
    nodes.total = ordering.total.nodes;
    nodes.components = ordering.components - nodes.components_left_out;
    nodes.largest_component = ordering.largest.nodes;
    if (nodes.total > std::numeric_limits<PetscInt>::max()) {
      reject_together("over 2e9 nodes need a build with 64-bit PETSc indices");
    }
    new_ids = redistribute(node_map, ordering, labels, nodes);
  }
  release(labels);
  renumber_contacts(node_map, std::move(new_ids), blocks, nodes);
  return nodes;
}

}  // namespace temporank::network
