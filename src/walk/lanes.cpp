#include "temporank/walk/lanes.hpp"

#include "temporank/base/vectorise.hpp"

namespace temporank::walk {
namespace {

/// Moves only the lanes that have started, or in the second lap, only those that have not ended.
struct Started : NoHooks {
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

TEMPORANK_VECTORISED void move_all(Pass<Lanes>& pass, const Step& step, Lanes* x) {
  pass.forward(step, x);
}

TEMPORANK_VECTORISED void move_some(Pass<Lanes>& pass, const Step& step, Lanes* x, const Started& started) {
  pass.forward(step, x, started);
}

}  // namespace

void cycle_lanes(const Walk& walk, const LaneStarts& starts, std::span<Lanes> x) {
  const auto [first, last] = std::ranges::minmax(starts);
  const Steps& steps = walk.steps();
  Pass<Lanes> pass = walk.pass<Lanes>();
  for (const bool second_lap : {false, true}) {
    for (const Step& step : second_lap ? steps.between(0, last) : steps.between(first, walk.snapshots())) {
      if (second_lap ? step.snapshot + steps.longest_delay < first : step.snapshot >= last) {
        move_all(pass, step, x.data());
      } else {
        move_some(pass, step, x.data(), {{}, starts, second_lap});
      }
    }
  }
}

}  // namespace temporank::walk
