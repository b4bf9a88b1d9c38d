// Measures several windows in two scans of the contacts, which come in order of time.
//
// The windows are numbered, and a set of them is a mask of bits. The forward scan finds, for each end of a
// contact, the windows in which it is its node's first contact, and so begins an activation. The backward
// scan finds the windows in which the node meets nobody else later. A contact begins an isolated pair in the
// windows where both hold at both of its ends. Each scan keeps one small record for each node, and masks are
// counted in a histogram that is split into windows only at the end.
#include "temporank/scores/window_statistics.hpp"

#include <array>
#include <limits>

#include "temporank/parallel/sort.hpp"

namespace temporank::scores {
namespace {

using WindowMask = std::uint16_t;
constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();
constexpr float high_strength = 20;
/// The records of nodes are prefetched this many ends early.
constexpr std::size_t ends_ahead = 32;

/// The snapshots [begins[w], ends[w]) of the network make up the current snapshot of window w.
struct WindowBounds {
  explicit WindowBounds(std::span<const std::int64_t> given) {
    lengths.fill(never);
    std::ranges::copy(given, lengths.begin());
  }
  void move_to(std::int64_t snapshot) {
    for (std::size_t w = 0; w < most_windows; ++w) {
      if (snapshot >= begins[w] && snapshot < ends[w]) continue;
      begins[w] = snapshot / lengths[w] * lengths[w];
      ends[w] = begins[w] + lengths[w];
    }
  }
  std::array<std::int64_t, most_windows> lengths{};
  std::array<std::int64_t, most_windows> begins{};
  std::array<std::int64_t, most_windows> ends{};
};

/// Counts masks, and says in the end how many had each window.
class MaskCounts {
 public:
  void add(unsigned mask, std::int64_t count = 1) { _counts[mask] += count; }
  /// Collective.
  double total(const parallel::Comm& comm, std::size_t window) const {
    std::int64_t sum = 0;
    for (std::size_t mask = 0; mask < _counts.size(); ++mask)
      sum += (mask >> window & 1U) != 0 ? _counts[mask] : 0;
    return static_cast<double>(comm.sum(sum));
  }

 private:
  std::vector<std::int64_t> _counts = std::vector<std::int64_t>(std::size_t{1} << most_windows, 0);
};

/// The scans of this rank's contacts. The constructor is collective.
class WindowScan {
 public:
  WindowScan(const network::Network& network, std::span<const std::int64_t> lengths)
      : _network(network),
        _node_map(network.comm),
        _rank(static_cast<std::size_t>(network.comm.rank())),
        _bounds(lengths) {
    scan_forward();
    scan_backward();
    count_pairs();
  }

  MaskCounts activations;
  MaskCounts high_strengths;
  MaskCounts paired;
  double strength = 0;

 private:
  /// Calls `visit` with the record of its node if that end of `block` is local, and prefetches the record of
  /// the end `soon`.
  template <class Record, class Visit>
  [[gnu::always_inline]] void visit_end(const network::ContactBlock& block, std::size_t end, std::size_t soon,
                                        Buffer<Record>& records, Visit visit) const {
    if (soon < block.ends.size())
      __builtin_prefetch(&records[std::min(_node_map.index(block.ends[soon]), records.size() - 1)]);
    if (_node_map.rank_of(block.ends[end]) == _rank) visit(records[_node_map.index(block.ends[end])]);
  }

