// Sets up the routing of `Groups`, and sums doubles pairwise.
#include "temporank/parallel/groups.hpp"

#include <array>
#include <unordered_map>

#include "temporank/base/hash.hpp"

namespace temporank::parallel {

Groups::Groups(const Comm& comm, std::span<const std::int64_t> names) : _of(names.size()) {
  // Number this rank's groups, and find the segments. The hash table is consulted only once for each segment.
  std::unordered_map<std::int64_t, std::uint32_t> index;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i > 0 && names[i] == names[i - 1]) {
      _of[i] = _of[i - 1];
    } else {
      const auto [place, added] = index.try_emplace(names[i], static_cast<std::uint32_t>(_names.size()));
      if (added) {
        _names.push_back(names[i]);
        _sizes.push_back(0);
      }
      _of[i] = place->second;
      _segment_ends.emplace_back();
    }
    _segment_ends.back() = static_cast<std::uint32_t>(i + 1);
    ++_sizes[_of[i]];
  }

  const Grid grid(comm.size());
  Buffer<std::int64_t> held = _names;
  for (int hops_left = grid.may_relay() ? 2 : 1; hops_left > 0; --hops_left) {
    const auto destination = [&](std::size_t g) {
      const auto reducer = static_cast<int>(mix(static_cast<std::uint64_t>(held[g])) %
                                            static_cast<std::uint64_t>(comm.size()));
      return hops_left == 2 ? grid.relay(comm.rank(), reducer) : reducer;
    };
    Hop& hop = _hops.emplace_back(Hop{Router(comm, held.size(), destination), {}});
    const Buffer<std::int64_t> arrived = hop.router.send([&](std::size_t g) { return held[g]; });
    index.clear();
    held.clear();
    for (const std::int64_t name : arrived) {
      const auto [place, added] = index.try_emplace(name, static_cast<std::uint32_t>(held.size()));
      if (added) held.push_back(name);
      hop.groups.push_back(place->second);
    }
  }
  for (const int lowest : combine(Buffer<int>(count(), comm.rank()), std::ranges::min))
    _leads.push_back(lowest == comm.rank() ? 1 : 0);
  _sizes = combine(_sizes, std::plus<>());
}

Buffer<double> Groups::sums(std::span<const double> values) const {
  Buffer<double> local(count(), 0.0);
  for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    local[group] += sum_of(values.subspan(begin, end - begin));
  });
  return combine(std::move(local), std::plus<>());
}

double sum_of(std::span<const double> values) {
  if (values.size() > 512) {
    const std::size_t half = values.size() / 2;
    return sum_of(values.first(half)) + sum_of(values.subspan(half));
  }
  // Short ranges use eight independent partial sums, so that the loop vectorises.
  std::array<double, 8> lanes{};
  std::size_t k = 0;
  for (; k + lanes.size() <= values.size(); k += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) lanes[lane] += values[k + lane];
  }
  for (; k < values.size(); ++k) lanes[0] += values[k];
  return std::accumulate(lanes.begin(), lanes.end(), 0.0);
}

}  // namespace temporank::parallel
