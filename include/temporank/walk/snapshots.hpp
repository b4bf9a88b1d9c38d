// The snapshots B(t), without teleportation, in either storage form. Every method is collective.
#pragma once

#include <functional>
#include <memory>

#include "temporank/walk/pass.hpp"

namespace temporank::walk {

enum class MatrixForm { compact, aij };

/// Is called before each step of a pass with the step's snapshot, and may change the vector. It may be empty.
using BeforeStep = std::function<void(std::int64_t)>;

class Snapshots {
 public:
  Snapshots() = default;
  Snapshots(const Snapshots&) = delete;
  Snapshots& operator=(const Snapshots&) = delete;
  virtual ~Snapshots() = default;

  /// The row vector x becomes x B(begin) ... B(end - 1), counting snapshots from 0.
  virtual void forward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
  /// The same through all snapshots, for `width` vectors, 1 or 2, whose values are interleaved by node.
  virtual void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) = 0;
  /// The same in single precision, which is faster where a pass waits for memory.
  virtual void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) = 0;
  /// The column vector x becomes B(begin) ... B(end - 1) x.
  virtual void backward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
};

/// Works on `steps` themselves.
std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions);

/// A PETSc matrix for each snapshot, over its active nodes; `-mat_type` applies. `steps` share no rounds.
std::unique_ptr<Snapshots> aij_snapshots(const network::Network& network, const Steps& steps,
                                         std::span<const Transition> transitions, runtime::Report& report);

}  // namespace temporank::walk
