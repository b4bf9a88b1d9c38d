// Each operation takes the sums of the groups over all ranks, and then works on segments of consecutive nodes
// of one group.
#include "temporank/solve/domain.hpp"

#include <cmath>

namespace temporank::solve {

std::int64_t Domain::count_nodes(const parallel::Comm& comm) const {
  std::int64_t nodes = 0;
  for (std::size_t group = 0; group < _mass.size(); ++group)
    nodes += _groups.leads(group) && _mass[group] > 0 ? _groups.size(group) : 0;
  return comm.sum(nodes);
}

void Domain::mask(std::span<double> x) const {
  _groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    if (_mass[group] == 0) std::fill(x.data() + begin, x.data() + end, 0.0);
  });
}

void Domain::normalise(std::span<double> x) const {
  const Buffer<double> sums = _groups.sums(x);
  _groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    const double factor = _mass[group] / sums[group];
    if (factor > 0 && std::isfinite(factor)) {
      for (std::size_t i = begin; i < end; ++i) x[i] *= factor;
    } else {
      std::fill(x.data() + begin, x.data() + end, _mass[group] / static_cast<double>(_groups.size(group)));
    }
  });
}

void Domain::normalise(std::span<linalg::Extended> x) const {
  const Buffer<linalg::Extended> sums = _groups.sums_of([&](std::size_t i) { return x[i]; });
  _groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    const linalg::Extended factor =
        sums[group].is_zero() ? linalg::Extended() : linalg::Extended(_mass[group]) / sums[group];
    for (std::size_t i = begin; i < end; ++i) x[i] = x[i] * factor;
  });
}

void Domain::shift_to_mass(std::span<double> x, double factor) const {
  const Buffer<double> sums = _groups.sums(x);
  _groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    const double shift = (factor * _mass[group] - sums[group]) / static_cast<double>(_groups.size(group));
    for (std::size_t i = begin; i < end; ++i) x[i] += shift;
  });
  mask(x);
}

void Domain::remove_mass(std::span<double> x, std::span<const double> density,
                         std::span<const double> weights) const {
  const Buffer<double> sums =
      weights.empty() ? _groups.sums(x) : _groups.sums_of([&](std::size_t i) { return weights[i] * x[i]; });
  _groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    const double factor = _mass[group] > 0 ? sums[group] / _mass[group] : 0;
    for (std::size_t i = begin; i < end; ++i) x[i] -= factor * density[i];
  });
  mask(x);
}

}  // namespace temporank::solve
