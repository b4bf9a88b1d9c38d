// The snapshots B(t), without teleportation, in either storage form. Every method is collective.
#pragma once

#include <memory>

#include "temporank/walk/pass.hpp"

namespace temporank {

enum class MatrixForm { compact, aij };

class Snapshots {
 public:
  Snapshots() = default;
  Snapshots(const Snapshots&) = delete;
  Snapshots& operator=(const Snapshots&) = delete;
  virtual ~Snapshots() = default;

  /// The row vector x becomes x B(begin) ... B(end - 1), counting snapshots from 0.
  virtual void forward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
  /// The column vector x becomes B(begin) ... B(end - 1) x.
  virtual void backward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
};

/// Works on `steps` themselves.
std::unique_ptr<Snapshots> compact_snapshots(const Network& network, const Steps& steps,
                                             std::span<const Odds> odds);

/// A PETSc matrix for each snapshot, over its active nodes; `-mat_type` applies. `steps` share no rounds.
std::unique_ptr<Snapshots> aij_snapshots(const Network& network, const Steps& steps,
                                         std::span<const Odds> odds);

}  // namespace temporank
