// The order of the nodes is that of the leaves of the trees in a `ClusterHierarchy`, with the largest
// component first. It is found as a prefix sum over those trees. An upward sweep sums the size of each
// cluster, and gives each child its offset within its parent. A distributed sort then places the components,
// and a downward sweep adds each parent's position to the offsets of its children. Each node is a child at
// most once, so the sweeps cost O(N) in all, in a few exchanges for each level.
//
// Sizes and positions are counted both in nodes and in load, which estimates the work that the nodes cause.
// The count of nodes becomes a node's global number, and the load decides its owner. The nodes then move to
// their owners, and the contacts are rewritten with their new ids.
#include "temporank/network/partition.hpp"

#include <cmath>
#include <limits>
#include <tuple>

#include "temporank/base/hash.hpp"
#include "temporank/network/clusters.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::network {
namespace {

/// The size of a set of nodes.
struct Extent {
  std::int64_t nodes = 0;
  std::int64_t load = 0;  // their contacts, plus a constant for each node
  Extent& operator+=(const Extent& more) {
    nodes += more.nodes;
    load += more.load;
    return *this;
  }
  Extent operator+(const Extent& more) const { return Extent(*this) += more; }
};

/// A fixed-size key for sorting labels: the first 8 bytes, and then a hash of all of them. Components of
/// equal size are ordered by the least key among their nodes, so their numbers do not depend on the rank
/// count. The default is the largest key, which changes no minimum.
struct LabelKey {
  std::uint64_t prefix = UINT64_MAX;
  std::uint64_t hash = UINT64_MAX;
  auto operator<=>(const LabelKey&) const = default;

  static LabelKey of(std::string_view label) {
    LabelKey key{0, hash_text(label)};
    for (std::size_t k = 0; k < 8; ++k) {
      key.prefix = key.prefix << 8U | (k < label.size() ? static_cast<unsigned char>(label[k]) : 0U);
    }
    return key;
  }
};

/// Components sort by descending number of nodes, then by descending load, and then by ascending key.
struct Component {
  Extent size;
  LabelKey key;
  bool operator<(const Component& other) const {
    return std::tie(other.size.nodes, other.size.load, key) < std::tie(size.nodes, size.load, other.key);
  }
};

/// Where a node is in the global order.
struct NodePosition {
  Extent start;                 // the size of all that comes before the node
  std::int64_t component = -1;  // -1 if the node is left out, as one without contacts is
};

/// The positions of the nodes whose labels this rank holds, by local index, and the owners that follow from
/// them.
class NodeOrdering {
 public:
  /// Keeps references to `node_map` and `hierarchy`. Collective.
  NodeOrdering(const input::NodeMap& node_map, const ClusterHierarchy& hierarchy, const Texts& labels);

  /// Leaves out all components but the largest. That one comes first, so its positions stay valid.
  void keep_largest();
  /// Orders the nodes by the ranks that hold their labels instead. A hash chose those ranks, so this spreads
  /// each cluster at random. Collective.
  void scatter();

  /// Cuts the order into one equal share of the load for each rank, and returns the rank whose share holds
  /// the middle of node i's load. Each rank thus owns a contiguous range of the order.
  std::size_t owner(std::size_t i) const;
  const NodePosition& position(std::size_t i) const { return _positions[i]; }

  // These are equal on all ranks.
  Extent total;                 // the size of all nodes that are not left out
  Extent largest;               // the size of the largest component
  std::int64_t components = 0;  // including those that `keep_largest` leaves out

 private:
  Extent extent_of(std::size_t i) const { return {1, _contacts[i] + _node_load}; }
  Extent sum_before(const Extent& own) const;
  void sweep_up(const ClusterHierarchy& hierarchy, Buffer<Extent>& sizes, Buffer<LabelKey>& keys);
  void place_components(const Buffer<Extent>& sizes, const Buffer<LabelKey>& keys);
  void sweep_down(const ClusterHierarchy& hierarchy);

  const input::NodeMap& _node_map;
  const Buffer<std::uint32_t>& _contacts;
  std::int64_t _node_load = 1;  // the load of a node itself, in contacts
  Buffer<NodePosition> _positions;
};

NodeOrdering::NodeOrdering(const input::NodeMap& node_map, const ClusterHierarchy& hierarchy,
                           const Texts& labels)
    : _node_map(node_map), _contacts(hierarchy.contacts), _positions(labels.size(), NodePosition{}) {
  const parallel::Comm& comm = node_map.comm();
  const auto ends = comm.sum(std::accumulate(_contacts.begin(), _contacts.end(), std::int64_t{0}));
  _node_load = node_load(ends, comm.sum(count_of(labels)), comm.size(), node_map.capacity());
  Buffer<Extent> sizes(labels.size());
  Buffer<LabelKey> keys(labels.size());
  for (std::size_t i = 0; i < labels.size(); ++i) {
    sizes[i] = extent_of(i);
    keys[i] = LabelKey::of(labels[i]);
  }
  sweep_up(hierarchy, sizes, keys);
  place_components(sizes, keys);
  sweep_down(hierarchy);
}

/// Accumulates each cluster's size and least key at its representative. A child is placed after all that its
/// parent held before, and that offset is its position for the time being. Its component is set to 0, which
/// marks it as a child. Collective.
void NodeOrdering::sweep_up(const ClusterHierarchy& hierarchy, Buffer<Extent>& sizes,
                            Buffer<LabelKey>& keys) {
  for (const MergeLevel& level : hierarchy.levels) {
    level.query_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      Buffer<Extent> offsets(children.size());
      for (std::size_t k = 0; k < children.size(); ++k) offsets[k] = sizes[children[k]];
      offsets = parents.fetch_and_add(sizes, std::move(offsets));
      parents.maximise<std::greater<>>(keys, [&](std::size_t k) { return keys[children[k]]; });
      for (std::size_t k = 0; k < children.size(); ++k) _positions[children[k]] = {offsets[k], 0};
    });
  }
}

