#include "temporank/network/chronology.hpp"

#include "temporank/parallel/sort.hpp"

namespace temporank {
namespace {

/// The last snapshot on a lower rank, or -1.
std::int64_t last_before(const Comm& comm, const Slabs& slabs) {
  const std::int64_t last = slabs.empty() ? -1 : slabs.back().runs.back().snapshot;
  std::int64_t before = -1;
  MPI_Exscan(&last, &before, 1, MPI_INT64_T, MPI_MAX, comm.handle());
  return comm.root() ? -1 : before;
}

bool is_in_order(const Comm& comm, const Slabs& slabs) {
  std::int64_t last = last_before(comm, slabs);
  bool sorted = true;
  for (const Slab& slab : slabs) {
    sorted = sorted && slab.runs.front().snapshot >= last;
    last = slab.runs.back().snapshot;
  }
  const std::int64_t own = count_contacts(slabs);
  const std::int64_t fair = comm.sum(own) / comm.size();
  return !comm.any(!sorted || own > fair + fair / 2 + static_cast<std::int64_t>(slice_size(comm)));
}

/// A snapshot, and below it a hash that lets one large snapshot spread over ranks and slabs.
using Key = Time;

struct Row {
  std::int64_t snapshot;
  NodeId source;
  NodeId target;

  Key key() const {
    return Key{snapshot} << 64U | (source * 0x9e3779b97f4a7c15ULL + target * 0xbf58476d1ce4e5b9ULL);
  }
};

Buffer<Row> rows_of(const Slab& slab, std::size_t stride) {
  Buffer<Row> rows((slab.size() + stride - 1) / stride);
  std::size_t k = 0;
  std::size_t next = 0;
  for (const Run& run : slab.runs) {
    for (; k < run.end; k += stride) rows[next++] = {run.snapshot, slab.ends[2 * k], slab.ends[2 * k + 1]};
  }
  return rows;
}

}  // namespace

void sort_by_snapshot(const Comm& comm, Slabs& slabs) {
  if (is_in_order(comm, slabs)) return;
  constexpr std::size_t samples_per_slab = 256;
  const std::size_t stride = slice_size(comm) / samples_per_slab;
  std::vector<Key> samples;
  bool weighted = false;
  for (const Slab& slab : slabs) {
    for (const Row& row : rows_of(slab, stride)) samples.push_back(row.key());
    weighted = weighted || !slab.weight.empty();
  }
  weighted = comm.any(weighted);
  const auto sample = [&](std::size_t k) { return samples[k]; };
  const auto rank_splitters =
      choose_splitters(comm, samples.size(), static_cast<std::size_t>(comm.size()), sample);
  Buffer<Key> own = Router(comm, samples.size(), [&](std::size_t k) {
                      return part_of(rank_splitters, samples[k]);
                    }).send(sample);
  std::sort(own.begin(), own.end());
  std::vector<Key> slab_splitters;
  for (std::size_t k = samples_per_slab; k < own.size(); k += samples_per_slab)
    slab_splitters.push_back(own[k]);

  std::vector<SlabBuilder> builders(slab_splitters.size() + 1);
  for (SlabBuilder& builder : builders) builder.reserve(slice_size(comm) / 4 * 5);
  in_lockstep(comm, slabs.size(), [&](std::size_t s) {
    const Slab slab = s < slabs.size() ? std::move(slabs[s]) : Slab{};
    const Buffer<Row> rows = rows_of(slab, 1);
    const Router router(comm, rows.size(),
                        [&](std::size_t k) { return part_of(rank_splitters, rows[k].key()); });
    const Buffer<Row> met = router.send([&](std::size_t k) { return rows[k]; });
    const Buffer<double> weights =
        weighted ? router.send([&](std::size_t k) { return slab.weight_of(k); }) : Buffer<double>();
    for (std::size_t k = 0; k < met.size(); ++k) {
      builders[part_of(slab_splitters, met[k].key())].add(met[k].snapshot, met[k].source, met[k].target,
                                                          weighted ? weights[k] : 1.0);
    }
  });
  slabs.clear();
  for (SlabBuilder& builder : builders) {
    if (builder.size() > 0) slabs.push_back(builder.finish());
  }
}

std::int64_t count_busy_snapshots(const Comm& comm, const Slabs& slabs) {
  std::int64_t last = last_before(comm, slabs);
  std::int64_t count = 0;
  for (const Slab& slab : slabs) {
    count += count_of(slab.runs) - (slab.runs.front().snapshot == last ? 1 : 0);
    last = slab.runs.back().snapshot;
  }
  return comm.sum(count);
}

std::int64_t snapshot_at(const Comm& comm, const Slabs& slabs, std::int64_t position) {
  position -= comm.sum_before(count_contacts(slabs));
  std::int64_t found = -1;
  for (const Slab& slab : slabs) {
    if (position >= 0 && position < count_of(slab)) {
      found = std::partition_point(slab.runs.begin(), slab.runs.end(), [&](const Run& run) {
                return run.end <= static_cast<std::size_t>(position);
              })->snapshot;
    }
    position -= count_of(slab);
  }
  return comm.max(found);
}

}  // namespace temporank
