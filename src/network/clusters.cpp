// Distributed Boruvka phases. In each, the clusters choose their heaviest edges, pointer jumping finds the
// representative of each merged cluster, and the graph is contracted.
#include "temporank/network/clusters.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/processor.hpp"

namespace temporank::network {
namespace {

/// An edge as one of its clusters sees it, packed so that the largest key is the heaviest edge. The high half
/// holds the weight and the low half the neighbour's id, and 0 stands for no edge. The keys put all edges in
/// one strict order, so the clusters' choices form no cycle, except that two clusters may choose each other.
using EdgeKey = std::conditional_t<sizeof(input::NodeId) == 4, std::uint64_t, Unsigned128>;

/// The high half of an edge's key. Positive floats compare as their bit patterns do. The lowest 12 bits are
/// perturbed by a hash of the ends, so that edges of equal weight get a random order, which keeps the trees
/// shallow.
EdgeKey weight_key(const AggregateEdge& edge) {
  const std::uint64_t noise = (edge.low * 0x9e3779b97f4a7c15ULL ^ edge.high) * 0xbf58476d1ce4e5b9ULL >> 52U;
  return static_cast<EdgeKey>(std::bit_cast<std::uint32_t>(edge.contacts) ^ noise)
         << (8 * sizeof(input::NodeId));
}

/// The state of the clustering, to which edges may be given in several calls of `merge`. That method is
/// collective, as are the parts of a phase.
class Boruvka {
 public:
  Boruvka(const input::NodeMap& node_map, std::size_t nodes)
      : _node_map(node_map), _slice(parallel::slice_size(node_map.comm())), _cluster(nodes) {
    for (std::size_t i = 0; i < nodes; ++i) _cluster[i] = node_map.own_id(i);
  }

  /// Runs phases until no edge is left. `ends` holds two ids for each contact, which must be representatives
  /// of the current clusters.
  void merge(Buffer<input::NodeId> ends) {
    const std::size_t first_level = levels.size();
    Buffer<AggregateEdge> edges = count_edges(std::move(ends));
    Buffer<EdgeKey> heaviest(_cluster.size(), EdgeKey{});
    Buffer<std::uint32_t> representatives = local_representatives();
    while (_node_map.comm().any(!edges.empty())) {
      choose_edges(edges, heaviest);
      levels.push_back(join(representatives, heaviest));
      edges = contract(std::move(edges));
    }
    point_to_final_clusters(first_level);
  }

  /// The cluster of each local node. This is valid only after the first `merge`, because a later one updates
  /// only the nodes that were representatives when it began.
  const Buffer<input::NodeId>& clusters() const { return _cluster; }

  std::vector<MergeLevel> levels;

 private:
  /// Sums contacts into weighted edges, and returns this rank's share of those.
  Buffer<AggregateEdge> count_edges(Buffer<input::NodeId> ends) const {
    EdgeCounter counter(_node_map.comm(), ends.size() / 2);
    runtime::in_slices(_node_map.comm(), ends.size() / 2, _slice / 2,
                       [&](std::size_t begin, std::size_t end) {
                         Buffer<AggregateEdge> edges(end - begin);
                         for (std::size_t k = begin; k < end; ++k)
                           edges[k - begin] = {ends[2 * k], ends[2 * k + 1], 1};
                         counter.add(edges);
                       });
    release(ends);
    return counter.take();
  }

  Buffer<std::uint32_t> local_representatives() const {
    Buffer<std::uint32_t> representatives;
    for (std::size_t i = 0; i < _cluster.size(); ++i) {
      if (_cluster[i] == _node_map.own_id(i)) representatives.push_back(static_cast<std::uint32_t>(i));
    }
    return representatives;
  }

