#include "temporank/parallel/sort.hpp"

#include <bit>

namespace temporank::parallel {
namespace {

struct Keyed {
  std::uint64_t key;
  std::uint32_t index;
};

/// Most-significant-digit radix sort of `items`, through `spare`. Each level spreads the range of keys
/// that it finds, so it adapts to clustered values.
void sort_keyed(Keyed* items, Keyed* spare, std::size_t count) {
  if (count <= 24) {
    for (std::size_t k = 1; k < count; ++k) {
      const Keyed item = items[k];
      std::size_t place = k;
      for (; place > 0 && item.key < items[place - 1].key; --place) items[place] = items[place - 1];
      items[place] = item;
    }
    return;
  }
  std::uint64_t low = items[0].key;
  std::uint64_t high = low;
  for (std::size_t k = 0; k < count; ++k) {
    low = std::min(low, items[k].key);
    high = std::max(high, items[k].key);
  }
  if (low == high) return;
  const int digit = std::min(12, static_cast<int>(std::bit_width(count)));
  const int shift = std::max(0, static_cast<int>(std::bit_width(high - low)) - digit);
  std::vector<std::uint32_t> next(((high - low) >> shift) + 1, 0);
  for (std::size_t k = 0; k < count; ++k) ++next[(items[k].key - low) >> shift];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), std::uint32_t{0});
  for (std::size_t k = 0; k < count; ++k) spare[next[(items[k].key - low) >> shift]++] = items[k];
  std::copy_n(spare, count, items);
  std::size_t begin = 0;
  for (const std::size_t end : next) {
    if (end - begin > 1) sort_keyed(items + begin, spare + begin, end - begin);
    begin = end;
  }
}

/// An integer that orders as `value` does.
std::uint64_t ordered_bits(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value + 0.0);
  return (bits >> 63U) != 0 ? ~bits : bits | (std::uint64_t{1} << 63U);
}

Buffer<Keyed> sorted(std::span<const std::uint64_t> keys) {
  Buffer<Keyed> items(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) items[k] = {keys[k], static_cast<std::uint32_t>(k)};
  Buffer<Keyed> spare(keys.size());
  sort_keyed(items.data(), spare.data(), items.size());
  return items;
}

}  // namespace

Buffer<std::uint32_t> order_by(std::span<const std::uint64_t> keys) {
  const Buffer<Keyed> items = sorted(keys);
  Buffer<std::uint32_t> order(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) order[k] = items[k].index;
  return order;
}

Buffer<double> mean_positions(const Comm& comm, std::span<const double> values) {
  // Runs of equal values travel as one item, so that a value shared by most nodes floods no rank.
  Buffer<std::uint64_t> keys(values.size());
  std::transform(values.begin(), values.end(), keys.begin(), ordered_bits);
  const Buffer<Keyed> items = sorted(keys);
  release(keys);
  Buffer<Keyed> distinct;  // a value, and how many have it
  distinct.reserve(items.size());
  for (const Keyed& item : items) {
    if (distinct.empty() || distinct.back().key != item.key) distinct.push_back({item.key, 0});
    ++distinct.back().index;
  }
  const Router router = route_by_order(comm, distinct.size(), [&](std::size_t k) { return distinct[k].key; });
  const Buffer<Keyed> arrived = router.send([&](std::size_t k) { return distinct[k]; });

  Buffer<std::uint32_t> order(arrived.size());
  std::iota(order.begin(), order.end(), 0U);
  Counts ends(router.received().size() + 1, 0);
  std::inclusive_scan(router.received().begin(), router.received().end(), ends.begin() + 1);
  for (std::size_t width = 1; width + 1 < ends.size(); width *= 2) {  // each origin's part is sorted
    for (std::size_t k = 0; k + width + 1 < ends.size(); k += 2 * width) {
      std::inplace_merge(order.data() + ends[k], order.data() + ends[k + width],
                         order.data() + ends[std::min(k + 2 * width, ends.size() - 1)],
                         [&](std::uint32_t a, std::uint32_t b) { return arrived[a].key < arrived[b].key; });
    }
  }
  std::int64_t held = 0;
  for (const Keyed& value : arrived) held += value.index;
  auto before = static_cast<double>(comm.sum_before(held));
  Buffer<double> answers(arrived.size());
  for (std::size_t begin = 0, end = 0; begin < order.size(); begin = end) {
    double ties = 0;
    for (; end < order.size() && arrived[order[end]].key == arrived[order[begin]].key; ++end) {
      ties += arrived[order[end]].index;
    }
    for (std::size_t k = begin; k < end; ++k) answers[order[k]] = before + (ties - 1) / 2;
    before += ties;
  }
  answers = router.reply(std::move(answers));
  Buffer<double> positions(values.size());
  for (std::size_t value = 0, k = 0; value < distinct.size(); ++value) {
    for (const std::size_t end = k + distinct[value].index; k < end; ++k)
      positions[items[k].index] = answers[value];
  }
  return positions;
}

}  // namespace temporank::parallel
