// The statistics differ only in what they sum over the stretches of a node. Row k stands for v(k + 1).
#include "temporank/scores/average.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/walk/stretches.hpp"

namespace temporank::scores {

Average cycle_average(const walk::Walk& walk, std::span<const double> v1) {
  const auto r = static_cast<double>(walk.snapshots());
  // The first stretches come in no order of nodes. They are listed, as adding them at once would make the
  // pass wait for another cache line.
  Buffer<std::pair<std::uint32_t, float>> firsts;
  firsts.reserve(v1.size());
  Buffer<float> absent(v1.size(), 0.0F);
  const auto add_absent = [&](walk::Stretch stretch) __attribute__((noinline)) {
    if (stretch.ends_with_contact) {
      firsts.emplace_back(stretch.node, stretch.sum(0, stretch.end - 1) / r);
    } else {
      absent[stretch.node] = static_cast<float>(stretch.sum() / r);
    }
  };
  const auto nodes = walk::accumulate_stretches<double>(
      walk, v1, [&](double& sum, const walk::Stretch& stretch) __attribute__((always_inline)) {
        sum += stretch.sum();
        if (stretch.begin == 0 || !stretch.ends_with_contact) [[unlikely]]
          add_absent(stretch);
      });
  for (const auto& [node, share] : std::exchange(firsts, {})) absent[node] += share;
  Buffer<double> x(v1.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].value;
  const double residual = walk.start() ? 0 : linalg::distance(walk.comm(), x, v1);
  Buffer<double> final = walk.start() ? x : Buffer<double>();
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].sums / r;
  return {std::move(x), std::move(absent), residual, std::move(final)};
}

Buffer<double> sum_outside_pauses(const walk::Walk& walk, std::span<const double> v1) {
  const std::vector<network::Pause>& pauses = walk.network().long_pauses;
  std::vector<std::int64_t> paused(1, 0);  // the rows in the first k pauses
  for (const network::Pause& pause : pauses) paused.push_back(paused.back() + pause.end - pause.begin);
  // A stretch starts and ends just after a contact, or with the cycle, so it holds each pause wholly or not
  // at all.
  const auto paused_before = [&](std::int64_t row) {
    return paused[static_cast<std::size_t>(std::ranges::lower_bound(pauses, row, {}, &network::Pause::begin) -
                                           pauses.begin())];
  };
  const auto nodes =
      walk::accumulate_stretches<double>(walk, v1, [&](double& sum, const walk::Stretch& stretch) {
        const std::int64_t left_out = paused_before(stretch.end) - paused_before(stretch.begin);
        sum += stretch.density * static_cast<double>(stretch.end - stretch.begin - left_out);
      });
  Buffer<double> sums(v1.size());
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = nodes[i].sums;
  return sums;
}

Fluctuation cycle_fluctuation(const walk::Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank) {
  struct Sums {
    double squares;
    walk::Peak peak;
  };
  const auto nodes =
      walk::accumulate_stretches<Sums>(walk, v1, [&](Sums& sums, const walk::Stretch& stretch) {
        sums.squares += stretch.squares(temporank[stretch.node]);
        stretch.update(sums.peak);
      });
  Fluctuation result;
  for (const walk::NodeRecord<Sums>& node : nodes) {
    result.deviation.push_back(
        std::sqrt(std::max(0.0, node.sums.squares) / static_cast<double>(walk.snapshots())));
    result.peak.push_back(node.sums.peak.value);
    result.peak_snapshot.push_back(node.sums.peak.row);
  }
  return result;
}

}  // namespace temporank::scores
