#include "temporank/network/clusters.hpp"

#include "temporank/network/aggregate_edges.hpp"

namespace temporank::network {
namespace {

/// A cluster's vote for a neighbour: the strength of their tie, then the neighbour; 0 is none. This puts the
/// ties in one strict order, so the winning votes form no cycle but of two.
__extension__ using EdgeKey =
    std::conditional_t<sizeof(contacts::NodeId) == 4, std::uint64_t, unsigned __int128>;

/// Equal ties get a random order, which keeps the trees shallow.
EdgeKey key_of(const AggregateEdge& edge) {
  const std::uint64_t noise = (edge.low * 0x9e3779b97f4a7c15ULL ^ edge.high) * 0xbf58476d1ce4e5b9ULL >> 52U;
  return static_cast<EdgeKey>(std::bit_cast<std::uint32_t>(edge.contacts) ^ noise)
         << (8 * sizeof(contacts::NodeId));
}

class Boruvka {
 public:
  Boruvka(const contacts::NodeMap& node_map, std::size_t nodes)
      : _node_map(node_map), _slice(parallel::slice_size(node_map.comm())), _cluster(nodes) {
    for (std::size_t i = 0; i < nodes; ++i) _cluster[i] = node_map.own_id(i);
  }

  /// Merges clusters until none of the `links` between clusters is left.
  void merge(Buffer<contacts::NodeId> links) {
    const std::size_t first_level = levels.size();
    EdgeCounter counter(_node_map.comm(), links.size() / 2);
    runtime::in_slices(_node_map.comm(), links.size(), _slice, [&](std::size_t begin, std::size_t end) {
      counter.add({links.data() + begin, end - begin});
    });
    release(links);
    Buffer<EdgeKey> heaviest(_cluster.size(), EdgeKey{});
    Buffer<std::uint32_t> roots;
    for (std::size_t i = 0; i < _cluster.size(); ++i) {
      if (_cluster[i] == _node_map.own_id(i)) roots.push_back(static_cast<std::uint32_t>(i));
    }
    for (Buffer<AggregateEdge> edges = counter.take(); _node_map.comm().any(!edges.empty());) {
      const std::vector<Queries> ends = choose_edges(edges, heaviest);
      levels.push_back(join(roots, heaviest));
      edges = contract(edges, ends);
    }
    for (std::size_t k = levels.size(); k-- > first_level;) {
      levels[k].ask_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<contacts::NodeId> found = parents.read(_cluster);
        for (std::size_t c = 0; c < children.size(); ++c) _cluster[children[c]] = found[c];
      });
    }
  }

  /// After the first `merge`, each node's cluster.
  const Buffer<contacts::NodeId>& clusters() const { return _cluster; }

  std::vector<Level> levels;

 private:
  /// Returns the queries about the ends of `edges`, slice by slice.
  std::vector<Queries> choose_edges(const Buffer<AggregateEdge>& edges, Buffer<EdgeKey>& heaviest) const {
    std::vector<Queries> slices;
    Buffer<contacts::NodeId> ends;
    Buffer<EdgeKey> cast;
    runtime::in_slices(_node_map.comm(), edges.size(), _slice / 2, [&](std::size_t begin, std::size_t end) {
      ends.resize(2 * (end - begin));
      cast.resize(ends.size());
      for (std::size_t k = 0; k < end - begin; ++k) {
        const AggregateEdge edge = edges[begin + k];
        ends[2 * k] = edge.low;
        ends[2 * k + 1] = edge.high;
        cast[2 * k] = key_of(edge) | edge.high;
        cast[2 * k + 1] = key_of(edge) | edge.low;
      }
      slices.emplace_back(_node_map, ends)
          .update(
              heaviest, [&](std::size_t k) { return cast[k]; },
              [](EdgeKey& best, EdgeKey key) { best = key > best ? key : best; });
    });
    return slices;
  }

