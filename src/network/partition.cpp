#include "temporank/network/partition.hpp"

#include <limits>
#include <tuple>

#include "temporank/network/clusters.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::network {
namespace {

/// The size of a set of nodes, or a place in the line of all nodes.
struct Extent {
  std::int64_t nodes = 0;
  std::int64_t load = 0;
  Extent& operator+=(const Extent& more) {
    nodes += more.nodes;
    load += more.load;
    return *this;
  }
};

struct Position {
  Extent start;
  std::int64_t component = -1;  // stays so for a node without contacts
};

/// Orders components of one size as their first labels do, on any rank count.
struct LabelKey {
  std::uint64_t prefix = UINT64_MAX;
  std::uint64_t hash = UINT64_MAX;
  auto operator<=>(const LabelKey&) const = default;
};

LabelKey key_of(std::string_view label) {
  LabelKey name{0, hash_text(label)};
  for (std::size_t k = 0; k < 8; ++k) {
    name.prefix = name.prefix << 8U | (k < label.size() ? static_cast<unsigned char>(label[k]) : 0U);
  }
  return name;
}

/// Lines all nodes up so that every cluster, and so every component, is in one piece.
class NodeOrdering {
 public:
  NodeOrdering(const contacts::NodeMap& node_map, const ClusterHierarchy& hierarchy, const Texts& labels)
      : _node_map(node_map), _contacts(hierarchy.contacts), _positions(labels.size(), Position{}) {
    const parallel::Comm& comm = node_map.comm();
    // A node costs the solver about as much as a few contacts.
    const auto ends = comm.sum(std::accumulate(_contacts.begin(), _contacts.end(), std::int64_t{0}));
    _node_load = 1 + std::min<std::int64_t>(8, ends / comm.sum(count_of(labels)));
    Buffer<Extent> sizes(labels.size());
    Buffer<LabelKey> names(labels.size());
    for (std::size_t i = 0; i < labels.size(); ++i) {
      sizes[i] = extent_of(i);
      names[i] = key_of(labels[i]);
    }
    for (const Level& level : hierarchy.levels) {
      level.ask_parents(node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<Extent> offsets =
            parents.fetch_and_add(sizes, [&](std::size_t k) { return sizes[children[k]]; });
        parents.update(
            names, [&](std::size_t k) { return names[children[k]]; },
            [](LabelKey& least, const LabelKey& name) { least = std::min(least, name); });
        for (std::size_t k = 0; k < children.size(); ++k) _positions[children[k]] = {offsets[k], 0};
      });
    }
    place_components(sizes, names);
    std::for_each(hierarchy.levels.rbegin(), hierarchy.levels.rend(), [&](const Level& level) {
      level.ask_parents(node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<Position> found = parents.read(_positions);
        for (std::size_t k = 0; k < children.size(); ++k) {
          _positions[children[k]].start += found[k].start;
          _positions[children[k]].component = found[k].component;
        }
      });
    });
  }

  void keep_largest() {
    for (Position& position : _positions) position.component = position.component == 0 ? 0 : -1;
    total = largest;
  }

  /// Lines the nodes up by home instead, which is random.
  void scatter() {
    Extent next;
    for (std::size_t i = 0; i < _positions.size(); ++i) {
      _positions[i].start = next;
      if (_positions[i].component >= 0) next += extent_of(i);
    }
    const Extent before = sum_before(next);
    for (Position& position : _positions) position.start += before;
  }

  /// The rank whose equal share of the load holds the middle of node i's.
  std::size_t owner(std::size_t i) const {
    const double middle =
        static_cast<double>(_positions[i].start.load) + 0.5 * static_cast<double>(extent_of(i).load);
    const int ranks = _node_map.comm().size();
    return static_cast<std::size_t>(
        std::min(ranks - 1, static_cast<int>(middle / static_cast<double>(total.load) * ranks)));
  }
  const Position& position(std::size_t i) const { return _positions[i]; }
  std::uint32_t contacts(std::size_t i) const { return _contacts[i]; }

  Extent total;
  Extent largest;
  std::int64_t components = 0;

 private:
  struct Component {
    Extent size;
    LabelKey name;
    bool operator<(const Component& other) const {
      return std::tie(other.size.nodes, other.size.load, name) < std::tie(size.nodes, size.load, other.name);
    }
  };

  Extent extent_of(std::size_t i) const { return {1, _contacts[i] + _node_load}; }
  Extent sum_before(const Extent& own) const {
    return {_node_map.comm().sum_before(own.nodes), _node_map.comm().sum_before(own.load)};
  }

  void place_components(const Buffer<Extent>& sizes, const Buffer<LabelKey>& names) {
    const parallel::Comm& comm = _node_map.comm();
    Buffer<std::size_t> roots;
    for (std::size_t i = 0; i < _positions.size(); ++i) {
      if (_positions[i].component < 0 && _contacts[i] > 0) roots.push_back(i);
    }
    const auto component = [&](std::size_t k) { return Component{sizes[roots[k]], names[roots[k]]}; };
    const parallel::Router router = parallel::route_by_order(comm, roots.size(), component);
    const Buffer<Component> arrived = router.send(component);
    Buffer<std::size_t> order(arrived.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::sort(order.begin(), order.end(),
              [&](std::size_t a, std::size_t b) { return arrived[a] < arrived[b]; });
    for (const Component& one : arrived) total += one.size;
    Position next{sum_before(total), comm.sum_before(count_of(arrived))};
    Buffer<Position> answers(arrived.size());
    for (const std::size_t k : order) {
      if (next.component == 0) largest = arrived[k].size;
      answers[k] = next;
      next.start += arrived[k].size;
      ++next.component;
    }
    answers = router.reply(std::move(answers));
    for (std::size_t k = 0; k < roots.size(); ++k) _positions[roots[k]] = answers[k];
    for (Extent* extent : {&total, &largest}) *extent = {comm.sum(extent->nodes), comm.sum(extent->load)};
    components = comm.sum(count_of(arrived));
  }

  const contacts::NodeMap& _node_map;
  const Buffer<std::uint32_t>& _contacts;
  std::int64_t _node_load = 1;
  Buffer<Position> _positions;
};