/// Gives each component's representative its final position and the component's number, by a sample sort of
/// the components and a prefix sum of their sizes. It also sets `total`, `largest` and `components`.
/// Collective.
void NodeOrdering::place_components(const Buffer<Extent>& sizes, const Buffer<LabelKey>& keys) {
  const parallel::Comm& comm = _node_map.comm();
  Buffer<std::size_t> representatives;
  for (std::size_t i = 0; i < _positions.size(); ++i) {
    if (_positions[i].component < 0 && _contacts[i] > 0) representatives.push_back(i);
  }
  const auto component = [&](std::size_t k) {
    return Component{sizes[representatives[k]], keys[representatives[k]]};
  };
  const parallel::Router router = parallel::route_by_order(comm, representatives.size(), component);
  const Buffer<Component> arrived = router.send(component);
  Buffer<std::size_t> order(arrived.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return arrived[a] < arrived[b]; });

  for (const Component& one : arrived) total += one.size;
  NodePosition next{sum_before(total), comm.sum_before(count_of(arrived))};
  Buffer<NodePosition> answers(arrived.size());
  for (const std::size_t k : order) {
    if (next.component == 0) largest = arrived[k].size;
    answers[k] = next;
    next.start += arrived[k].size;
    ++next.component;
  }
  answers = router.reply(std::move(answers));
  for (std::size_t k = 0; k < representatives.size(); ++k) _positions[representatives[k]] = answers[k];
  // Only one rank has set `largest`, so the sum gives its value to all.
  for (Extent* extent : {&total, &largest}) *extent = {comm.sum(extent->nodes), comm.sum(extent->load)};
  components = comm.sum(count_of(arrived));
}

/// Makes the children's offsets into final positions. The levels are taken last first, so that a parent's
/// position is final before its children read it. Collective.
void NodeOrdering::sweep_down(const ClusterHierarchy& hierarchy) {
  std::for_each(hierarchy.levels.rbegin(), hierarchy.levels.rend(), [&](const MergeLevel& level) {
    level.query_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      const Buffer<NodePosition> found = parents.read(_positions);
      for (std::size_t k = 0; k < children.size(); ++k) {
        _positions[children[k]].start += found[k].start;
        _positions[children[k]].component = found[k].component;
      }
    });
  });
}

void NodeOrdering::keep_largest() {
  for (NodePosition& position : _positions) position.component = position.component == 0 ? 0 : -1;
  total = largest;
}

void NodeOrdering::scatter() {
  Extent next;
  for (std::size_t i = 0; i < _positions.size(); ++i) {
    _positions[i].start = next;
    if (_positions[i].component >= 0) next += extent_of(i);
  }
  const Extent before = sum_before(next);
  for (NodePosition& position : _positions) position.start += before;
}

std::size_t NodeOrdering::owner(std::size_t i) const {
  const double middle =
      static_cast<double>(_positions[i].start.load) + 0.5 * static_cast<double>(extent_of(i).load);
  const int ranks = _node_map.comm().size();
  return static_cast<std::size_t>(
      std::min(ranks - 1, static_cast<int>(middle / static_cast<double>(total.load) * ranks)));
}

Extent NodeOrdering::sum_before(const Extent& own) const {
  return {_node_map.comm().sum_before(own.nodes), _node_map.comm().sum_before(own.load)};
}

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
  for_each_block(node_map.comm(), blocks, [&](ContactBlock& block) {
    block.ends = node_map.look_up(block.ends, table, [](RenumberedNode& node) {
      count_contact(node.contacts);
      return node.id;
    });
    if (nodes.nodes_left_out > 0) block.erase_marked();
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

std::int64_t node_load(std::int64_t ends, std::int64_t nodes, int ranks, std::size_t capacity) {
  // A node costs the solver about as much as a few contacts.
  const std::int64_t usual = 1 + std::min<std::int64_t>(8, ends / nodes);
  // With the load L, a rank's share of ends + L nodes holds at most that share over 1 + L nodes, and one
  // more.
  const double room = ranks * (static_cast<double>(capacity) - 2);
  const double needed = (static_cast<double>(ends) - room) / std::max(1.0, room - static_cast<double>(nodes));
  return std::max(usual, static_cast<std::int64_t>(std::ceil(std::clamp(needed, 0.0, 0x1p30))));
}

Nodes partition_nodes(const parallel::Comm& comm, Texts labels, ContactBlocks& blocks, Partition partition,
                      bool largest_only) {
  const input::NodeMap node_map(comm);
  Nodes nodes;
  Buffer<input::NodeId> new_ids;
  {  // The hierarchy and the ordering are freed before the contacts are renumbered.
    ClusterHierarchy hierarchy = cluster_nodes(node_map, labels.size(), blocks);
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
    // A single rank leaves its nodes where they are, unless that would scatter many small components.
    if (comm.size() == 1 && nodes.total == count_of(labels) &&
        100 * nodes.largest_component > 99 * nodes.total) {
      nodes.component.resize(labels.size());
      for (std::size_t i = 0; i < labels.size(); ++i) nodes.component[i] = ordering.position(i).component;
      nodes.labels = std::move(labels);
      nodes.contacts = std::move(hierarchy.contacts);
      return nodes;
    }
    new_ids = redistribute(node_map, ordering, labels, nodes);
  }
  release(labels);
  renumber_contacts(node_map, std::move(new_ids), blocks, nodes);
  return nodes;
}

}  // namespace temporank::network
