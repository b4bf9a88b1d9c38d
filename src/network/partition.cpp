#include "temporank/network/partition.hpp"

#include <limits>
#include <tuple>

#include "temporank/network/forest.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank {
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

struct Place {
  Extent start;
  std::int64_t component = -1;  // stays so for a node without contacts
};

/// Orders components of one size as their first labels do, on any rank count.
struct Name {
  std::uint64_t prefix = UINT64_MAX;
  std::uint64_t hash = UINT64_MAX;
  auto operator<=>(const Name&) const = default;
};

Name name_of(std::string_view label) {
  Name name{0, hash_text(label)};
  for (std::size_t k = 0; k < 8; ++k) {
    name.prefix = name.prefix << 8U | (k < label.size() ? static_cast<unsigned char>(label[k]) : 0U);
  }
  return name;
}

/// Lines all nodes up so that every cluster, and so every component, is in one piece.
class Lineup {
 public:
  Lineup(const Homes& homes, const Forest& forest, const Texts& labels)
      : _homes(homes), _contacts(forest.contacts), _places(labels.size(), Place{}) {
    const Comm& comm = homes.comm();
    // A node costs the solver about as much as a few contacts.
    const auto ends = comm.sum(std::accumulate(_contacts.begin(), _contacts.end(), std::int64_t{0}));
    _node_load = 1 + std::min<std::int64_t>(8, ends / comm.sum(count_of(labels)));
    Buffer<Extent> sizes(labels.size());
    Buffer<Name> names(labels.size());
    for (std::size_t i = 0; i < labels.size(); ++i) {
      sizes[i] = extent_of(i);
      names[i] = name_of(labels[i]);
    }
    for (const Level& level : forest.levels) {
      level.ask_parents(homes, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<Extent> offsets =
            parents.fetch_and_add(sizes, [&](std::size_t k) { return sizes[children[k]]; });
        parents.update(
            names, [&](std::size_t k) { return names[children[k]]; },
            [](Name& least, const Name& name) { least = std::min(least, name); });
        for (std::size_t k = 0; k < children.size(); ++k) _places[children[k]] = {offsets[k], 0};
      });
    }
    place_components(sizes, names);
    std::for_each(forest.levels.rbegin(), forest.levels.rend(), [&](const Level& level) {
      level.ask_parents(homes, [&](const Queries& parents, std::span<const std::uint32_t> children) {
        const Buffer<Place> found = parents.read(_places);
        for (std::size_t k = 0; k < children.size(); ++k) {
          _places[children[k]].start += found[k].start;
          _places[children[k]].component = found[k].component;
        }
      });
    });
  }

  void keep_largest() {
    for (Place& place : _places) place.component = place.component == 0 ? 0 : -1;
    total = largest;
  }

  /// Lines the nodes up by home instead, which is random.
  void scatter() {
    Extent next;
    for (std::size_t i = 0; i < _places.size(); ++i) {
      _places[i].start = next;
      if (_places[i].component >= 0) next += extent_of(i);
    }
    const Extent before = sum_before(next);
    for (Place& place : _places) place.start += before;
  }

  /// The rank whose equal share of the load holds the middle of node i's.
  std::size_t owner(std::size_t i) const {
    const double middle =
        static_cast<double>(_places[i].start.load) + 0.5 * static_cast<double>(extent_of(i).load);
    const int ranks = _homes.comm().size();
    return static_cast<std::size_t>(
        std::min(ranks - 1, static_cast<int>(middle / static_cast<double>(total.load) * ranks)));
  }
  const Place& place(std::size_t i) const { return _places[i]; }
  std::uint32_t contacts(std::size_t i) const { return _contacts[i]; }

  Extent total;
  Extent largest;
  std::int64_t components = 0;

 private:
  struct Component {
    Extent size;
    Name name;
    bool operator<(const Component& other) const {
      return std::tie(other.size.nodes, other.size.load, name) < std::tie(size.nodes, size.load, other.name);
    }
  };

  Extent extent_of(std::size_t i) const { return {1, _contacts[i] + _node_load}; }
  Extent sum_before(const Extent& own) const {
    return {_homes.comm().sum_before(own.nodes), _homes.comm().sum_before(own.load)};
  }

  void place_components(const Buffer<Extent>& sizes, const Buffer<Name>& names) {
    const Comm& comm = _homes.comm();
    Buffer<std::size_t> roots;
    for (std::size_t i = 0; i < _places.size(); ++i) {
      if (_places[i].component < 0 && _contacts[i] > 0) roots.push_back(i);
    }
    const auto component = [&](std::size_t k) { return Component{sizes[roots[k]], names[roots[k]]}; };
    const Router router = route_by_order(comm, roots.size(), component);
    const Buffer<Component> met = router.send(component);
    Buffer<std::size_t> order(met.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return met[a] < met[b]; });
    for (const Component& one : met) total += one.size;
    Place next{sum_before(total), comm.sum_before(count_of(met))};
    Buffer<Place> answers(met.size());
    for (const std::size_t k : order) {
      if (next.component == 0) largest = met[k].size;
      answers[k] = next;
      next.start += met[k].size;
      ++next.component;
    }
    answers = router.reply(std::move(answers));
    for (std::size_t k = 0; k < roots.size(); ++k) _places[roots[k]] = answers[k];
    for (Extent* extent : {&total, &largest}) *extent = {comm.sum(extent->nodes), comm.sum(extent->load)};
    components = comm.sum(count_of(met));
  }

  const Homes& _homes;
  const Buffer<std::uint32_t>& _contacts;
  std::int64_t _node_load = 1;
  Buffer<Place> _places;
};

