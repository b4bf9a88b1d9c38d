#include "temporank/network/forest.hpp"

#include "temporank/parallel/hash.hpp"

namespace temporank {
namespace {

/// Boyer and Moore's majority vote: a cluster tends to join the neighbour that it has most contacts with.
struct Vote {
  NodeId choice = 0;
  std::uint32_t lead = 0;  // 0 until the first vote
};

/// Leads stay odd, so that none wraps round to 0.
void count_vote(Vote& tally, const Vote& vote) {
  const bool agrees = tally.choice == vote.choice;
  const bool wins = vote.lead > tally.lead;
  const std::uint32_t margin = wins ? vote.lead - tally.lead : tally.lead - vote.lead;
  tally = {wins ? vote.choice : tally.choice, agrees ? (tally.lead + vote.lead) | 1U : std::max(margin, 1U)};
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
    Buffer<Vote> votes(_cluster.size(), Vote{});
    Buffer<std::uint32_t> roots;
    for (std::size_t i = 0; i < _cluster.size(); ++i) {
      if (_cluster[i] == _homes.own_id(i)) roots.push_back(static_cast<std::uint32_t>(i));
    }
    while (_homes.comm().any(!links.empty())) {
      vote(links, votes);
      Level& level = levels.emplace_back();
      std::erase_if(roots, [&](std::uint32_t root) {
        if (votes[root].lead == 0) return false;
        level.children.push_back(root);
        level.parents.push_back(_cluster[root] = votes[root].choice);
        return true;
      });
      while (_homes.comm().any(jump(level))) {
      }
      contract(links);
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
  /// Of a link's two clusters, the one that is later in a random order votes to join the other, so the
  /// joins form trees of logarithmic depth.
  void vote(const Buffer<NodeId>& links, Buffer<Vote>& votes) const {
    const std::uint64_t round = mix(levels.size());
    const auto place = [round](NodeId id) {
      const std::uint64_t x = (id ^ round) * 0x9e3779b97f4a7c15ULL;
      return (x ^ (x >> 32U)) * 0xbf58476d1ce4e5b9ULL;
    };
    Buffer<NodeId> voters;
    in_slices(_homes.comm(), links.size() / 2, _slice, [&](std::size_t begin, std::size_t end) {
      const NodeId* ends = links.data() + 2 * begin;
      voters.resize(end - begin);
      for (std::size_t k = 0; k < voters.size(); ++k) {
        voters[k] = ends[2 * k + (place(ends[2 * k]) < place(ends[2 * k + 1]) ? 1 : 0)];
      }
      Queries(_homes, voters)
          .update(
              votes,
              [&](std::size_t k) {
                return Vote{ends[2 * k] ^ ends[2 * k + 1] ^ voters[k], 1};
              },
              count_vote);
    });
  }

  /// Moves each child to its grandparent; false if all were at their roots already.
  bool jump(Level& level) {
    bool moved = false;
    NodeId* parent = level.parents.data();
    level.ask_parents(_homes, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      const Buffer<NodeId> found = parents.read(_cluster);
      for (std::size_t c = 0; c < children.size(); ++c, ++parent) {
        moved = moved || *parent != found[c];
        _cluster[children[c]] = *parent = found[c];
      }
    });
    return moved;
  }

  void contract(Buffer<NodeId>& links) const {
    std::size_t kept = 0;
    in_slices(_homes.comm(), links.size(), _slice, [&](std::size_t begin, std::size_t end) {
      const Buffer<NodeId> found =
          Queries(_homes, std::span(links).subspan(begin, end - begin)).read(_cluster);
      for (std::size_t k = 0; k < found.size(); k += 2) {
        links[kept] = found[k];
        links[kept + 1] = found[k + 1];
        kept += found[k] != found[k + 1] ? 2 : 0;
      }
    });
    links.resize(kept);
  }

  const Homes& _homes;
  std::size_t _slice;
  Buffer<NodeId> _cluster;
};

Buffer<NodeId> sample_links(const Comm& comm, std::size_t nodes, const Slabs& slabs) {
  const std::int64_t own = count_contacts(slabs);
  const auto stride = static_cast<std::size_t>(std::max<std::int64_t>(
      1, comm.sum(own) / std::max<std::int64_t>(2 * comm.sum(static_cast<std::int64_t>(nodes)), 100'000)));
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