  /// Calls `work(edges, ends)` on consecutive slices of `edges`, where `ends` are the `Queries` about the two
  /// ends of each. Those could serve twice in a phase, but keeping them in between would add a fifth to the
  /// program's peak of memory.
  template <class Work>
  void for_each_slice(std::span<const AggregateEdge> edges, Work work) const {
    Buffer<input::NodeId> ends;
    runtime::in_slices(_node_map.comm(), edges.size(), _slice / 2, [&](std::size_t begin, std::size_t end) {
      ends.resize(2 * (end - begin));
      for (std::size_t k = 0; k < end - begin; ++k) {
        ends[2 * k] = edges[begin + k].low;
        ends[2 * k + 1] = edges[begin + k].high;
      }
      work(edges.subspan(begin, end - begin), Queries(_node_map, ends));
    });
  }

  /// Leaves the largest key among each cluster's edges in `heaviest`.
  void choose_edges(std::span<const AggregateEdge> edges, Buffer<EdgeKey>& heaviest) const {
    for_each_slice(edges, [&](std::span<const AggregateEdge> slice, const Queries& ends) {
      ends.maximise(heaviest, [&](std::size_t end) {
        const AggregateEdge& edge = slice[end / 2];
        return weight_key(edge) | (end % 2 == 0 ? edge.high : edge.low);
      });
    });
  }

  /// Merges each cluster into the neighbour that it chose, and returns those merges. Afterwards
  /// `representatives` lists the merged clusters, and `heaviest` is all 0 again. A cluster without an edge is
  /// complete, and is dropped from the list.
  MergeLevel join(Buffer<std::uint32_t>& representatives, Buffer<EdgeKey>& heaviest) {
    MergeLevel level;
    for (const std::uint32_t cluster : std::exchange(representatives, {})) {
      if (heaviest[cluster] == 0) continue;
      _cluster[cluster] = static_cast<input::NodeId>(std::exchange(heaviest[cluster], 0));  // the low half
      level.children.push_back(cluster);
      level.parents.push_back(_cluster[cluster]);
    }
    while (_node_map.comm().any(jump_pointers(level))) {
    }
    // A cluster that ended as its own parent represents a merged cluster, and so is no child.
    std::size_t kept = 0;
    for (std::size_t k = 0; k < level.children.size(); ++k) {
      if (level.parents[k] == _node_map.own_id(level.children[k])) {
        representatives.push_back(level.children[k]);
      } else {
        level.children[kept] = level.children[k];
        level.parents[kept++] = level.parents[k];
      }
    }
    level.children.resize(kept);
    level.parents.resize(kept);
    return level;
  }

  /// Does one iteration of pointer jumping, in which each child's grandparent becomes its parent. Of two
  /// clusters that chose each other, the one with the lower id becomes the representative. Returns whether a
  /// parent changed on this rank.
  bool jump_pointers(MergeLevel& level) {
    bool moved = false;
    input::NodeId* parent = level.parents.data();
    level.query_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      const Buffer<input::NodeId> found = parents.read(_cluster);
      for (std::size_t c = 0; c < children.size(); ++c, ++parent) {
        const input::NodeId next =
            found[c] == _node_map.own_id(children[c]) ? std::min(found[c], *parent) : found[c];
        moved = moved || *parent != next;
        _cluster[children[c]] = *parent = next;
      }
    });
    return moved;
  }

  /// Returns the edges between the merged clusters. Edges within a cluster vanish, and parallel ones are
  /// summed.
  Buffer<AggregateEdge> contract(Buffer<AggregateEdge> edges) const {
    // The edges that remain are first renamed in place, so that the new table can be made to fit them.
    std::size_t kept = 0;
    for_each_slice(edges, [&](std::span<const AggregateEdge> slice, const Queries& ends) {
      const Buffer<input::NodeId> found = ends.read(_cluster);
      for_each_read_ahead(
          0, slice.size(), [&](std::size_t k) { return std::pair(found[2 * k], found[2 * k + 1]); },
          [&](std::size_t k, auto renamed) {
            edges[kept] = {renamed.first, renamed.second, slice[k].contacts};
            kept += renamed.first != renamed.second ? 1 : 0;
          });
    });
    EdgeCounter counter(_node_map.comm(), kept);
    runtime::in_slices(_node_map.comm(), kept, _slice / 2, [&](std::size_t begin, std::size_t end) {
      counter.add(std::span(edges).subspan(begin, end - begin));
    });
    return counter.take();
  }

