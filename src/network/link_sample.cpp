// Samples the links whose hashes lie in one range, which is as wide as the share of the contacts that is
// wanted.
#include "temporank/network/link_sample.hpp"

#include "temporank/base/hash.hpp"

namespace temporank::network {

Buffer<SampledContact> sample_contacts_by_link(const parallel::Comm& comm, const input::Contacts& contacts,
                                               bool directed, const WindowOptions& options) {
  constexpr double wanted = 2e5;
  const auto link_of = [](const input::NodeId* ends) {
    const input::NodeId a = ends[0];
    const input::NodeId b = ends[1];
    // A link is hashed with its lower end first, so that both directions are sampled together. The mask swaps
    // the ends without a branch.
    const input::NodeId swap_mask = input::NodeId{0} - static_cast<input::NodeId>(b < a);
    const input::NodeId first = a ^ ((a ^ b) & swap_mask);
    return hash_pair(first, a ^ b ^ first);
  };
  // The range starts at the hash of a link that occurs. Otherwise the sample could be empty when a few busy
  // links have all the contacts. The range may wrap around 2^64.
  const std::uint64_t range_start =
      comm.min(contacts.batches.empty() ? UINT64_MAX : link_of(contacts.batches[0].ends.data()));
  const double share = wanted / static_cast<double>(input::count_rows(comm, contacts));
  const std::uint64_t range = share < 1 ? static_cast<std::uint64_t>(share * 0x1p64) : UINT64_MAX;
  // A chosen link may have far more contacts than expected, so each rank stops at four times its even share.
  const auto limit = static_cast<std::size_t>(share < 1 ? 4 * wanted / comm.size() : wanted);

  Buffer<SampledContact> sample;
  Buffer<std::size_t> chosen;
  for (const input::Batch& batch : contacts.batches) {
    const input::NodeId* ends = batch.ends.data();
    // The times are read in a loop of their own, in which their cache misses overlap.
    chosen.clear();
    for (std::size_t k = 0, count = batch.size(); k < count; ++k) {
      if (link_of(ends + 2 * k) - range_start <= range) [[unlikely]]
        chosen.push_back(std::size_t{k});
    }
    for (const std::size_t k : chosen) {
      if (sample.size() >= limit) break;
      const std::uint64_t link = link_of(ends + 2 * k);
      const Time time = batch.time[k];
      const bool reversed = batch.ends[2 * k] > batch.ends[2 * k + 1];
      if (time >= options.from.value_or(time) && time < options.until.value_or(time + 1))
        sample.push_back({time, link << 1U | (directed && reversed ? 1U : 0U), batch.weight_of(k), reversed});
    }
  }
  const parallel::Router router(comm, sample.size(), [&](std::size_t k) {
    return mix(sample[k].link >> 1U) % static_cast<std::uint64_t>(comm.size());
  });
  sample = router.send([&](std::size_t k) { return sample[k]; });
  std::ranges::sort(sample, {}, [](const SampledContact& one) { return std::pair(one.link, one.time); });
  return sample;
}

DoubledRows count_doubled_rows(const parallel::Comm& comm, Buffer<SampledContact> sample) {
  const auto key = [](const SampledContact& one) { return std::pair(one.link >> 1U, one.time); };
  if (!std::ranges::is_sorted(sample, {}, key)) std::ranges::sort(sample, {}, key);
  DoubledRows doubled;
  for (std::size_t begin = 0, end = 0; begin < sample.size(); begin = end) {
    std::size_t reversed = 0;
    for (; end < sample.size() && key(sample[end]) == key(sample[begin]); ++end)
      reversed += sample[end].reversed ? 1 : 0;
    doubled.paired += static_cast<double>((end - begin) % 2 == 0 ? end - begin : 0);
    doubled.mirrored += 2 * static_cast<double>(std::min(reversed, end - begin - reversed));
    doubled.has_single_seconds = doubled.has_single_seconds || sample[begin].time % (10 * one_second) != 0;
  }
  const double rows = comm.sum(static_cast<double>(sample.size()));
  return {rows, comm.sum(doubled.paired) / std::max(rows, 1.0),
          comm.sum(doubled.mirrored) / std::max(rows, 1.0), comm.any(doubled.has_single_seconds)};
}

}  // namespace temporank::network
