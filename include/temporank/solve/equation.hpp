// The linear equations that the iterative solvers meet.
//
// All have the form x - x R = source, for a row vector x. R applies one cycle: it is P, the reduced chain, or
// a scaled or restricted form of one of them. It is never formed, and each product with it costs one pass.
// `CycleOperator` presents I - R to PETSc, and `Equation` adds the source and says how solutions are
// measured.
#pragma once

#include <array>

#include "temporank/solve/budget.hpp"
#include "temporank/solve/domain.hpp"

namespace temporank::solve {

/// The transpose of I - R as a PETSc matrix, for one vector or for two that share each pass.
///
/// A PETSc vector holds the `width` values of each node side by side, and then one more entry on each rank.
/// That entry stands for a node that walkers never leave: its row and column are 0. `Gmres` reads off there
/// what its polynomial would do to a mode that is too slow to be seen.
class CycleOperator {
 public:
  /// Replaces `width` interleaved vectors x by x R. Collective.
  template <class Real>
  using Cycle = std::function<void(std::span<Real> x, std::size_t width)>;

  /// `single_cycle` is the same map in single precision, and may be empty. Each product counts as a cycle of
  /// `budget`. Collective.
  CycleOperator(const walk::Walk& walk, CycleBudget& budget, const Cycle<double>& cycle,
                const Cycle<float>& single_cycle = {});
  CycleOperator(const CycleOperator&) = delete;
  CycleOperator& operator=(const CycleOperator&) = delete;
  ~CycleOperator() = default;

  const walk::Walk& walk() const { return _walk; }
  CycleBudget& budget() const { return _budget; }
  /// Whether there is a matrix for two vectors. There is none if its size would overflow PETSc's indices.
  bool takes_two() const { return !_matrices[1].empty(); }
  bool has_single_precision() const { return !_single_matrices[0].empty(); }
  /// The matrix for `width` vectors. With `single_precision` the pass works in floats, but the PETSc vectors
  /// still hold doubles.
  Mat matrix(std::size_t width, bool single_precision = false) const {
    return (single_precision ? _single_matrices : _matrices)[width - 1];
  }

  /// Interleaves `value(vector, node)` into the layout of the matrix.
  template <class Value>
  Buffer<double> pack(std::size_t width, Value value) const {
    Buffer<double> packed(width * _walk.size() + 1);
    for (std::size_t i = 0; i < _walk.size(); ++i) {
      for (std::size_t k = 0; k < width; ++k) packed[width * i + k] = value(k, i);
    }
    packed.back() = 0;
    return packed;
  }
  /// Returns x - x R, for an x in the layout of `pack`. It costs a cycle. Collective.
  Buffer<double> multiply(Buffer<double> x, std::size_t width) const;

 private:
  template <class Real>
  linalg::Matrix make_matrix(const Cycle<Real>& cycle, std::size_t width) const;

  const walk::Walk& _walk;
  CycleBudget& _budget;
  std::array<linalg::Matrix, 2> _matrices;  // for one vector, and for two
  std::array<linalg::Matrix, 2> _single_matrices;
};

/// One equation x - x R = source on a domain. Its methods are collective, except for `comm`.
struct Equation {
  /// What x stands for. That decides the norm, and how the mass of x is kept fixed.
  enum class Kind {
    density,    // x has the domain's masses, and there is no source
    probe,      // x has no mass in any group
    relative,   // x is a change of each node's density, as a share of that density
    transient,  // walkers that leave the domain are lost, so R has no eigenvalue 1
  };
  Kind kind;
  const CycleOperator& op;
  const Domain& domain;
  const Buffer<double>& stationary;  // the current guess of the x for which x = x R
  Buffer<double> source = {};        // empty if 0
  Buffer<double> weights = {};       // the mass that a unit of x stands for; empty if that is 1
  /// If set, this makes the source each time that it is needed, which saves its memory. Collective.
  std::function<Buffer<double>()> make_source = {};

  const parallel::Comm& comm() const { return op.walk().comm(); }
  /// Returns the source, which is also the residual of x = 0.
  Buffer<double> right_hand_side() const;
  /// Returns source + x R - x. It costs a cycle.
  Buffer<double> residual(std::span<const double> x) const;
  /// Returns the residual of vector k out of `width`, given the `product` that `CycleOperator::multiply`
  /// returned for them.
  Buffer<double> residual_from(std::span<const double> product, std::size_t width, std::size_t k) const;
  /// Takes the mass of each group out of x. I - R is singular, and no correction can change that part of a
  /// residual. It does nothing for a transient equation, which is not singular.
  void remove_mass(std::span<double> x) const;
  /// Returns the 2-norm for a probe, the largest magnitude for a relative change, and otherwise the 1-norm.
  double norm(std::span<const double> x) const;
};

}  // namespace temporank::solve