  /// Points each child of the levels from `first_level` on at the cluster in which it ended up. The levels
  /// are taken last first, so that a child's parent already points there.
  void point_to_final_clusters(std::size_t first_level) {
    for (std::size_t k = levels.size(); k-- > first_level;) {
      const MergeLevel& level = levels[k];
      level.query_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<input::NodeId> found = parents.read(_cluster);
        for (std::size_t c = 0; c < children.size(); ++c) _cluster[children[c]] = found[c];
      });
    }
  }

  const input::NodeMap& _node_map;
  std::size_t _slice;              // ids in one exchange
  Buffer<input::NodeId> _cluster;  // by local node: its parent, or its own id if it is a representative
};

/// The distance between sampled contacts. All ranks together take about 4 to 8 contacts a node, but no fewer
/// than 100,000, or else all that there are. Collective.
std::size_t sample_stride(const parallel::Comm& comm, std::size_t nodes, const ContactBlocks& blocks) {
  const std::int64_t wanted = std::max<std::int64_t>(4 * comm.sum(static_cast<std::int64_t>(nodes)), 100'000);
  return static_cast<std::size_t>(std::max<std::int64_t>(1, comm.sum(count_contacts(blocks)) / wanted));
}

Buffer<input::NodeId> sample_contact_ends(const ContactBlocks& blocks, std::size_t stride) {
  Buffer<input::NodeId> ends(2 * (static_cast<std::size_t>(count_contacts(blocks)) / stride + blocks.size()));
  std::size_t count = 0;
  for (const ContactBlock& block : blocks) {
    for (std::size_t k = 0; k < block.size(); k += stride, count += 2)
      std::copy_n(&block.ends[2 * k], 2, &ends[count]);
  }
  ends.resize(count);
  return ends;
}

/// Counts how often each local node is among the `ends` of all ranks. Collective.
Buffer<std::uint32_t> count_ends(const input::NodeMap& node_map, std::size_t nodes,
                                 std::span<const input::NodeId> ends) {
  Buffer<std::uint32_t> counts(nodes, 0);
  runtime::in_slices(
      node_map.comm(), ends.size(), parallel::slice_size(node_map.comm()),
      [&](std::size_t begin, std::size_t end) {
        const std::span<const input::NodeId> slice = ends.subspan(begin, end - begin);
        const Buffer<input::NodeId> ids = node_map.route(slice).send([&](std::size_t k) { return slice[k]; });
        node_map.for_each_entry(ids, counts,
                                [](std::size_t /*k*/, std::uint32_t& count) { count_contact(count); });
      });
  return counts;
}

/// Calls `work(ends)` for each block, with the ends of its contacts that may touch a node of `filter`.
/// Collective.
template <class Work>
void scan_contacts(const parallel::Comm& comm, const ContactBlocks& blocks, const NodeFilter& filter,
                   Work work) {
  Buffer<input::NodeId> selected;
  for_each_block(comm, blocks, [&](const ContactBlock& block) {
    selected.clear();
    filter.select_contacts(block.ends, selected);
    work(std::span<const input::NodeId>(selected));
  });
}

/// Appends to `ends` all contacts of the nodes that the sample has missed. Such a node would otherwise join
/// the giant cluster as a whole, and seldom get the owner of its partner. Those few cut contacts are where
/// the walk is slowest, and the solver's preconditioner sees only local ones. Collective.
void add_contacts_of_missed_nodes(const input::NodeMap& node_map, const ContactBlocks& blocks,
                                  const Buffer<std::uint32_t>& sampled, Buffer<input::NodeId>& ends) {
  const NodeFilter missed(node_map, sampled.size(), [&](std::size_t i) { return sampled[i] == 0; });
  scan_contacts(node_map.comm(), blocks, missed, [&](std::span<const input::NodeId> selected) {
    const Buffer<std::uint32_t> found = node_map.look_up(selected, sampled);
    for (std::size_t end = 0; end < found.size(); end += 2) {
      if (std::min(found[end], found[end + 1]) == 0) append(ends, &selected[end], 2);
    }
  });
}

/// Returns the cluster that has over half of all nodes, or `no_node` if none is found. The candidate is the
/// most frequent one among some evenly spaced nodes. Collective.
input::NodeId find_giant_cluster(const parallel::Comm& comm, const Buffer<input::NodeId>& clusters) {
  std::vector<input::NodeId> sample;
  const std::size_t stride = clusters.size() / (64 / static_cast<std::size_t>(comm.size()) + 1) + 1;
  for (std::size_t i = 0; i < clusters.size(); i += stride) sample.push_back(clusters[i]);
  sample = comm.join(sample);
  std::ranges::sort(sample);
  const input::NodeId candidate = sample[sample.size() / 2];  // A majority must include the median.
  return 2 * comm.sum<std::int64_t>(std::ranges::count(clusters, candidate)) > comm.sum(count_of(clusters))
             ? candidate
             : no_node;
}

/// Returns the clusters at the ends of those contacts for which the two differ. It looks up only the contacts
/// that may have an end outside the `giant` cluster. That reaches each node outside once for each of its
/// contacts, so it also fills their `contact_counts`. Collective.
Buffer<input::NodeId> find_contacts_between_clusters(const input::NodeMap& node_map,
                                                     const ContactBlocks& blocks,
                                                     const Buffer<input::NodeId>& clusters,
                                                     input::NodeId giant,
                                                     Buffer<std::uint32_t>& contact_counts) {
  struct Node {
    input::NodeId cluster;
    std::uint32_t contacts;
  };
  Buffer<Node> table(clusters.size());
  for (std::size_t i = 0; i < table.size(); ++i) table[i] = {clusters[i], 0};
  const NodeFilter outside(node_map, clusters.size(), [&](std::size_t i) { return clusters[i] != giant; });
  Buffer<input::NodeId> ends;
  scan_contacts(node_map.comm(), blocks, outside, [&](std::span<const input::NodeId> selected) {
    const Buffer<input::NodeId> found = node_map.look_up(selected, table, [](Node& node) {
      count_contact(node.contacts);
      return node.cluster;
    });
    for (std::size_t end = 0; end < found.size(); end += 2) {
      if (found[end] != found[end + 1]) append(ends, &found[end], 2);
    }
  });
  contact_counts.resize(table.size());
  for (std::size_t i = 0; i < table.size(); ++i) contact_counts[i] = table[i].contacts;
  return ends;
}

/// Finds the components of a single rank's nodes, as one level of merges. The first node of a component
/// represents it.
ClusterHierarchy unite_nodes(const input::NodeMap& node_map, std::size_t count, const ContactBlocks& blocks) {
  struct Node {
    std::uint32_t parent;
    std::uint32_t contacts;
  };
  Buffer<Node> nodes(count);
  for (std::uint32_t i = 0; i < count; ++i) nodes[i] = {i, 0};
  const auto find = [&](std::uint32_t i) {
    while (nodes[i].parent != i) i = nodes[i].parent = nodes[nodes[i].parent].parent;
    return i;
  };
  for_each_block(node_map.comm(), blocks, [&](const ContactBlock& block) {
    std::uint32_t source_parent = 0;
    node_map.for_each_entry(block.ends, nodes, [&](std::size_t end, Node& node) {
      count_contact(node.contacts);
      if (end % 2 == 0) source_parent = node.parent;
      if (node.parent == source_parent) [[likely]]
        return;
      const std::uint32_t a = find(static_cast<std::uint32_t>(block.ends[end - 1]));
      const std::uint32_t b = find(node.parent);
      nodes[a].parent = nodes[b].parent = nodes[block.ends[end - 1]].parent = node.parent = std::min(a, b);
    });
  });
  ClusterHierarchy hierarchy{std::vector<MergeLevel>(1), Buffer<std::uint32_t>(count)};
  for (std::uint32_t i = 0; i < count; ++i) {
    hierarchy.contacts[i] = nodes[i].contacts;
    if (nodes[i].parent == i) continue;
    hierarchy.levels[0].children.push_back(i);
    hierarchy.levels[0].parents.push_back(find(i));
  }
  return hierarchy;
}

}  // namespace

