#include "temporank/solve/gap.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/solve/eigen.hpp"
#include "temporank/solve/gmres.hpp"

namespace temporank::solve {

Gap spectral_gap(const walk::Walk& walk, std::span<const double> v1, std::int64_t max_cycles,
                 runtime::Report& report) {
  const runtime::Phase phase(report, "gap");
  const network::Nodes& nodes = walk.network().nodes;
  const parallel::Groups components(walk.comm(), nodes.component);
  const Domain domain(components, components.sums(v1));
  Buffer<double> x(walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = unit_interval(hash_text(nodes.labels[i], 4));
  domain.shift_to_mass(x);
  std::int64_t cycles = 0;
  const auto deflated = [&](std::span<double> y) {
    walk.propagate(y);
    domain.remove_mass(y, v1);
    ++cycles;
  };
  Gap gap;
  std::int64_t asked = -1;
  bool stopped = false;
  const auto enough = [&](std::complex<double> value, double residual) {
    const double wanted = std::max(1e-5 * (1 - std::abs(value)), 1e-14);
    if (std::exchange(asked, cycles) != cycles) {  // the leading pair is asked about first
      gap.converged = residual <= wanted;
      report.progress("gap", std::log(residual) / std::log(wanted), fmt::format("cycle {}", cycles));
      stopped = walk.comm().any(runtime::stop_requested());
    }
    return residual <= wanted || cycles >= max_cycles || stopped;
  };
  const auto value = leading_eigenpair(
      walk.comm(), {deflated, EPS_LARGEST_MAGNITUDE, krylov_vectors(walk, 30), "gap_", enough}, x);
  runtime::stop_if_requested(walk.comm());
  gap.converged = gap.converged && value;
  gap.second_eigenvalue = value.value_or(1);
  return gap;
}

}  // namespace temporank::solve
