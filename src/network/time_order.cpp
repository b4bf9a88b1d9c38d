#include "temporank/network/time_order.hpp"

#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/lockstep.hpp"

namespace temporank::network {
namespace {

/// The last snapshot on a lower rank, or -1.
std::int64_t last_before(const parallel::Comm& comm, const ContactBlocks& blocks) {
  const std::int64_t last = blocks.empty() ? -1 : blocks.back().segments.back().snapshot;
  std::int64_t before = -1;
  MPI_Exscan(&last, &before, 1, MPI_INT64_T, MPI_MAX, comm.handle());
  return comm.root() ? -1 : before;
}

bool is_in_order(const parallel::Comm& comm, const ContactBlocks& blocks) {
  std::int64_t last = last_before(comm, blocks);
  bool sorted = true;
  for (const ContactBlock& block : blocks) {
    sorted = sorted && block.segments.front().snapshot >= last;
    last = block.segments.back().snapshot;
  }
  const std::int64_t own = count_contacts(blocks);
  const std::int64_t fair = comm.sum(own) / comm.size();
  return !comm.any(!sorted || own > fair + fair / 2 + static_cast<std::int64_t>(parallel::slice_size(comm)));
}

/// A snapshot, and below it a hash that lets one large snapshot spread over ranks and slabs.
using Key = tables::Time;

struct Row {
  std::int64_t snapshot;
  contacts::NodeId source;
  contacts::NodeId target;

  Key key() const {
    return Key{snapshot} << 64U | (source * 0x9e3779b97f4a7c15ULL + target * 0xbf58476d1ce4e5b9ULL);
  }
};

Buffer<Row> rows_of(const ContactBlock& block, std::size_t stride) {
  Buffer<Row> rows((block.size() + stride - 1) / stride);
  std::size_t k = 0;
  std::size_t next = 0;
  for (const Segment& segment : block.segments) {
    for (; k < segment.end; k += stride)
      rows[next++] = {segment.snapshot, block.ends[2 * k], block.ends[2 * k + 1]};
  }
  return rows;
}

}  // namespace

void sort_by_snapshot(const parallel::Comm& comm, ContactBlocks& blocks) {
  if (is_in_order(comm, blocks)) return;
  constexpr std::size_t samples_per_block = 256;
  const std::size_t stride = parallel::slice_size(comm) / samples_per_block;
  std::vector<Key> samples;
  bool weighted = false;
  for (const ContactBlock& block : blocks) {
    for (const Row& row : rows_of(block, stride)) samples.push_back(row.key());
    weighted = weighted || !block.weight.empty();
  }
  weighted = comm.any(weighted);
  const auto sample = [&](std::size_t k) { return samples[k]; };
  const auto rank_splitters =
      parallel::choose_splitters(comm, samples.size(), static_cast<std::size_t>(comm.size()), sample);
  Buffer<Key> own = parallel::Router(comm, samples.size(), [&](std::size_t k) {
                      return parallel::part_of(rank_splitters, samples[k]);
                    }).send(sample);
  std::sort(own.begin(), own.end());
  std::vector<Key> block_splitters;
  for (std::size_t k = samples_per_block; k < own.size(); k += samples_per_block)
    block_splitters.push_back(own[k]);

  std::vector<ContactBlockBuilder> builders(block_splitters.size() + 1);
  for (ContactBlockBuilder& builder : builders) builder.reserve(parallel::slice_size(comm) / 4 * 5);
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t s) {
    const ContactBlock block = s < blocks.size() ? std::move(blocks[s]) : ContactBlock{};
    const Buffer<Row> rows = rows_of(block, 1);
    const parallel::Router router(
        comm, rows.size(), [&](std::size_t k) { return parallel::part_of(rank_splitters, rows[k].key()); });
    const Buffer<Row> arrived = router.send([&](std::size_t k) { return rows[k]; });
    const Buffer<double> weights =
        weighted ? router.send([&](std::size_t k) { return block.weight_of(k); }) : Buffer<double>();
    for (std::size_t k = 0; k < arrived.size(); ++k) {
      builders[parallel::part_of(block_splitters, arrived[k].key())].add(
          arrived[k].snapshot, arrived[k].source, arrived[k].target, weighted ? weights[k] : 1.0);
    }
  });
  blocks.clear();
  for (ContactBlockBuilder& builder : builders) {
    if (builder.size() > 0) blocks.push_back(builder.finish());
  }
}

std::int64_t count_busy_snapshots(const parallel::Comm& comm, const ContactBlocks& blocks) {
  std::int64_t last = last_before(comm, blocks);
  std::int64_t count = 0;
  for (const ContactBlock& block : blocks) {
    count += count_of(block.segments) - (block.segments.front().snapshot == last ? 1 : 0);
    last = block.segments.back().snapshot;
  }
  return comm.sum(count);
}

std::int64_t snapshot_at(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t position) {
  position -= comm.sum_before(count_contacts(blocks));
  std::int64_t found = -1;
  for (const ContactBlock& block : blocks) {
    if (position >= 0 && position < count_of(block)) {
      found = std::partition_point(block.segments.begin(), block.segments.end(), [&](const Segment& segment) {
                return segment.end <= static_cast<std::size_t>(position);
              })->snapshot;
    }
    position -= count_of(block);
  }
  return comm.max(found);
}

}  // namespace temporank::network
