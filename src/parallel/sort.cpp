// The local radix sort, and the positions of values among those of all ranks.
#include "temporank/parallel/sort.hpp"

#include <bit>

namespace temporank::parallel {
namespace {

/// A key, and its index before sorting. Packing saves a quarter of the memory, here and in `KeyCount`.
struct [[gnu::packed]] Keyed {
  std::uint64_t key;
  std::uint32_t index;
};

/// Sorts `items` stably by a most-significant-digit radix sort, with `spare` as work space. Each level of the
/// recursion divides only the range between its least and greatest key into buckets, so the sort adapts to
/// clustered keys. Short lists are finished by insertion sort.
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
    const std::uint64_t key = items[k].key;
    low = std::min(low, key);
    high = std::max(high, key);
  }
  if (low == high) return;
  // There are about as many buckets as items, but at most 2^12.
  const int digit_bits = std::min(12, static_cast<int>(std::bit_width(count)));
  const int shift = std::max(0, static_cast<int>(std::bit_width(high - low)) - digit_bits);
  std::vector<std::uint32_t> next(((high - low) >> shift) + 1, 0);
  for (std::size_t k = 0; k < count; ++k) ++next[(items[k].key - low) >> shift];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), std::uint32_t{0});
  for (std::size_t k = 0; k < count; ++k) spare[next[(items[k].key - low) >> shift]++] = items[k];
  std::copy_n(spare, count, items);
  // The counting sort has advanced each entry of `next` to the end of its bucket.
  std::size_t begin = 0;
  for (const std::size_t end : next) {
    if (end - begin > 1) sort_keyed(items + begin, spare + begin, end - begin);
    begin = end;
  }
}

/// Maps doubles to integers of the same order. Negative numbers have all bits flipped, and the others have
/// the sign bit set. Adding 0.0 turns -0 into +0, so that the two zeros are equal.
std::uint64_t ordered_bits(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value + 0.0);
  return (bits >> 63U) != 0 ? ~bits : bits | (std::uint64_t{1} << 63U);
}

template <class Key>
Buffer<Keyed> sorted_with_indices(std::size_t count, Key key) {
  Buffer<Keyed> items(count);
  for (std::size_t k = 0; k < count; ++k) items[k] = {key(k), static_cast<std::uint32_t>(k)};
  if (std::ranges::is_sorted(items, {}, [](const Keyed& item) { return item.key; })) return items;
  Buffer<Keyed> spare(count);
  sort_keyed(items.data(), spare.data(), count);
  return items;
}

/// A key, and how many of one rank's items have it.
struct [[gnu::packed]] KeyCount {
  std::uint64_t key;
  std::uint32_t count;
};

/// The distinct keys of `items`, which are sorted.
Buffer<KeyCount> count_keys(const Buffer<Keyed>& items) {
  Buffer<KeyCount> distinct;
  distinct.reserve(items.size());
  for (const Keyed& item : items) {
    if (distinct.empty() || distinct.back().key != item.key) distinct.push_back({item.key, 0});
    ++distinct.back().count;
  }
  return distinct;
}

/// Returns `describe(tie)` for each key that has arrived in this rank's range. Collective.
template <class T>
Buffer<T> positions_in_range(const Comm& comm, const Buffer<KeyCount>& arrived, T (*describe)(Tie)) {
  const Buffer<Keyed> sorted =
      sorted_with_indices(arrived.size(), [&](std::size_t k) -> std::uint64_t { return arrived[k].key; });
  std::int64_t held = 0;
  for (const KeyCount& value : arrived) held += value.count;
  auto before = static_cast<double>(comm.sum_before(held));
  Buffer<T> positions(arrived.size());
  for (std::size_t begin = 0, end = 0; begin < sorted.size(); begin = end) {
    double ties = 0;
    for (; end < sorted.size() && sorted[end].key == sorted[begin].key; ++end)
      ties += arrived[sorted[end].index].count;
    for (std::size_t k = begin; k < end; ++k) positions[sorted[k].index] = describe({before, ties});
    before += ties;
  }
  return positions;
}

/// Returns `describe(tie)` for each value. Collective.
template <class T>
Buffer<T> positions_of(const Comm& comm, std::span<const double> values, T (*describe)(Tie)) {
  const Buffer<Keyed> items =
      sorted_with_indices(values.size(), [&](std::size_t k) { return ordered_bits(values[k]); });

  // Equal values travel as one item with a count, so that a value that most nodes share floods no rank. They
  // are sorted, and so already grouped by destination.
  Buffer<KeyCount> distinct = count_keys(items);
  const auto key = [&](std::size_t k) -> std::uint64_t { return distinct[k].key; };
  Counts sent(static_cast<std::size_t>(comm.size()), 0);
  const std::vector<std::uint64_t> splitters = choose_splitters(comm, distinct.size(), sent.size(), key);
  for (std::size_t k = 0; k < distinct.size(); ++k) ++sent[part_of(splitters, key(k))];
  const Counts received = transpose(comm, sent);
  Buffer<KeyCount> arrived = exchange(comm, std::move(distinct), sent, received);
  Buffer<T> answers = positions_in_range(comm, arrived, describe);
  release(arrived);
  answers = exchange(comm, std::move(answers), received, sent);

  Buffer<T> positions(values.size());
  for (std::size_t value = 0, k = 0; k < items.size(); ++k) {
    value += k > 0 && items[k].key != items[k - 1].key ? 1 : 0;
    positions[items[k].index] = answers[value];
  }
  return positions;
}

}  // namespace

Buffer<std::uint32_t> order_by(std::span<const std::uint64_t> keys) {
  const Buffer<Keyed> items = sorted_with_indices(keys.size(), [&](std::size_t k) { return keys[k]; });
  Buffer<std::uint32_t> order(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) order[k] = items[k].index;
  return order;
}

Buffer<Tie> ties_of(const Comm& comm, std::span<const double> values) {
  return positions_of<Tie>(comm, values, [](Tie tie) { return tie; });
}

Buffer<double> mean_positions(const Comm& comm, std::span<const double> values) {
  return positions_of<double>(comm, values, [](Tie tie) { return tie.first + (tie.count - 1) / 2; });
}

}  // namespace temporank::parallel
