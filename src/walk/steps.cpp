// The driver that hands this rank's contacts to `StepBuilder`, one round at a time.
#include "temporank/walk/steps.hpp"

#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/walk/relay.hpp"
#include "temporank/walk/step_builder.hpp"

namespace temporank::walk {
namespace {

/// Appends one step for each round in the blocks of `network`. Consecutive segments with one snapshot number
/// are one round, even across blocks. A block is freed once its rounds are built, so the contacts are never
/// all held in both forms. It is collective only so that a signal stops all ranks together.
EndCounts convert_blocks(network::Network& network, Steps& steps, runtime::Report& report) {
  StepBuilder builder(network, steps);
  network::ContactBlocks blocks = std::move(network.blocks);
  std::size_t segments = 0;
  for (const network::ContactBlock& block : blocks) segments += block.segments.size();
  steps.steps.reserve(segments);
  std::vector<ContactRange> ranges;  // the contacts of the round `current` so far
  std::int64_t current = 0;
  std::size_t freed = 0;
  for (std::size_t b = 0; b < blocks.size() && !runtime::stop_requested(); ++b) {
    report.progress("snapshots", static_cast<double>(b) / static_cast<double>(blocks.size()));
    blocks[b].for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (snapshot != current && !ranges.empty()) {
        builder.add(current, ranges);
        ranges.clear();
        for (; freed < b; ++freed) blocks[freed] = {};
      }
      current = snapshot;
      ranges.push_back({&blocks[b], begin, end});
    });
  }
  runtime::stop_if_requested(network.comm);
  if (!ranges.empty()) builder.add(current, ranges);
  return builder.end_counts();
}

}  // namespace

std::int64_t Steps::activations() const {
  std::int64_t count = 0;
  for (const Step& step : steps)
    count += 2 * count_of(step.pairs) + count_of(step.half_edges) + count_of(step.active);
  return count;
}

StepList::Range Steps::between(std::int64_t begin, std::int64_t end) const {
  return {steps, steps.lower_bound(begin - longest_delay), steps.lower_bound(std::max(begin, end))};
}

Steps build_steps(network::Network& network, runtime::Report& report) {
  const runtime::Phase phase(report, "snapshots");
  Steps steps;
  const EndCounts ends = convert_blocks(network, steps, report);
  steps.heaviest_strength = network.comm.max(steps.heaviest_strength);
  steps.lightest_weight = network.comm.min(steps.lightest_weight);
  steps.longest_delay = network.comm.max(steps.longest_delay);
  plan_relays(network.comm, steps.steps, network.directed, least_relayed_peers(network.comm.size()));
  steps.traffic = measure_traffic(network.comm, steps.steps, ends);
  runtime::return_free_memory();
  return steps;
}

}  // namespace temporank::walk
