#include "temporank/network/slab.hpp"

#include "temporank/parallel/sort.hpp"

namespace temporank {
namespace {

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

void Slab::permute(std::span<const std::uint32_t> order) {
  rearrange<2>(ends, order);
  rearrange<1>(weight, order);
  rearrange<1>(delay, order);
}

void Slab::erase(NodeId gone) {
  Buffer<std::uint32_t> kept;
  Buffer<Run> left;
  for_each_run([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    const std::size_t before = kept.size();
    for (std::size_t k = begin; k < end; ++k) {
      if (ends[2 * k] != gone) kept.push_back(static_cast<std::uint32_t>(k));
    }
    if (kept.size() > before) left.push_back({snapshot, kept.size()});
  });
  permute(kept);
  runs = std::move(left);
}

void arrange(Slab& slab, std::span<const std::uint64_t> snapshots) {
  const auto find_runs = [&](auto snapshot) {
    for (std::size_t k = 1; k <= snapshots.size(); ++k) {
      if (k == snapshots.size() || snapshot(k) != snapshot(k - 1)) {
        slab.runs.push_back({static_cast<std::int64_t>(snapshot(k - 1)), k});
      }
    }
    slab.runs.shrink_to_fit();
  };
  if (std::is_sorted(snapshots.begin(), snapshots.end())) {
    find_runs([&](std::size_t k) { return snapshots[k]; });
  } else {
    const Buffer<std::uint32_t> order = order_by(snapshots);
    slab.permute(order);
    find_runs([&](std::size_t k) { return snapshots[order[k]]; });
  }
}

Slab SlabBuilder::finish() {
  arrange(_slab, _snapshots);
  release(_snapshots);
  return std::exchange(_slab, {});
}

std::int64_t count_contacts(const Slabs& slabs) {
  std::int64_t count = 0;
  for (const Slab& slab : slabs) count += count_of(slab);
  return count;
}

}  // namespace temporank
