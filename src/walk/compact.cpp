// The compact form of `Snapshots`, which runs `Pass` over the stored steps. It holds one `Pass` for each type
// of value, so that their work arrays are reused from cycle to cycle.
#include "temporank/linalg/pack.hpp"
#include "temporank/walk/snapshots.hpp"

namespace temporank::walk {
namespace {

/// Cycles of one vector or of two in one precision. Interleaved vectors have the layout of one vector of
/// `Pack`s.
template <class Real>
class CyclePasses {
 public:
  CyclePasses(const network::Network& network, std::span<const Transition> transitions)
      : _one(network.comm, network.directed, transitions),
        _two(network.comm, network.directed, transitions) {}

  void cycle(const Steps& steps, std::span<Real> x, std::size_t width, const BeforeStep& before_step) {
    for (const Step& step : steps.steps) {
      if (before_step) before_step(step.snapshot);
      if (width == 1) {
        _one.forward(step, reinterpret_cast<linalg::Pack<Real, 1>*>(x.data()));
      } else {
        _two.forward(step, reinterpret_cast<linalg::Pack<Real, 2>*>(x.data()));
      }
    }
  }

 private:
  Pass<linalg::Pack<Real, 1>> _one;
  Pass<linalg::Pack<Real, 2>> _two;
};

class CompactSnapshots final : public Snapshots {
 public:
  CompactSnapshots(const network::Network& network, const Steps& steps,
                   std::span<const Transition> transitions)
      : _steps(steps),
        _pass(network.comm, network.directed, transitions),
        _doubles(network, transitions),
        _floats(network, transitions) {}

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    for (const Step& step : _steps.between(begin, end))
      _pass.forward(step, x.data(), SnapshotFilter(begin, end));
  }

  void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) override {
    _doubles.cycle(_steps, x, width, before_step);
  }
  void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) override {
    _floats.cycle(_steps, x, width, before_step);
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    _steps.between(begin, end).for_each_reversed([&](const Step& step) {
      _pass.backward(step, x.data(), SnapshotFilter(begin, end));
    });
  }

 private:
  const Steps& _steps;
  Pass<double> _pass;  // for ranges of snapshots
  CyclePasses<double> _doubles;
  CyclePasses<float> _floats;
};

}  // namespace

std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions) {
  return std::make_unique<CompactSnapshots>(network, steps, transitions);
}

}  // namespace temporank::walk
