#include "temporank/network/forest.hpp"

#include "temporank/network/ties.hpp"

namespace temporank {
namespace {

/// A cluster's vote for a neighbour: the strength of their tie, then the neighbour; 0 is none. This puts the
/// ties in one strict order, so the winning votes form no cycle but of two.
__extension__ using Vote = std::conditional_t<sizeof(NodeId) == 4, std::uint64_t, unsigned __int128>;

/// Equal ties get a random order, which keeps the trees shallow.
Vote strength_of(const Tie& tie) {
  const std::uint64_t noise = (tie.low * 0x9e3779b97f4a7c15ULL ^ tie.high) * 0xbf58476d1ce4e5b9ULL >> 52U;
  return static_cast<Vote>(std::bit_cast<std::uint32_t>(tie.contacts) ^ noise) << (8 * sizeof(NodeId));
}

class Merger {
 public:
  Merger(const Homes& homes, std::size_t nodes)
      : _homes(homes), _slice(slice_size(homes.comm())), _cluster(nodes) {
    for (std::size_t i = 0; i < nodes; ++i) _cluster[i] = homes.own_id(i);
  }

  /// Merges clusters until none of the `links` between clusters is left.
  void merge(Buffer<NodeId> links) {
    const std::size_t first_level = levels.size();
    TieCounter counter(_homes.comm(), links.size() / 2);
    in_slices(_homes.comm(), links.size(), _slice, [&](std::size_t begin, std::size_t end) {
      counter.add({links.data() + begin, end - begin});
    });
    release(links);
    Buffer<Vote> votes(_cluster.size(), Vote{});
    Buffer<std::uint32_t> roots;
    for (std::size_t i = 0; i < _cluster.size(); ++i) {
      if (_cluster[i] == _homes.own_id(i)) roots.push_back(static_cast<std::uint32_t>(i));
    }
    for (Buffer<Tie> ties = counter.take(); _homes.comm().any(!ties.empty());) {
      const std::vector<Queries> ends = vote(ties, votes);
      levels.push_back(join(roots, votes));
      ties = contract(ties, ends);
    }
    for (std::size_t k = levels.size(); k-- > first_level;) {
      levels[k].ask_parents(_homes, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<NodeId> found = parents.read(_cluster);
        for (std::size_t c = 0; c < children.size(); ++c) _cluster[children[c]] = found[c];
      });
    }
  }

  /// After the first `merge`, each node's cluster.
  const Buffer<NodeId>& clusters() const { return _cluster; }

  std::vector<Level> levels;

 private:
  /// Returns the queries about the ends of `ties`, slice by slice.
  std::vector<Queries> vote(const Buffer<Tie>& ties, Buffer<Vote>& votes) const {
    std::vector<Queries> slices;
    Buffer<NodeId> ends;
    Buffer<Vote> cast;
    in_slices(_homes.comm(), ties.size(), _slice / 2, [&](std::size_t begin, std::size_t end) {
      ends.resize(2 * (end - begin));
      cast.resize(ends.size());
      for (std::size_t k = 0; k < end - begin; ++k) {
        const Tie tie = ties[begin + k];
        ends[2 * k] = tie.low;
        ends[2 * k + 1] = tie.high;
        cast[2 * k] = strength_of(tie) | tie.high;
        cast[2 * k + 1] = strength_of(tie) | tie.low;
      }
      slices.emplace_back(_homes, ends)
          .update(
              votes, [&](std::size_t k) { return cast[k]; },
              [](Vote& best, Vote vote) { best = vote > best ? vote : best; });
    });
    return slices;
  }

  /// Each of `roots` that has a tie joins its choice. Leaves the roots of the new clusters, without votes.
  Level join(Buffer<std::uint32_t>& roots, Buffer<Vote>& votes) {
    Level level;
    for (const std::uint32_t root : std::exchange(roots, {})) {
      if (votes[root] == 0) continue;
      level.children.push_back(root);
      level.parents.push_back(_cluster[root] = static_cast<NodeId>(std::exchange(votes[root], 0)));
    }
    while (_homes.comm().any(jump(level))) {
    }
    std::size_t kept = 0;
    for (std::size_t k = 0; k < level.children.size(); ++k) {
      if (level.parents[k] == _homes.own_id(level.children[k])) {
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
    NodeId* parent = level.parents.data();
    level.ask_parents(_homes, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      const Buffer<NodeId> found = parents.read(_cluster);
      for (std::size_t c = 0; c < children.size(); ++c, ++parent) {
        const NodeId next = found[c] == _homes.own_id(children[c]) ? std::min(found[c], *parent) : found[c];
        moved = moved || *parent != next;
        _cluster[children[c]] = *parent = next;
      }
    });
    return moved;
  }

  /// The ties between the new clusters.
  Buffer<Tie> contract(std::span<const Tie> ties, const std::vector<Queries>& ends) const {
    TieCounter counter(_homes.comm(), ties.size());
    for (const Queries& slice : ends) {
      const Buffer<NodeId> found = slice.read(_cluster);
      counter.add(found, ties.first(found.size() / 2));
      ties = ties.subspan(found.size() / 2);
    }
    return counter.take();
  }

  const Homes& _homes;
  std::size_t _slice;
  Buffer<NodeId> _cluster;
};

Buffer<NodeId> sample_links(const Comm& comm, std::size_t nodes, const Slabs& slabs) {
  const std::int64_t own = count_contacts(slabs);
  const auto stride = static_cast<std::size_t>(std::max<std::int64_t>(
      1, comm.sum(own) / std::max<std::int64_t>(4 * comm.sum(static_cast<std::int64_t>(nodes)), 100'000)));
  Buffer<NodeId> links;
  links.reserve(2 * (static_cast<std::size_t>(own) / stride + slabs.size()));
  for (const Slab& slab : slabs) {
    for (std::size_t k = 0; k < slab.size(); k += stride) {
      links.push_back(slab.ends[2 * k]);
      links.push_back(slab.ends[2 * k + 1]);
    }
  }
  return links;
}

}  // namespace

Forest grow_forest(const Homes& homes, std::size_t nodes, const Slabs& slabs) {
  Merger merger(homes, nodes);
  merger.merge(sample_links(homes.comm(), nodes, slabs));

  struct Node {
    NodeId cluster;
    std::uint32_t contacts;
  };
  Buffer<Node> table(nodes);
  for (std::size_t i = 0; i < nodes; ++i) table[i] = {merger.clusters()[i], 0};
  Buffer<NodeId> links;  // those that the sample missed
  in_lockstep(homes.comm(), slabs.size(), [&](std::size_t k) {
    const Buffer<NodeId> found =
        homes.ask(k < slabs.size() ? slabs[k].ends : std::span<const NodeId>(), table, [](Node& node) {
          node.contacts += node.contacts != UINT32_MAX ? 1 : 0;
          return node.cluster;
        });
    for (std::size_t end = 0; end < found.size(); end += 2) {
      if (found[end] != found[end + 1]) links.insert(links.end(), {found[end], found[end + 1]});
    }
  });
  Forest forest{{}, Buffer<std::uint32_t>(nodes)};
  for (std::size_t i = 0; i < nodes; ++i) forest.contacts[i] = table[i].contacts;
  release(table);
  merger.merge(std::move(links));
  forest.levels = std::move(merger.levels);
  return forest;
}

}  // namespace temporank
