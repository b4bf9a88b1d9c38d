// The two laps of `cycle_lanes`. Only the steps near the start times need to treat the lanes separately.
#include "temporank/walk/lanes.hpp"

#include "temporank/base/processor.hpp"

namespace temporank::walk {
namespace {

/// Hooks that apply a snapshot to some lanes only. In the first lap those are the lanes that have started,
/// and in the second those that have not yet come back to their start.
struct LaneFilter : NoHooks {
  Lanes after(std::uint32_t /*node*/, std::int64_t snapshot, const Lanes& old, const Lanes& value) const {
    Lanes result;
    for (std::size_t k = 0; k < Lanes::count; ++k) {
      result.values[k] = (snapshot >= starts[k]) != second_lap ? value.values[k] : old.values[k];
    }
    return result;
  }
  LaneStarts starts;
  bool second_lap;
};

// These two wrappers exist so that the whole of `Pass::forward` is also compiled for wider vector
// instructions.
TEMPORANK_VECTORISED void move_all_lanes(Pass<Lanes>& pass, const Step& step, Lanes* x) {
  pass.forward(step, x);
}

TEMPORANK_VECTORISED void move_some_lanes(Pass<Lanes>& pass, const Step& step, Lanes* x,
                                          const LaneFilter& filter) {
  pass.forward(step, x, filter);
}

}  // namespace

void cycle_lanes(const Walk& walk, const LaneStarts& starts, std::span<Lanes> x) {
  const auto [first, last] = std::ranges::minmax(starts);
  const Steps& steps = walk.steps();
  Pass<Lanes> pass = walk.pass<Lanes>();
  for (const bool second_lap : {false, true}) {
    for (const Step& step : second_lap ? steps.between(0, last) : steps.between(first, walk.snapshots())) {
      // No filter is needed if all of the step's true snapshots lie on this lap's side of every start.
      if (second_lap ? step.snapshot + steps.longest_delay < first : step.snapshot >= last) {
        move_all_lanes(pass, step, x.data());
      } else {
        move_some_lanes(pass, step, x.data(), {{}, starts, second_lap});
      }
    }
  }
}

}  // namespace temporank::walk
