// Distributed sorting, in the form that callers need: which rank gets a key, and where it ranks.
#pragma once

#include <algorithm>
#include <span>

#include "temporank/base/hash.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

/// Keys that cut all ranks' `key(0..count)` into `parts` ranges of about equal size. Collective.
template <class Key>
auto choose_splitters(const Comm& comm, std::size_t count, std::size_t parts, Key key) {
  using T = std::decay_t<decltype(key(0))>;
  constexpr std::size_t samples_per_part = 256;
  const std::size_t stride = std::max<std::size_t>(1, comm.sum(count) / (parts * samples_per_part));
  std::vector<T> samples;
  for (std::size_t k = 0; k < count && parts > 1; k += stride) {
    samples.push_back(key(std::min(count - 1, k + mix(k) % stride)));
  }
  samples = comm.join(samples);
  std::sort(samples.begin(), samples.end());
  std::vector<T> splitters;
  for (std::size_t p = 1; p < parts && !samples.empty(); ++p) {
    splitters.push_back(samples[p * samples.size() / parts]);
  }
  return splitters;
}

template <class T>
std::size_t part_of(const std::vector<T>& splitters, const T& key) {
  if (splitters.empty()) return 0;
  const T* low = splitters.data();  // a branch-free upper bound: the comparisons are unpredictable
  for (std::size_t length = splitters.size(); length > 1; length -= length / 2) {
    low += key < low[length / 2] ? 0 : length / 2;
  }
  return static_cast<std::size_t>(low - splitters.data()) + (key < *low ? 0 : 1);
}

/// Routes each item to the rank whose range holds its key; equal keys meet. Collective.
template <class Key>
Router route_by_order(const Comm& comm, std::size_t count, Key key) {
  const auto splitters = choose_splitters(comm, count, static_cast<std::size_t>(comm.size()), key);
  return Router(comm, count, [&](std::size_t k) { return part_of(splitters, key(k)); });
}

/// The local indices in ascending order of `keys`, stably: a radix sort on the bits that vary.
Buffer<std::uint32_t> order_by(std::span<const std::uint64_t> keys);

/// Each value's position among all ranks' values, from 0; ties share their mean position. Collective.
Buffer<double> mean_positions(const Comm& comm, std::span<const double> values);

}  // namespace temporank::parallel
