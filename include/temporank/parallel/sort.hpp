// The parts of a distributed sample sort, which callers put together as they need.
//
// A sample of about 256 keys for each range is sorted, and evenly spaced splitters are taken from it. The
// splitters give each rank one range of keys, so one exchange and a local sort complete the order. A large
// sample is itself sorted in that way, by the root of that many ranks. The local sort is a radix sort on the
// bits that vary.
#pragma once

#include <algorithm>
#include <span>

#include "temporank/base/hash.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

/// The range that holds `key`, which is the number of splitters that are not above it.
template <class T>
std::size_t part_of(const std::vector<T>& splitters, const T& key) {
  if (splitters.empty()) return 0;
  // This is `std::upper_bound` without branches, because the processor cannot predict these comparisons.
  const T* low = splitters.data();
  for (std::size_t length = splitters.size(); length > 1; length -= length / 2) {
    low += key < low[length / 2] ? 0 : length / 2;
  }
  return static_cast<std::size_t>(low - splitters.data()) + (key < *low ? 0 : 1);
}

/// Returns this rank's part of a sample of about 256 keys for each of `parts` ranges. Collective.
template <class Key>
auto sample_keys(const Comm& comm, std::size_t count, std::size_t parts, Key key) {
  constexpr std::size_t samples_per_part = 256;
  const std::size_t stride = std::max<std::size_t>(1, comm.sum(count) / (parts * samples_per_part));
  Buffer<std::decay_t<decltype(key(0))>> samples;
  // One key is taken from each stride, at a pseudo-random offset, so that periodic keys do not bias the
  // sample.
  for (std::size_t k = 0; k < count; k += stride) {
    const std::size_t drawn = k + mix(k, static_cast<std::uint64_t>(comm.rank())) % stride;
    if (drawn < count) samples.push_back(key(drawn));
  }
  return samples;
}

/// Returns on all ranks `parts - 1` evenly spaced keys of the sorted `samples` of all ranks. Collective.
template <class T>
std::vector<T> splitters_of(const Comm& comm, Buffer<T> samples, std::size_t parts) {
  const auto sample = [&](std::size_t k) { return samples[k]; };
  const auto sorters = static_cast<std::size_t>(parts <= 16 ? 1 : Grid(static_cast<int>(parts)).columns());
  std::vector<T> coarse;
  if (sorters > 1) coarse = splitters_of(comm, sample_keys(comm, samples.size(), sorters, sample), sorters);
  samples = Router(comm, samples.size(), [&](std::size_t k) {
              return part_of(coarse, samples[k]) * static_cast<std::size_t>(comm.size()) / sorters;
            }).send(sample);
  std::sort(samples.begin(), samples.end());
  const std::size_t total = comm.sum(samples.size());
  const auto before = static_cast<std::size_t>(comm.sum_before(count_of(samples)));
  std::vector<T> splitters;
  for (std::size_t p = 1; p < parts; ++p) {
    const std::size_t k = p * total / parts - before;  // One of a lower rank wraps around to a huge index.
    if (k < samples.size()) splitters.push_back(samples[k]);
  }
  return comm.join(splitters);
}

/// Returns `parts - 1` ascending keys that cut the keys of all ranks into `parts` ranges of about equal size,
/// or none if no rank has a key. This rank's keys are `key(k)` for k below `count`. Collective.
template <class Key>
auto choose_splitters(const Comm& comm, std::size_t count, std::size_t parts, Key key) {
  return splitters_of(comm, sample_keys(comm, parts > 1 ? count : 0, parts, key), parts);
}

/// Returns a router that sends each item to the rank whose range holds its key. Lower ranks get lower keys,
/// and equal keys go to the same rank. Collective.
template <class Key>
Router route_by_order(const Comm& comm, std::size_t count, Key key) {
  const auto splitters = choose_splitters(comm, count, static_cast<std::size_t>(comm.size()), key);
  return Router(comm, count, [&](std::size_t k) { return part_of(splitters, key(k)); });
}

/// Returns the indices of `keys` in ascending order of key. Equal keys keep their order. Not collective.
Buffer<std::uint32_t> order_by(std::span<const std::uint64_t> keys);

/// Returns the entries of a list that the ranks hold consecutive parts of, at this rank's `numbers`. The list
/// is a `Buffer` or `Texts`. Collective.
template <class List>
List values_at(const Comm& comm, const List& own, std::span<const std::int64_t> numbers) {
  std::vector<std::int64_t> ends = comm.gather(count_of(own));
  std::inclusive_scan(ends.begin(), ends.end(), ends.begin());
  const std::int64_t first = ends[static_cast<std::size_t>(comm.rank())] - count_of(own);
  const Router router(comm, numbers.size(), [&](std::size_t k) { return part_of(ends, numbers[k]); });
  List answers;
  for (const std::int64_t number : router.send([&](std::size_t k) { return numbers[k]; }))
    answers.push_back(own[static_cast<std::size_t>(number - first)]);
  return router.reply(std::move(answers));
}

/// The positions, from 0, that equal values would take if the values of all ranks were sorted.
struct Tie {
  double first;
  double count;
};

/// Returns the tie that each value is part of. Collective.
Buffer<Tie> ties_of(const Comm& comm, std::span<const double> values);

/// Returns the position, from 0, that each value would have if the values of all ranks were sorted. Ties
/// share their mean position, as Spearman's correlation needs. Collective.
Buffer<double> mean_positions(const Comm& comm, std::span<const double> values);

}  // namespace temporank::parallel
