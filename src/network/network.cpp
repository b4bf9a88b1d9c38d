// The driver that builds the network, its checks and small transformations, and the hashes of its contacts.
#include "temporank/network/network.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/message.hpp"
#include "temporank/base/text.hpp"
#include "temporank/network/rounds.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::network {
namespace {

/// Warns if all but the earliest and latest 0.5% of the contacts lie in at most half of the snapshots. Any
/// further contacts count as stray if a pause of over five times the middle 60% cuts them off, as after a
/// clock was reset. TempoRank averages over time, so an almost empty stretch weighs as much as a busy one of
/// the same length. An end of the period that the user set is taken as meant. The blocks must be sorted by
/// snapshot. Returns whether it has warned. Collective.
bool warn_of_stray_times(const Network& network, const WindowOptions& options, runtime::Report& report) {
  const std::int64_t strays = (network.contacts + 180) / 200;  // at each end; at least 1 from 20 contacts on
  const Windows& windows = network.windows;
  const auto snapshot = [&](std::int64_t position) {
    return snapshot_at(network.comm, network.blocks, position);
  };
  std::int64_t begin = options.from ? 0 : snapshot(strays);
  std::int64_t end = options.until ? windows.count : snapshot(network.contacts - 1 - strays) + 1;
  const std::int64_t middle_begin = snapshot(network.contacts / 5);
  const std::int64_t middle_end = snapshot(network.contacts - 1 - network.contacts / 5) + 1;
  for (const Pause& pause : network.long_pauses) {
    if ((pause.end - pause.begin) / 5 <= middle_end - middle_begin) continue;
    if (!options.from && pause.end <= middle_begin) begin = std::max(begin, pause.end);
    if (!options.until && pause.begin >= middle_end) end = std::min(end, pause.begin);
  }
  if (strays == 0 || windows.count < 10 || end - begin > windows.count / 2) return false;
  report.warn(
      "a few stray times stretch the period: all others lie in {:.2g}% of the snapshots, so the almost "
      "empty rest decides the average; to leave it out, pass {} {}",
      100 * static_cast<double>(end - begin) / static_cast<double>(windows.count),
      option("from", time_text(windows.start(begin), windows.clock)),
      option("until", time_text(windows.start(end), windows.clock)));
  return true;
}

/// Applies `--skip-empty` to blocks that are sorted by snapshot. Collective.
void skip_empty_windows(Network& network) {
  network.windows.skipped = network.windows.count - network.busy_snapshots;
  if (network.windows.skipped == 0) return;
  network.windows.count = network.busy_snapshots;
  network.snapshot_windows = skip_empty_snapshots(network.comm, network.blocks);
  if (network.snapshot_names.empty()) return;
  const std::vector<std::string> names = std::exchange(network.snapshot_names, {});
  for (const std::int64_t file : network.comm.join(
           std::vector<std::int64_t>(network.snapshot_windows.begin(), network.snapshot_windows.end())))
    network.snapshot_names.push_back(names[static_cast<std::size_t>(file)]);
}

/// Hashes the network. The hashes of the contacts are summed, so the result depends neither on the order of
/// the contacts nor on the rank count. Repeats have not been dropped yet, so `--repeats once` is hashed as a
/// flag. Collective.
std::uint64_t fingerprint_of(const Network& network) {
  const ContactHasher hasher(network.comm, network.nodes.labels, network.directed);
  std::uint64_t sum = 0;
  for_each_block(network.comm, network.blocks, [&](const ContactBlock& block) {
    for (const std::uint64_t hash : hasher(block)) sum += hash;
  });
  sum = network.comm.sum(sum) + (network.repeats == Repeats::once ? 1 : 0);
  return mix(sum, static_cast<std::uint64_t>(network.windows.count));
}

/// Applies `--repeats once`, under which a weight only says that its row counts, or else `--weight-unit`.
/// Collective.
void scale_weights(const parallel::Comm& comm, input::Contacts& contacts, const NetworkOptions& options) {
  if (options.repeats == Repeats::once) {
    for (input::Batch& batch : contacts.batches) release(batch.weight);
  } else if (options.weight_unit != 1) {
    bool out_of_range = false;
    for (input::Batch& batch : contacts.batches) {
      batch.weight.resize(batch.size(), 1.0);
      for (double& weight : batch.weight) {
        weight /= options.weight_unit;
        out_of_range = out_of_range || !(weight >= input::min_weight && weight <= input::max_weight);
      }
    }
    if (comm.any(out_of_range))
      reject_together(
          "{} {:g} takes a weight out of the range from 1e-100 to 1e100; choose one nearer to the weights",
          option("weight-unit"), options.weight_unit);
  }
}

/// Sharing rounds pays when a rank has little to do in a snapshot, here under 1,024 contacts on average. On a
/// single rank a round costs no message, so only much smaller snapshots are worth it.
bool worth_sharing(const Network& network) {
  const std::int64_t ranks = network.comm.size();
  return network.contacts / network.busy_snapshots < (ranks == 1 ? 8 : 1024 * ranks);
}

/// Merging repeats pays in long windows, in which a node has several contacts, and a link mostly more than
/// one. The sample shows the second. Weights are not merged, because their sum would be rounded. Collective.
bool worth_merging(const Network& network) {
  const std::span<const SampledContact> sample = network.link_sample;
  constexpr std::int64_t least_contacts = 100'000;  // A pass through fewer takes no time anyway.
  if (network.repeats == Repeats::once || network.contacts < least_contacts ||
      network.contacts / network.nodes.total < network.busy_snapshots ||
      has_weights(network.comm, network.blocks))
    return false;
  const auto key = [&](std::size_t k) {
    return std::pair(sample[k].link, network.windows.window_at(sample[k].time));
  };
  std::int64_t links = 0;
  for (std::size_t k = 0; k < sample.size(); ++k) links += k == 0 || key(k) != key(k - 1) ? 1 : 0;
  return network.comm.sum(count_of(sample) - 2 * links) > 0;
}

/// Refuses to go on if the estimated working memory for the partition and the exchanges is not there.
/// Collective.
void require_room_to_build(const parallel::Comm& comm, const ContactBlocks& blocks, const Texts& labels) {
  runtime::require_memory(comm,
                          4 * static_cast<double>(comm.sum(count_contacts(blocks))) / comm.size() +
                              100 * static_cast<double>(labels.size()) +
                              2 * static_cast<double>(labels.bytes().size()),
                          "building the network");
}

}  // namespace