EdgeCounter::EdgeCounter(const parallel::Comm& comm, std::size_t expected) : _comm(comm) {
  // The hash spreads the edges evenly over the ranks, and a sixteenth more allows for chance.
  _table.reset(comm.sum(expected) / static_cast<std::size_t>(comm.size()) * 17 / 16);
}

/// Merges most copies of an edge before they are sent, so that a frequent edge does not flood the rank that
/// counts it. Copies are found through a small direct-mapped cache of positions in `edges`. Those that it
/// misses are merged on arrival.
void EdgeCounter::merge_copies(Buffer<Table::Entry>& edges) {
  std::array<std::uint32_t, 1024> cache{};
  std::uint32_t count = 0;
  for (const Table::Entry edge : edges) {
    std::uint32_t& seen = cache[hash_to_range(hash_pair(edge.key[0], edge.key[1]), cache.size())];
    if (seen < count && edges[seen].key == edge.key) {
      edges[seen].value += edge.value;
    } else {
      edges[seen = count++] = edge;
    }
  }
  edges.resize(count);
}

void EdgeCounter::add(std::span<const AggregateEdge> edges) {
  Buffer<Table::Entry> entries(edges.size());
  std::size_t kept = 0;
  for (const AggregateEdge& edge : edges) {
    // The exclusive or gives the other end without a branch, which the processor could not predict.
    const input::NodeId low = std::min(edge.low, edge.high);
    if (edge.low != edge.high) entries[kept++] = {{low, edge.low ^ edge.high ^ low}, edge.contacts};
  }
  entries.resize(kept);
  merge_copies(entries);
  // The low half of the hash picks the rank, because the high half picks the slot there.
  const parallel::Router router(_comm, entries.size(), [&](std::size_t k) {
    return hash_to_range(hash_pair(entries[k].key[0], entries[k].key[1]) << 32U,
                         static_cast<std::size_t>(_comm.size()));
  });
  entries = router.send([&](std::size_t k) { return entries[k]; });
  _table.insert_all(
      entries.size(), [&](std::size_t k) { return entries[k].key; },
      [&](std::size_t k, float& contacts, bool /*is_new*/) { contacts += entries[k].value; });
}