  /// Each of `roots` that has a tie joins its choice. Leaves the roots of the new clusters, without votes.
  Level join(Buffer<std::uint32_t>& roots, Buffer<EdgeKey>& heaviest) {
    Level level;
    for (const std::uint32_t root : std::exchange(roots, {})) {
      if (heaviest[root] == 0) continue;
      level.children.push_back(root);
      level.parents.push_back(_cluster[root] =
                                  static_cast<contacts::NodeId>(std::exchange(heaviest[root], 0)));
    }
    while (_node_map.comm().any(jump(level))) {
    }
    std::size_t kept = 0;
    for (std::size_t k = 0; k < level.children.size(); ++k) {
      if (level.parents[k] == _node_map.own_id(level.children[k])) {
        roots.push_back(level.children[k]);
      } else {
        level.children[kept] = level.children[k];
        level.parents[kept++] = level.parents[k];
      }
    }
    level.children.resize(kept);
    level.parents.resize(kept);
    return level;
  }

  /// Moves each child to its grandparent; of two that chose each other, the lower becomes the root. False if
  /// all were at their roots already.
  bool jump(Level& level) {
    bool moved = false;
    contacts::NodeId* parent = level.parents.data();
    level.ask_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      const Buffer<contacts::NodeId> found = parents.read(_cluster);
      for (std::size_t c = 0; c < children.size(); ++c, ++parent) {
        const contacts::NodeId next =
            found[c] == _node_map.own_id(children[c]) ? std::min(found[c], *parent) : found[c];
        moved = moved || *parent != next;
        _cluster[children[c]] = *parent = next;
      }
    });
    return moved;
  }

  /// The ties between the new clusters.
  Buffer<AggregateEdge> contract(std::span<const AggregateEdge> edges,
                                 const std::vector<Queries>& ends) const {
    EdgeCounter counter(_node_map.comm(), edges.size());
    for (const Queries& slice : ends) {
      const Buffer<contacts::NodeId> found = slice.read(_cluster);
      counter.add(found, edges.first(found.size() / 2));
      edges = edges.subspan(found.size() / 2);
    }
    return counter.take();
  }

  const contacts::NodeMap& _node_map;
  std::size_t _slice;
  Buffer<contacts::NodeId> _cluster;
};

Buffer<contacts::NodeId> sample_links(const parallel::Comm& comm, std::size_t nodes,
                                      const ContactBlocks& blocks) {
  const std::int64_t own = count_contacts(blocks);
  const auto stride = static_cast<std::size_t>(std::max<std::int64_t>(
      1, comm.sum(own) / std::max<std::int64_t>(4 * comm.sum(static_cast<std::int64_t>(nodes)), 100'000)));
  Buffer<contacts::NodeId> links;
  links.reserve(2 * (static_cast<std::size_t>(own) / stride + blocks.size()));
  for (const ContactBlock& block : blocks) {
    for (std::size_t k = 0; k < block.size(); k += stride) {
      links.push_back(block.ends[2 * k]);
      links.push_back(block.ends[2 * k + 1]);
    }
  }
  return links;
}

}  // namespace

ClusterHierarchy cluster_nodes(const contacts::NodeMap& node_map, std::size_t nodes,
                               const ContactBlocks& blocks) {
  Boruvka boruvka(node_map, nodes);
  boruvka.merge(sample_links(node_map.comm(), nodes, blocks));

  struct Node {
    contacts::NodeId cluster;
    std::uint32_t contacts;
  };
  Buffer<Node> table(nodes);
  for (std::size_t i = 0; i < nodes; ++i) table[i] = {boruvka.clusters()[i], 0};
  Buffer<contacts::NodeId> links;  // those that the sample missed
  runtime::in_lockstep(node_map.comm(), blocks.size(), [&](std::size_t k) {
    const Buffer<contacts::NodeId> found = node_map.look_up(
        k < blocks.size() ? blocks[k].ends : std::span<const contacts::NodeId>(), table, [](Node& node) {
          node.contacts += node.contacts != UINT32_MAX ? 1 : 0;
          return node.cluster;
        });
    for (std::size_t end = 0; end < found.size(); end += 2) {
      if (found[end] != found[end + 1]) links.insert(links.end(), {found[end], found[end + 1]});
    }
  });
  ClusterHierarchy hierarchy{{}, Buffer<std::uint32_t>(nodes)};
  for (std::size_t i = 0; i < nodes; ++i) hierarchy.contacts[i] = table[i].contacts;
  release(table);
  boruvka.merge(std::move(links));
  hierarchy.levels = std::move(boruvka.levels);
  return hierarchy;
}

}  // namespace temporank::network
