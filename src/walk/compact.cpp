#include "temporank/walk/snapshots.hpp"

namespace temporank {
namespace {

class Compact final : public Snapshots {
 public:
  Compact(const Network& network, const Steps& steps, std::span<const Odds> odds)
      : _steps(steps), _snapshots(network.windows.count), _pass(network.comm, network.directed, odds) {}

  void forward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    if (begin == 0 && end == _snapshots) {
      for (const Step& step : _steps.steps) _pass.forward(step, x.data());
    } else {
      for (const Step& step : _steps.between(begin, end)) _pass.forward(step, x.data(), Within(begin, end));
    }
  }

  void backward(std::span<double> x, std::int64_t begin, std::int64_t end) override {
    _steps.between(begin, end).for_each_reversed([&](const Step& step) {
      _pass.backward(step, x.data(), Within(begin, end));
    });
  }

 private:
  const Steps& _steps;
  std::int64_t _snapshots;
  Pass<double> _pass;
};

}  // namespace

std::unique_ptr<Snapshots> compact_snapshots(const Network& network, const Steps& steps,
                                             std::span<const Odds> odds) {
  return std::make_unique<Compact>(network, steps, odds);
}

}  // namespace temporank
