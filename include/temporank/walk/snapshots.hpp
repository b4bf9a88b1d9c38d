// The interface to products with the snapshots B(t), without teleportation, and its two implementations.
//
// The compact form applies the steps directly with `Pass`, and is the default. The AIJ form assembles an
// ordinary PETSc matrix for each snapshot that has a contact, which takes more memory but works with PETSc's
// matrix types. Vectors are this rank's part, and are changed in place. Snapshots are counted from 0.
#pragma once

#include <functional>
#include <memory>

#include "temporank/walk/pass.hpp"

namespace temporank::walk {

/// The implementation that `--matrix` selects.
enum class MatrixForm { compact, aij };

/// A function that is called before each step of a pass with the step's snapshot, and may change the vector.
/// It may be empty.
using BeforeStep = std::function<void(std::int64_t)>;

/// Every product is collective.
class Snapshots {
 public:
  Snapshots() = default;
  Snapshots(const Snapshots&) = delete;
  Snapshots& operator=(const Snapshots&) = delete;
  virtual ~Snapshots() = default;

  /// The row vector x becomes x B(begin) ... B(end - 1).
  virtual void forward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
  /// Multiplies `width` row vectors by all snapshots. `width` is 1 or 2, and value k of node i is `x[width *
  /// i + k]`.
  virtual void cycle(std::span<double> x, std::size_t width, const BeforeStep& before_step) = 0;
  /// Does the same in single precision, which is faster when a pass is limited by memory traffic.
  virtual void cycle(std::span<float> x, std::size_t width, const BeforeStep& before_step) = 0;
  /// The column vector x becomes B(begin) ... B(end - 1) x.
  virtual void backward(std::span<double> x, std::int64_t begin, std::int64_t end) = 0;
};

/// Returns the compact form. It copies nothing, so `steps` and `transitions` must outlive it.
std::unique_ptr<Snapshots> compact_snapshots(const network::Network& network, const Steps& steps,
                                             std::span<const Transition> transitions);

/// Assembles a PETSc matrix for each snapshot, over the nodes that are active in it; `-mat_type` applies. The
/// network must have been built without shared rounds. Collective.
std::unique_ptr<Snapshots> aij_snapshots(const network::Network& network, const Steps& steps,
                                         std::span<const Transition> transitions, runtime::Report& report);

}  // namespace temporank::walk
