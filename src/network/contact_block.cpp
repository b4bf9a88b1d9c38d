// Sorting, permuting and filtering of the contacts within one block.
#include "temporank/network/contact_block.hpp"

#include "temporank/parallel/sort.hpp"

namespace temporank::network {
namespace {

/// Permutes an array that has `Width` values for each contact. An unused array stays empty.
template <std::size_t Width, class T>
void rearrange(Buffer<T>& values, std::span<const std::uint32_t> order) {
  if (values.empty()) return;
  Buffer<T> result(Width * order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    std::copy_n(&values[Width * order[k]], Width, &result[Width * k]);
  }
  values = std::move(result);
}

}  // namespace

void ContactBlock::permute(std::span<const std::uint32_t> order) {
  rearrange<2>(ends, order);
  rearrange<1>(weight, order);
  rearrange<1>(delay, order);
}

void ContactBlock::erase(input::NodeId marker) {
  Buffer<std::uint32_t> kept;
  Buffer<Segment> kept_segments;
  for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    const std::size_t before = kept.size();
    for (std::size_t k = begin; k < end; ++k) {
      if (ends[2 * k] != marker) kept.push_back(static_cast<std::uint32_t>(k));
    }
    if (kept.size() > before) kept_segments.push_back({snapshot, kept.size()});
  });
  permute(kept);
  segments = std::move(kept_segments);
}

void sort_into_segments(ContactBlock& block, std::span<const std::uint64_t> snapshots) {
  const auto find_segments = [&](auto snapshot) {
    for (std::size_t k = 1; k <= snapshots.size(); ++k) {
      if (k == snapshots.size() || snapshot(k) != snapshot(k - 1)) {
        block.segments.push_back({static_cast<std::int64_t>(snapshot(k - 1)), k});
      }
    }
    block.segments.shrink_to_fit();
  };
  if (std::is_sorted(snapshots.begin(), snapshots.end())) {
    find_segments([&](std::size_t k) { return snapshots[k]; });
  } else {
    const Buffer<std::uint32_t> order = parallel::order_by(snapshots);
    block.permute(order);
    find_segments([&](std::size_t k) { return snapshots[order[k]]; });
  }
}

ContactBlock ContactBlockBuilder::finish() {
  sort_into_segments(_block, _snapshots);
  release(_snapshots);
  return std::exchange(_block, {});
}

std::int64_t count_contacts(const ContactBlocks& blocks) {
  std::int64_t count = 0;
  for (const ContactBlock& block : blocks) count += count_of(block);
  return count;
}

}  // namespace temporank::network