Buffer<AggregateEdge> EdgeCounter::take() {
  const Buffer<Table::Entry> entries = _table.take();
  Buffer<AggregateEdge> edges(entries.size());
  for (std::size_t k = 0; k < edges.size(); ++k)
    edges[k] = {entries[k].key[0], entries[k].key[1], entries[k].value};
  return edges;
}

ClusterHierarchy cluster_nodes(const input::NodeMap& node_map, std::size_t nodes,
                               const ContactBlocks& blocks) {
  if (node_map.comm().size() == 1) return unite_nodes(node_map, nodes, blocks);
  ClusterHierarchy hierarchy;
  Boruvka boruvka(node_map, nodes);
  const std::size_t stride = sample_stride(node_map.comm(), nodes, blocks);
  Buffer<input::NodeId> sample = sample_contact_ends(blocks, stride);
  const Buffer<std::uint32_t> sampled = count_ends(node_map, nodes, sample);
  if (stride > 1) add_contacts_of_missed_nodes(node_map, blocks, sampled, sample);
  boruvka.merge(std::move(sample));
  const input::NodeId giant = find_giant_cluster(node_map.comm(), boruvka.clusters());
  Buffer<input::NodeId> between =
      find_contacts_between_clusters(node_map, blocks, boruvka.clusters(), giant, hierarchy.contacts);
  for (std::size_t i = 0; i < nodes; ++i) {
    if (boruvka.clusters()[i] == giant)
      hierarchy.contacts[i] =
          static_cast<std::uint32_t>(std::clamp<std::uint64_t>(sampled[i] * stride, 1, UINT32_MAX));
  }
  boruvka.merge(std::move(between));
  hierarchy.levels = std::move(boruvka.levels);
  return hierarchy;
}

}  // namespace temporank::network