  void scan_forward() {
    struct Record {
      std::int64_t last = -1;                       // the snapshot of the node's latest contact
      std::array<float, most_windows> strengths{};  // in the snapshots that hold it
      std::array<std::int64_t, 2> padding{};        // fills a cache line
    };
    Buffer<Record> records(_network.nodes.size() + 1, Record{});
    for (const network::ContactBlock& block : _network.blocks) {
      Buffer<WindowMask>& masks = _masks.emplace_back(block.size(), (1U << most_windows) - 1);
      block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t past) {
        _bounds.move_to(snapshot);
        for (std::size_t end = 2 * begin; end < 2 * past; ++end) {
          visit_end(block, end, end + ends_ahead, records, [&](Record& node) {
            strength += block.weight_of(end / 2);
            const auto weight = static_cast<float>(std::min(block.weight_of(end / 2), 2.0 * high_strength));
            unsigned first = 0;
            unsigned rises = 0;
            for (std::size_t w = 0; w < most_windows; ++w) {
              const bool is_first = node.last < _bounds.begins[w];
              const float before = node.strengths[w] * static_cast<float>(!is_first);
              node.strengths[w] = before + weight;
              first |= static_cast<unsigned>(is_first) << w;
              rises |= (static_cast<unsigned>(before <= high_strength) &
                        static_cast<unsigned>(before + weight > high_strength))
                       << w;
            }
            node.last = snapshot;
            activations.add(first);
            if (rises != 0) high_strengths.add(rises);
            masks[end / 2] &= static_cast<WindowMask>(first);
          });
        }
      });
    }
  }

  void scan_backward() {
    struct Record {
      std::int64_t next = never;   // the snapshot of the node's next contact
      std::int64_t other = never;  // that of its next one with another partner than in that
      std::int64_t partner = -1;
    };
    Buffer<Record> records(_network.nodes.size() + 1, Record{});
    for (std::size_t b = _network.blocks.size(); b-- > 0;) {
      const network::ContactBlock& block = _network.blocks[b];
      for (std::size_t s = block.segments.size(); s-- > 0;) {
        const std::int64_t snapshot = block.segments[s].snapshot;
        _bounds.move_to(snapshot);
        for (std::size_t end = 2 * block.segments[s].end, begin = s == 0 ? 0 : 2 * block.segments[s - 1].end;
             end-- > begin;) {
          visit_end(block, end, end - ends_ahead, records, [&](Record& node) {
            const auto partner = static_cast<std::int64_t>(block.ends[end ^ 1U]);
            node = {snapshot, partner == node.partner ? node.other : node.next, partner};
            unsigned alone = 0;
            for (std::size_t w = 0; w < most_windows; ++w)
              alone |= static_cast<unsigned>(node.other >= _bounds.ends[w]) << w;
            _masks[b][end / 2] &= static_cast<WindowMask>(alone);
          });
        }
      }
    }
  }

  /// A contact between two ranks needs the masks of both. They have their common contacts in the same order
  /// (network/distribution.hpp).
  void count_pairs() {
    std::vector<Buffer<WindowMask>> by_peer(static_cast<std::size_t>(_network.comm.size()));
    for (std::size_t b = 0; b < _masks.size(); ++b) {
      const Buffer<input::NodeId>& ends = _network.blocks[b].ends;
      for (std::size_t k = 0; k < _masks[b].size(); ++k) {
        const std::size_t source_owner = _node_map.rank_of(ends[2 * k]);
        const std::size_t target_owner = _node_map.rank_of(ends[2 * k + 1]);
        if (source_owner == target_owner) {
          paired.add(_masks[b][k], 2);
        } else {
          by_peer[source_owner == _rank ? target_owner : source_owner].push_back(_masks[b][k]);
        }
      }
    }
    parallel::Counts counts;
    Buffer<WindowMask> own;
    for (const Buffer<WindowMask>& masks : by_peer) {
      counts.push_back(masks.size());
      append(own, masks.data(), masks.size());
    }
    const Buffer<WindowMask> theirs = parallel::exchange(_network.comm, own, counts, counts);
    for (std::size_t k = 0; k < own.size(); ++k) paired.add(own[k] & theirs[k]);
  }

  const network::Network& _network;
  input::NodeMap _node_map;
  std::size_t _rank;
  WindowBounds _bounds;
  std::vector<Buffer<WindowMask>>
      _masks;  // by block and contact: the windows in which it may begin an isolated pair
};

