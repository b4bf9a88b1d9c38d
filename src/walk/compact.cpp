#include "temporank/linalg/pack.hpp"
#include "temporank/walk/snapshots.hpp"

namespace temporank::walk {
namespace {

/// Passes for one vector and for two, in one precision.
template <class Real>
class Passes {
 public:
  Passes(const network::Network& network, std::span<const Transition> transitions)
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

class Compact final : public Snapshots {
 public:
  Compact(const network::Network& network, const Steps& steps, std::span<const Transition> transitions)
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
  Pass<double> _pass;
  Passes<double> _doubles;
  Passes<float> _floats;
};

}  // namespace

std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions) {
  return std::make_unique<Compact>(network, steps, transitions);
}

}  // namespace temporank::walk
