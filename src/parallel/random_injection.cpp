// A draw is an index among the free places of all ranks, which the rank that holds it turns into a place.
#include "temporank/parallel/random_injection.hpp"

#include "temporank/parallel/sort.hpp"

namespace temporank::parallel {
namespace {

/// A number below `bound`. The lowest hashes are rejected, so that all remainders are equally likely.
std::int64_t uniform_below(std::int64_t bound, std::uint64_t seed) {
  const auto range = static_cast<std::uint64_t>(bound);
  for (std::uint64_t attempt = 0;; ++attempt) {
    const std::uint64_t hash = mix(seed, attempt);
    if (hash >= (0 - range) % range) return static_cast<std::int64_t>(hash % range);
  }
}

struct Draw {
  std::int64_t index;  // among the free places
  std::int64_t name;
  auto operator<=>(const Draw&) const = default;
};

/// Returns the place that each draw has won, or -1, and adds those places to `taken`, which is in ascending
/// order. If this rank had no taken places, the place of a draw would be its index plus `offset`.
Buffer<std::int64_t> award_places(const Buffer<Draw>& draws, std::int64_t offset,
                                  Buffer<std::int64_t>& taken) {
  Buffer<std::uint32_t> order(draws.size());
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::sort(order, {}, [&](std::uint32_t k) { return draws[k]; });
  Buffer<std::int64_t> places(draws.size());
  const std::int64_t taken_before = count_of(taken);
  std::int64_t passed = 0;  // the taken places below the current one
  Draw winner{-1, 0};
  for (const std::uint32_t k : order) {
    if (draws[k].index != winner.index) {
      winner = draws[k];
      while (passed < taken_before &&
             taken[static_cast<std::size_t>(passed)] <= winner.index + offset + passed)
        ++passed;
      taken.push_back(winner.index + offset + passed);
    }
    places[k] = draws[k].name == winner.name ? taken.back() : -1;
  }
  std::inplace_merge(taken.begin(), taken.begin() + taken_before, taken.end());
  return places;
}

}  // namespace

Buffer<std::int64_t> random_injection(const Comm& comm, std::span<const std::int64_t> names,
                                      std::int64_t count, std::uint64_t seed) {
  const std::int64_t first = comm.share_start(count, comm.rank());
  const std::int64_t own_places = comm.share_start(count, comm.rank() + 1) - first;
  Buffer<std::int64_t> taken;
  Buffer<std::int64_t> places(names.size());
  Buffer<std::size_t> waiting(names.size());
  std::iota(waiting.begin(), waiting.end(), std::size_t{0});
  for (std::uint64_t round = 0; comm.any(!waiting.empty()); ++round) {
    const std::int64_t own_free = own_places - count_of(taken);
    std::vector<std::int64_t> free_ends = comm.gather(own_free);
    std::inclusive_scan(free_ends.begin(), free_ends.end(), free_ends.begin());
    Buffer<Draw> draws(waiting.size());
    for (std::size_t k = 0; k < draws.size(); ++k) {
      const std::int64_t name = names[waiting[k]];
      draws[k] = {uniform_below(free_ends.back(), mix(mix(seed, round), static_cast<std::uint64_t>(name))),
                  name};
    }
    const Router router(comm, draws.size(),
                        [&](std::size_t k) { return part_of(free_ends, draws[k].index); });
    const std::int64_t free_before = free_ends[static_cast<std::size_t>(comm.rank())] - own_free;
    const Buffer<std::int64_t> won = router.reply(
        award_places(router.send([&](std::size_t k) { return draws[k]; }), first - free_before, taken));
    for (std::size_t k = 0; k < won.size(); ++k) places[waiting[k]] = won[k];
    std::erase_if(waiting, [&](std::size_t item) { return places[item] >= 0; });
  }
  return places;
}

}  // namespace temporank::parallel
