// The compact form of `Snapshots`, which runs `Pass` over the stored steps. It holds one `Pass` for each type
// of value, so that their work arrays are reused from cycle to cycle.
#include <tuple>

#include "temporank/linalg/pack.hpp"
#include "temporank/walk/snapshots.hpp"

namespace temporank::walk {
namespace {

/// It holds one `Pass` for each type of value, so that their work arrays are reused from cycle to cycle.
class CompactSnapshots final : public Snapshots {
 public:
  CompactSnapshots(const network::Network& network, const Steps& steps,
                   std::span<const Transition> transitions)
      : _steps(steps),
        _pass(network.comm, network.directed, transitions),
        _cycle_passes(
            {network.comm, network.directed, transitions}, {network.comm, network.directed, transitions},
            {network.comm, network.directed, transitions}, {network.comm, network.directed, transitions}) {}

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    for (const Step& step : _steps.between(begin, end))
      _pass.forward(step, x.data(), SnapshotFilter(begin, end));
  }

  void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }
  void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) override {
    multiply_by_all(x, width, before_step);
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    _steps.between(begin, end).for_each_reversed([&](const Step& step) {
      _pass.backward(step, x.data(), SnapshotFilter(begin, end));
    });
  }

 private:
  template <class Real>
  void multiply_by_all(std::span<Real> x, std::size_t width, const BeforeStep& before_step) {
    linalg::with_packs(x, width, [&]<class Value>(std::span<Value> packs) {
      for (const Step& step : _steps.steps) {
        if (before_step) before_step(step.snapshot);
        std::get<Pass<Value>>(_cycle_passes).forward(step, packs.data());
      }
    });
  }

  const Steps& _steps;
  Pass<double> _pass;  // for ranges of snapshots
  std::tuple<Pass<linalg::Pack<double, 1>>, Pass<linalg::Pack<double, 2>>, Pass<linalg::Pack<float, 1>>,
             Pass<linalg::Pack<float, 2>>>
      _cycle_passes;
};

}  // namespace

std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions) {
  return std::make_unique<CompactSnapshots>(network, steps, transitions);
}

}  // namespace temporank::walk
