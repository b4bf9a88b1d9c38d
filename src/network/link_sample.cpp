// Samples the links whose hashes lie in one range, which is as wide as the share of the contacts that is
// wanted.
#include "temporank/network/link_sample.hpp"

#include "temporank/base/hash.hpp"

namespace temporank::network {

Buffer<SampledContact> sample_contacts_by_link(const parallel::Comm& comm, const contacts::Contacts& contacts,
                                               bool directed, const WindowOptions& options) {
  constexpr double wanted = 2e5;
  const auto link_of = [directed](const contacts::Batch& batch, std::size_t k) {
    const contacts::NodeId a = batch.ends[2 * k];
    const contacts::NodeId b = batch.ends[2 * k + 1];
    // An undirected link is hashed with its lower end first. The mask swaps the ends without a branch.
    const contacts::NodeId swap_mask =
        contacts::NodeId{0} - static_cast<contacts::NodeId>(!directed && b < a);
    const contacts::NodeId first = a ^ ((a ^ b) & swap_mask);
    return hash_pair(first, a ^ b ^ first);
  };
  // The range starts at the hash of a link that occurs. Otherwise the sample could be empty when a few busy
  // links have all the contacts. The range may wrap around 2^64.
  const std::uint64_t range_start =
      comm.min(contacts.batches.empty() ? UINT64_MAX : link_of(contacts.batches[0], 0));
  const double share = wanted / static_cast<double>(contacts::count_rows(comm, contacts));
  const std::uint64_t range = share < 1 ? static_cast<std::uint64_t>(share * 0x1p64) : UINT64_MAX;
  // A chosen link may have far more contacts than expected, so each rank stops at four times its even share.
  const auto limit = static_cast<std::size_t>(share < 1 ? 4 * wanted / comm.size() : wanted);

  Buffer<SampledContact> sample;
  for (const contacts::Batch& batch : contacts.batches) {
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const std::uint64_t link = link_of(batch, k);
      if (link - range_start > range || sample.size() >= limit) continue;
      const tables::Time time = batch.time[k];
      if (time >= options.from.value_or(time) && time < options.until.value_or(time + 1))
        sample.push_back({time, link, batch.weight_of(k)});
    }
  }
  const parallel::Router router(comm, sample.size(), [&](std::size_t k) {
    return mix(sample[k].link) % static_cast<std::uint64_t>(comm.size());
  });
  sample = router.send([&](std::size_t k) { return sample[k]; });
  std::ranges::sort(sample, {}, [](const SampledContact& one) { return std::pair(one.link, one.time); });
  return sample;
}

}  // namespace temporank::network