/// Returns this rank's part of the network's snapshots that have a contact, in ascending order over all
/// ranks. Collective.
Buffer<std::int64_t> sorted_busy_snapshots(const network::Network& network) {
  Buffer<std::int64_t> snapshots;
  for (const network::ContactBlock& block : network.blocks) {
    for (const network::Segment& segment : block.segments) snapshots.push_back(segment.snapshot);
  }
  const auto snapshot = [&](std::size_t k) { return snapshots[k]; };
  snapshots = parallel::route_by_order(network.comm, snapshots.size(), snapshot).send(snapshot);
  std::ranges::stable_sort(snapshots);
  return snapshots;
}

/// Counts the runs of `length` snapshots that hold one of `snapshots`. Collective.
std::int64_t count_busy_windows(const parallel::Comm& comm, const Buffer<std::int64_t>& snapshots,
                                std::int64_t length) {
  const std::vector<std::int64_t> lasts =
      comm.gather<std::int64_t>(snapshots.empty() ? -1 : snapshots.back());
  const std::int64_t before =
      comm.root() ? -1 : *std::max_element(lasts.begin(), lasts.begin() + comm.rank());
  std::int64_t end = before < 0 ? 0 : (before / length + 1) * length;
  std::int64_t count = 0;
  for (const std::int64_t snapshot : snapshots) {
    if (snapshot < end) continue;
    end = (snapshot / length + 1) * length;
    ++count;
  }
  return comm.sum(count);
}

}  // namespace

std::vector<WindowStatistics> measure_windows(const network::Network& network,
                                              std::span<const Time> windows) {
  const parallel::Comm& comm = network.comm;
  std::vector<std::int64_t> lengths;
  for (const Time window : windows)
    lengths.push_back(static_cast<std::int64_t>(window / network.windows.width));
  const WindowScan scan(network, lengths);
  const Buffer<std::int64_t> busy = sorted_busy_snapshots(network);
  const double strength = comm.sum(scan.strength);
  std::vector<WindowStatistics> statistics;
  for (std::size_t w = 0; w < windows.size(); ++w) {
    const double activations = scan.activations.total(comm, w);
    statistics.push_back({windows[w], (network.windows.count - 1) / lengths[w] + 1,
                          count_busy_windows(comm, busy, lengths[w]), static_cast<double>(network.contacts),
                          strength / activations, scan.paired.total(comm, w) / activations,
                          scan.high_strengths.total(comm, w) / activations});
  }
  return statistics;
}

std::vector<Time> standard_windows() {
  std::vector<Time> windows;
  for (Time window = 1; window < one_second; window *= 10) windows.push_back(window);
  for (const int seconds : {1, 5, 20, 60, 300, 1200, 3600, 6 * 3600})
    windows.push_back(Time{seconds} * one_second);
  for (const int days : {1, 2, 7, 28, 91}) windows.push_back(Time{days} * one_day);
  for (Time window = Time{365} * one_day; window < time_limit; window *= 10) windows.push_back(window);
  return windows;
}

std::vector<Time> candidate_windows(const input::Period& period) {
  std::vector<Time> windows = standard_windows();
  const Time length = period.last - period.first;
  std::erase_if(windows, [&](Time window) { return window < period.resolution || window > length / 2; });
  if (windows.size() > most_windows) windows.erase(windows.begin(), windows.end() - most_windows);
  if (windows.empty()) windows.push_back(period.resolution > 0 ? period.resolution : one_second);
  return windows;
}

const WindowStatistics& suggest_window(const std::vector<WindowStatistics>& statistics) {
  std::size_t k = 0;
  while (k + 1 < statistics.size() && statistics[k].isolated_pairs > 2.0 / 3 &&
         statistics[k + 1].high_strength <= 0.1)
    ++k;
  return statistics[k];
}

}  // namespace temporank::scores
