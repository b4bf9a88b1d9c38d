// Scales the weights of u, and sums them exactly.
#include "temporank/walk/teleport_target.hpp"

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

}  // namespace temporank::walk
