// The two sweeps over the trees of clusters, and the sort of the components between them.
#include "temporank/network/node_ordering.hpp"

#include <tuple>

#include "temporank/parallel/sort.hpp"

namespace temporank::network {
namespace {

Extent as_extent(const Queries::Sums& sums) {
  return {static_cast<std::int64_t>(sums.values[0]), static_cast<std::int64_t>(sums.values[1])};
}

}  // namespace

/// A fixed-size key for sorting labels: the first 8 bytes, and then a hash of all of them. Components of
/// equal size are ordered by the least key among their nodes, so their numbers do not depend on the rank
/// count. The default is the largest key, which changes no minimum.
struct NodeOrdering::LabelKey {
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
struct NodeOrdering::Component {
  Extent size;
  LabelKey key;
  bool operator<(const Component& other) const {
    return std::tie(other.size.nodes, other.size.load, key) < std::tie(size.nodes, size.load, other.key);
  }
};

NodeOrdering::NodeOrdering(const input::NodeMap& node_map, const ClusterHierarchy& hierarchy,
                           const Texts& labels)
    : _node_map(node_map), _contacts(hierarchy.contacts), _positions(labels.size(), NodePosition{}) {
  const parallel::Comm& comm = node_map.comm();
  // A node costs the solver about as much as a few contacts.
  const auto ends = comm.sum(std::accumulate(_contacts.begin(), _contacts.end(), std::int64_t{0}));
  _node_load = 1 + std::min<std::int64_t>(8, ends / comm.sum(count_of(labels)));
  Buffer<Queries::Sums> sizes(labels.size());
  Buffer<LabelKey> keys(labels.size());
  for (std::size_t i = 0; i < labels.size(); ++i) {
    sizes[i] = {{1, static_cast<double>(extent_of(i).load)}};
    keys[i] = LabelKey::of(labels[i]);
  }
  sweep_up(hierarchy, sizes, keys);
  place_components(sizes, keys);
  sweep_down(hierarchy);
}

/// Accumulates each cluster's size and least key at its representative. A child is placed after all that its
/// parent held before, and that offset is its position for the time being. Its component is set to 0, which
/// marks it as a child. Collective.
void NodeOrdering::sweep_up(const ClusterHierarchy& hierarchy, Buffer<Queries::Sums>& sizes,
                            Buffer<LabelKey>& keys) {
  for (const MergeLevel& level : hierarchy.levels) {
    level.query_parents(_node_map, [&](const Queries& parents, std::span<const std::uint32_t> children) {
      Buffer<Queries::Sums> offsets(children.size());
      for (std::size_t k = 0; k < children.size(); ++k) offsets[k] = sizes[children[k]];
      offsets = parents.fetch_and_add(sizes, std::move(offsets));
      parents.maximise<std::greater<>>(keys, [&](std::size_t k) { return keys[children[k]]; });
      for (std::size_t k = 0; k < children.size(); ++k) _positions[children[k]] = {as_extent(offsets[k]), 0};
    });
  }
}

/// Gives each component's representative its final position and the component's number, by a sample sort of
/// the components and a prefix sum of their sizes. It also sets `total`, `largest` and `components`.
/// Collective.
void NodeOrdering::place_components(const Buffer<Queries::Sums>& sizes, const Buffer<LabelKey>& keys) {
  const parallel::Comm& comm = _node_map.comm();
  Buffer<std::size_t> representatives;
  for (std::size_t i = 0; i < _positions.size(); ++i) {
    if (_positions[i].component < 0 && _contacts[i] > 0) representatives.push_back(i);
  }
  const auto component = [&](std::size_t k) {
    return Component{as_extent(sizes[representatives[k]]), keys[representatives[k]]};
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

}  // namespace temporank::network
