// Scales the weights of u and sums them exactly, and bounds the errors of the probabilities to teleport.
#include "temporank/walk/teleportation.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/linalg/norms.hpp"

namespace temporank::walk {

TeleportTarget::TeleportTarget(const network::Network& network, const Buffer<double>* weights)
    : _size(network.nodes.size()), _is_uniform(weights == nullptr) {
  const parallel::Comm& comm = network.comm;
  if (weights == nullptr) {
    _local_weight = to_fixed(1) * static_cast<WeightSum>(_size);
  } else {
    const int exponent = std::ilogb(linalg::max_norm(comm, *weights));
    for (std::size_t i = 0; i < _size; ++i) {
      const double scaled = _weights.emplace_back(std::ldexp((*weights)[i], -exponent));
      _local_weight += to_fixed(scaled);
      _rounded_weights += static_cast<double>(to_fixed(scaled)) * fixed_unit != scaled ? 1 : 0;
      _fingerprint += mix(hash_text(network.nodes.labels[i]), std::bit_cast<std::uint64_t>(scaled));
    }
    _rounded_weights = comm.sum(_rounded_weights);
    _fingerprint = comm.sum(_fingerprint);
  }
  WeightSum total = 0;
  for (const WeightSum local : comm.gather(_local_weight)) total += local;
  _extended_scale = linalg::Extended(1) / value_of(total);
  _scale = 1 / static_cast<double>(value_of(total));
}

Buffer<double> TeleportTarget::density() const {
  Buffer<double> u(_size);
  for (std::size_t i = 0; i < _size; ++i) u[i] = (*this)[i];
  return u;
}

linalg::Extended TeleportTarget::value_of(WeightSum sum) const {
  if (sum == 0) return {};
  const long double value = static_cast<long double>(sum) * fixed_unit;
  return linalg::Extended::from(linalg::Bounded::rounded(value, _rounded_weights * fixed_unit), 0);
}

linalg::Extended Teleportation::extended_no_jump_probability(std::int64_t snapshots) const {
  if (!active()) return linalg::Extended(1);
  const long double logarithm =
      std::log1p(-static_cast<long double>(_teleport)) * static_cast<long double>(snapshots);
  return linalg::power_of_two(logarithm / std::log(2.0L), 8 * linalg::Bounded::roundoff);
}

linalg::Extended Teleportation::extended_jump_probability(std::int64_t snapshots) const {
  const long double logarithm =
      std::log1p(-static_cast<long double>(_teleport)) * static_cast<long double>(snapshots);
  return linalg::with_relative_error(linalg::Extended::from({-std::expm1(logarithm)}, 0),
                                     8 * linalg::Bounded::roundoff);
}

}  // namespace temporank::walk
