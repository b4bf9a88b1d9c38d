// A half is cut from contacts that have their snapshots already. A resample moves the windows, so it starts
// from the rows with their times.
#include "temporank/network/subsets.hpp"

#include <numeric>

#include "temporank/base/hash.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::network {
namespace {

/// Hashes the labels, times and weight of each row. Collective.
Buffer<std::uint64_t> row_hashes(const parallel::Comm& comm, const input::Contacts& contacts) {
  const auto with_time = [](std::uint64_t hash, Time time) {
    return mix(mix(hash, static_cast<std::uint64_t>(time >> 64U)), static_cast<std::uint64_t>(time));
  };
  Buffer<std::uint64_t> label_hashes(contacts.labels.size());
  for (std::size_t i = 0; i < label_hashes.size(); ++i) label_hashes[i] = hash_text(contacts.labels[i]);
  Buffer<std::uint64_t> hashes;
  for_each_block(comm, contacts.batches, [&](const input::Batch& batch) {
    const Buffer<std::uint64_t> ends = input::NodeMap(comm).look_up(batch.ends, label_hashes);
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const std::uint64_t hash = with_time(mix(ends[2 * k], ends[2 * k + 1]), batch.time[k]);
      hashes.push_back(mix(with_time(hash, batch.stop.empty() ? 0 : batch.stop[k]),
                           std::bit_cast<std::uint64_t>(batch.weight_of(k))));
    }
  });
  return hashes;
}

/// Makes equal hashes differ, by numbering them on the rank that they pick. Collective.
Buffer<std::uint64_t> distinct_keys(const parallel::Comm& comm, const Buffer<std::uint64_t>& hashes) {
  const parallel::Router router(comm, hashes.size(), [&](std::size_t k) {
    return hash_to_range(hashes[k], static_cast<std::size_t>(comm.size()));
  });
  Buffer<std::uint64_t> keys = router.send([&](std::size_t k) { return hashes[k]; });
  std::uint64_t last = 0;
  std::uint64_t repeats = 0;
  for (const std::uint32_t k : parallel::order_by(keys)) {
    repeats = std::exchange(last, keys[k]) == keys[k] ? repeats + 1 : 0;
    keys[k] = mix(keys[k], repeats);
  }
  return router.reply(std::move(keys));
}

}  // namespace

Network half_of(const Network& whole, int half, const NetworkOptions& options, runtime::Report& report) {
  Network network = whole;
  ContactBlocks numbered(network.blocks.size());
  for (std::size_t b = 0; b < numbered.size(); ++b) numbered[b].segments = network.blocks[b].segments;
  skip_empty_snapshots(network.comm, numbered);
  for (std::size_t b = 0; b < numbered.size(); ++b) {
    numbered[b].for_each_segment([&](std::int64_t number, std::size_t begin, std::size_t end) {
      for (std::size_t k = begin; k < end && number % 2 != half; ++k) network.blocks[b].ends[2 * k] = no_node;
    });
    network.blocks[b].erase_marked();
  }
  std::erase_if(network.blocks, [](const ContactBlock& block) { return block.size() == 0; });
  network.long_pauses.clear();
  partition_blocks(network, std::move(network.nodes.labels), options, report);
  return network;
}

Resampler::Resampler(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options)
    : _comm(comm), _contacts(std::move(contacts)), _options(options) {
  const double rows = static_cast<double>(input::count_rows(comm, _contacts)) / comm.size();
  runtime::require_memory(comm, 50 * rows, option("resamples"));
  _options.fingerprint = false;
  if (_contacts.snapshot_files == 0 && !options.windows.from)
    _options.windows.from = input::period_of(comm, _contacts).first;
  // Intervals must not reach into the earlier windows of a resample.
  _contacts.batches = rows_within(_contacts.batches, options.windows);
  _keys = distinct_keys(comm, row_hashes(comm, _contacts));
  _fingerprint = comm.sum(std::accumulate(_keys.begin(), _keys.end(), std::uint64_t{0}));
}

std::optional<Network> Resampler::resample(std::uint64_t seed, runtime::Report& report) const {
  input::Contacts contacts = _contacts;
  const std::uint64_t* key = _keys.data();
  for (input::Batch& batch : contacts.batches) {
    std::vector<bool> dropped(batch.size());
    for (std::size_t k = 0; k < batch.size(); ++k)
      dropped[k] = unit_interval(mix(seed, *key++)) < drop_chance;
    input::remove_rows(batch, dropped);
  }
  std::erase_if(contacts.batches, [](const input::Batch& batch) { return batch.size() == 0; });
  if (!_comm.any(!contacts.batches.empty())) return {};
  NetworkOptions options = _options;
  WindowOptions& windows = options.windows;
  if (windows.from && windows.calendar.months == 0)
    *windows.from -= static_cast<Time>(unit_interval(mix(seed)) * static_cast<double>(windows.width));
  return partition_network(_comm, std::move(contacts), options, report);
}

Buffer<double> values_by_label(const parallel::Comm& comm, const Texts& labels,
                               std::span<const double> values, const Texts& wanted, double missing) {
  const input::NodeMap node_map(comm);
  input::Dictionary dictionary(comm);
  const Buffer<input::NodeId> ids = dictionary.number_all(labels);
  const Buffer<input::NodeId> asked = dictionary.number_all(wanted);
  const parallel::Router router = node_map.route(ids);
  const Buffer<input::NodeId> arrived = router.send([&](std::size_t k) { return ids[k]; });
  const Buffer<double> arrived_values = router.send([&](std::size_t k) { return values[k]; });
  Buffer<double> table(dictionary.size(), missing);
  for (std::size_t k = 0; k < arrived.size(); ++k) table[node_map.index(arrived[k])] = arrived_values[k];
  return node_map.look_up(asked, table);
}

}  // namespace temporank::network
