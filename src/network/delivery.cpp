#include "temporank/network/delivery.hpp"

namespace temporank {
namespace {

/// One slab's contacts, grouped by the rank that gets them.
struct Parcels {
  Buffer<std::uint32_t> contacts;
  Counts sizes;
  Buffer<Run> runs;
  Counts run_counts;
};

Parcels sort_by_owner(const Homes& homes, const Slab& slab) {
  const auto ranks = static_cast<std::size_t>(homes.comm().size());
  Parcels parcels{{}, Counts(ranks, 0), {}, Counts(ranks, 0)};
  const NodeId* ends = slab.ends.data();
  for (std::size_t k = 0; k < slab.size(); ++k) {
    const std::size_t a = homes.home(ends[2 * k]);
    const std::size_t b = homes.home(ends[2 * k + 1]);
    ++parcels.sizes[a];
    parcels.sizes[b] += a != b ? 1 : 0;
  }
  Counts next(ranks);
  std::exclusive_scan(parcels.sizes.begin(), parcels.sizes.end(), next.begin(), std::size_t{0});
  parcels.contacts.resize(total_of(parcels.sizes));
  std::uint32_t* contacts = parcels.contacts.data();
  for (std::size_t k = 0; k < slab.size(); ++k) {  // writing a local contact twice is faster than a branch
    const std::size_t a = homes.home(ends[2 * k]);
    const std::size_t b = homes.home(ends[2 * k + 1]);
    const std::size_t at_a = next[a];
    const std::size_t at_b = next[b];
    contacts[at_a] = contacts[at_b] = static_cast<std::uint32_t>(k);
    next[a] = at_a + 1;
    next[b] = at_b + 1;
  }
  for (std::size_t rank = 0; rank < ranks; ++rank) {
    const std::uint32_t* end = contacts + next[rank];
    const std::uint32_t* begin = end - parcels.sizes[rank];
    const Run* run = slab.runs.data();
    for (const std::uint32_t* contact = begin; contact != end; ++parcels.run_counts[rank]) {
      run = std::partition_point(run, &slab.runs.back(), [&](const Run& one) { return one.end <= *contact; });
      contact = std::lower_bound(contact, end, run->end);
      parcels.runs.push_back({run->snapshot, static_cast<std::size_t>(contact - begin)});
    }
  }
  return parcels;
}

/// Exchanges `packed`, and puts what came from each origin in `member` of its slab.
template <class T>
void unpack(const Comm& comm, Buffer<T> packed, const Counts& sent, Buffer<T> Slab::*member, Slabs& arrived) {
  const Counts received = transpose(comm, sent);
  packed = exchange(comm, std::move(packed), sent, received);
  const T* next = packed.data();
  for (std::size_t origin = 0; origin < received.size(); next += received[origin++]) {
    (arrived[origin].*member).resize(received[origin]);
    std::copy_n(next, received[origin], (arrived[origin].*member).data());
  }
}

/// Sends `member` of `slab`, `Width` values a contact, unless it is empty.
template <std::size_t Width, class T>
void send(const Comm& comm, const Slab& slab, Buffer<T> Slab::*member, const Parcels& parcels,
          Slabs& arrived) {
  const Buffer<T>& values = slab.*member;
  Counts sent = parcels.sizes;
  for (std::size_t& count : sent) count *= values.empty() ? 0 : Width;
  Buffer<T> packed(total_of(sent));
  for (std::size_t k = 0; k < packed.size() / Width; ++k) {
    std::memcpy(&packed[Width * k], &values[Width * parcels.contacts[k]], Width * sizeof(T));
  }
  unpack(comm, std::move(packed), sent, member, arrived);
}

}  // namespace

Slabs deliver(const Comm& comm, Slabs slabs) {
  if (comm.size() == 1) return slabs;
  const Homes homes(comm);
  std::vector<Slabs> by_origin(static_cast<std::size_t>(comm.size()));
  in_lockstep(comm, slabs.size(), [&](std::size_t k) {
    const Slab slab = k < slabs.size() ? std::move(slabs[k]) : Slab{};
    Parcels parcels = sort_by_owner(homes, slab);
    Slabs arrived(by_origin.size());
    send<2>(comm, slab, &Slab::ends, parcels, arrived);
    send<1>(comm, slab, &Slab::weight, parcels, arrived);
    send<1>(comm, slab, &Slab::delay, parcels, arrived);
    unpack(comm, std::move(parcels.runs), parcels.run_counts, &Slab::runs, arrived);
    for (std::size_t origin = 0; origin < arrived.size(); ++origin) {
      if (arrived[origin].size() > 0) by_origin[origin].push_back(std::move(arrived[origin]));
    }
  });
  slabs.clear();
  for (Slabs& some : by_origin) std::move(some.begin(), some.end(), std::back_inserter(slabs));
  return slabs;
}

}  // namespace temporank