/// Sends the nodes to their owners, and returns their new ids.
Buffer<NodeId> hand_over(const Homes& homes, const Lineup& lineup, const Texts& labels, Nodes& nodes) {
  const Comm& comm = homes.comm();
  Buffer<std::uint32_t> kept;
  Buffer<std::uint32_t> owners;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (lineup.place(i).component < 0) continue;
    kept.push_back(static_cast<std::uint32_t>(i));
    owners.push_back(static_cast<std::uint32_t>(lineup.owner(i)));
  }
  const auto owner = [&](std::size_t k) { return owners[k]; };
  const Router router(comm, kept.size(), owner);
  const auto numbers = router.send([&](std::size_t k) { return lineup.place(kept[k]).start.nodes; });
  homes.require_room(numbers.size());
  nodes.first = comm.sum_before(count_of(numbers));
  Buffer<std::uint32_t> arrival(numbers.size());
  Buffer<NodeId> ids(numbers.size());
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const auto index = static_cast<std::size_t>(numbers[k] - nodes.first);
    arrival[index] = static_cast<std::uint32_t>(k);
    ids[k] = homes.own_id(index);
  }
  const auto send_in_order = [&](auto value) {
    const auto values = router.send(value);
    std::decay_t<decltype(values)> ordered(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) ordered[i] = values[arrival[i]];
    return ordered;
  };
  nodes.component = send_in_order([&](std::size_t k) { return lineup.place(kept[k]).component; });
  nodes.contacts = send_in_order([&](std::size_t k) { return lineup.contacts(kept[k]); });
  const Texts texts =
      send_texts(comm, router, kept.size(), owner, [&](std::size_t k) { return labels[kept[k]]; });
  nodes.labels = texts.in_order(arrival);
  ids = router.reply(std::move(ids));
  Buffer<NodeId> renamed(labels.size(), no_node);
  for (std::size_t k = 0; k < kept.size(); ++k) renamed[kept[k]] = ids[k];
  return renamed;
}

}  // namespace

Nodes partition_nodes(const Comm& comm, Texts labels, Slabs& slabs, Partition partition, bool largest_only) {
  const Homes homes(comm);
  Nodes nodes;
  Buffer<NodeId> renamed;
  {
    const Forest forest = grow_forest(homes, labels.size(), slabs);
    Lineup lineup(homes, forest, labels);
    if (largest_only) {
      nodes.nodes_left_out = lineup.total.nodes - lineup.largest.nodes;
      nodes.components_left_out = lineup.components - 1;
      lineup.keep_largest();
    }
    if (partition == Partition::scattered) lineup.scatter();
    nodes.total = lineup.total.nodes;
    nodes.components = lineup.components - nodes.components_left_out;
    nodes.largest_component = lineup.largest.nodes;
    if (nodes.total > std::numeric_limits<PetscInt>::max()) {
      reject_together("over 2e9 nodes need a build with 64-bit PETSc indices");
    }
    renamed = hand_over(homes, lineup, labels, nodes);
  }
  release(labels);
  in_lockstep(comm, slabs.size(), [&](std::size_t k) {
    Slab none;
    Slab& slab = k < slabs.size() ? slabs[k] : none;
    slab.ends = homes.ask(slab.ends, renamed);
    if (nodes.nodes_left_out > 0) slab.erase(no_node);
  });
  std::erase_if(slabs, [](const Slab& slab) { return slab.size() == 0; });
  return nodes;
}

}  // namespace temporank