/// Sends the nodes to their owners, and returns their new ids.
Buffer<contacts::NodeId> redistribute(const contacts::NodeMap& node_map, const NodeOrdering& ordering,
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
  const auto numbers = router.send([&](std::size_t k) { return ordering.position(kept[k]).start.nodes; });
  node_map.require_room(numbers.size());
  nodes.first = comm.sum_before(count_of(numbers));
  Buffer<std::uint32_t> arrival(numbers.size());
  Buffer<contacts::NodeId> ids(numbers.size());
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const auto index = static_cast<std::size_t>(numbers[k] - nodes.first);
    arrival[index] = static_cast<std::uint32_t>(k);
    ids[k] = node_map.own_id(index);
  }
  const auto send_in_order = [&](auto value) {
    const auto values = router.send(value);
    std::decay_t<decltype(values)> ordered(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) ordered[i] = values[arrival[i]];
    return ordered;
  };
  nodes.component = send_in_order([&](std::size_t k) { return ordering.position(kept[k]).component; });
  nodes.contacts = send_in_order([&](std::size_t k) { return ordering.contacts(kept[k]); });
  const Texts texts =
      parallel::send_texts(comm, router, kept.size(), owner, [&](std::size_t k) { return labels[kept[k]]; });
  nodes.labels = texts.in_order(arrival);
  ids = router.reply(std::move(ids));
  Buffer<contacts::NodeId> renamed(labels.size(), no_node);
  for (std::size_t k = 0; k < kept.size(); ++k) renamed[kept[k]] = ids[k];
  return renamed;
}

}  // namespace

Nodes partition_nodes(const parallel::Comm& comm, Texts labels, ContactBlocks& blocks, Partition partition,
                      bool largest_only) {
  const contacts::NodeMap node_map(comm);
  Nodes nodes;
  Buffer<contacts::NodeId> renamed;
  {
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
    renamed = redistribute(node_map, ordering, labels, nodes);
  }
  release(labels);
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t k) {
    ContactBlock none;
    ContactBlock& block = k < blocks.size() ? blocks[k] : none;
    block.ends = node_map.look_up(block.ends, renamed);
    if (nodes.nodes_left_out > 0) block.erase(no_node);
  });
  std::erase_if(blocks, [](const ContactBlock& block) { return block.size() == 0; });
  return nodes;
}

}  // namespace temporank::network
