// An orthonormal Krylov basis in single precision.
#pragma once

#include "temporank/parallel/buffer.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank {

class Basis {
 public:
  explicit Basis(const Comm& comm) : _comm(comm) {}

  const Buffer<float>& last() const { return _vectors.back(); }

  /// Adds the part of `vector` that is new, and returns its coordinates. Classical Gram-Schmidt stalls near
  /// 1e-4 in single precision; the overlaps turn it into the modified one, with no more passes or messages.
  /// Collective.
  std::vector<double> extend(Buffer<float> vector);

  /// Adds `factor` times the vector with these coordinates to x.
  void combine(const std::vector<double>& coordinates, double factor, Buffer<double>& x) const;

 private:
  Comm _comm;
  std::vector<Buffer<float>> _vectors;
  std::vector<std::vector<double>> _overlaps;  // of each vector with those before it
};

}  // namespace temporank