void partition_blocks(Network& network, Texts labels, const NetworkOptions& options,
                      runtime::Report& report) {
  const parallel::Comm& comm = network.comm;
  ContactBlocks& blocks = network.blocks;
  require_room_to_build(comm, blocks, labels);
  report.progress("building", 0.1);
  network.nodes =
      partition_nodes(comm, std::move(labels), blocks, options.partition, options.largest_component);
  report.progress("building", 0.5);
  sort_by_snapshot(comm, blocks);
  network.contacts = comm.sum(count_contacts(blocks));
  network.busy_snapshots = count_busy_snapshots(comm, blocks);
}

Network partition_network(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options,
                          runtime::Report& report) {
  const runtime::Phase phase(report, "partition");
  if (contacts.kind == input::RowKind::events) pair_events(comm, contacts, options.directed, report);
  scale_weights(comm, contacts, options);
  Buffer<SampledContact> sample = sample_contacts_by_link(comm, contacts, options.directed, options.windows);
  Windowed windowed = cut_into_windows(comm, contacts, options.windows);
  Network network{.comm = comm,
                  .directed = options.directed,
                  .windows = windowed.windows,
                  .nodes = {},
                  .blocks = std::move(windowed.blocks),
                  .rows_outside = windowed.rows_outside,
                  .dropped = contacts.dropped,
                  .repeats = options.repeats,
                  .weight_unit = options.weight_unit,
                  .snapshot_files = contacts.snapshot_files > 0,
                  .snapshot_names = contacts.snapshot_names,
                  .link_sample = std::move(sample),
                  .integer_labels = contacts.integer_labels};
  partition_blocks(network, std::move(contacts.labels), options, report);
  if (options.skip_empty) {
    skip_empty_windows(network);
  } else {
    network.long_pauses =
        find_pauses(comm, network.blocks, std::max<std::int64_t>(10, network.windows.count / 200));
    if (!network.snapshot_files && warn_of_stray_times(network, options.windows, report))
      network.long_pauses.clear();
  }
  if (options.fingerprint) network.fingerprint = fingerprint_of(network);
  return network;
}

void distribute_network(Network& network, const NetworkOptions& options, runtime::Report& report) {
  const runtime::Phase phase(report, "partition");
  const parallel::Comm& comm = network.comm;
  ContactBlocks& blocks = network.blocks;
  report.progress("building", 0.6);
  const bool merges = worth_merging(network);
  blocks = distribute_contacts(comm, std::move(blocks));
  if (merges) blocks = merge_repeats(comm, options.directed, std::move(blocks));
  if (options.repeats == Repeats::once) drop_repeats(comm, options.directed, blocks, network.nodes.contacts);
  report.progress("building", 0.8);
  if (options.share_rounds && !merges && worth_sharing(network))
    blocks = share_rounds(comm, network.nodes.size(), std::move(blocks));
}

Network build_network(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options,
                      runtime::Report& report) {
  Network network = partition_network(comm, std::move(contacts), options, report);
  distribute_network(network, options, report);
  return network;
}

ContactHasher::ContactHasher(const parallel::Comm& comm, const Texts& labels, bool directed)
    : _node_map(comm), _label_hashes(labels.size()), _directed(directed) {
  for (std::size_t i = 0; i < labels.size(); ++i) _label_hashes[i] = hash_text(labels[i]);
}

Buffer<std::uint64_t> ContactHasher::operator()(const ContactBlock& block) const {
  const Buffer<std::uint64_t> ends = _node_map.look_up(block.ends, _label_hashes);
  Buffer<std::uint64_t> hashes(block.size());
  block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      // The hashes of the two labels are added if the order of the ends does not matter.
      const std::uint64_t link =
          _directed ? mix(ends[2 * k], ends[2 * k + 1]) : mix(ends[2 * k]) + mix(ends[2 * k + 1]);
      hashes[k] = mix(mix(link, static_cast<std::uint64_t>(snapshot)),
                      std::bit_cast<std::uint64_t>(block.weight_of(k)));
    }
  });
  return hashes;
}

}  // namespace temporank::network
