// PETSc's restarted GMRES, preconditioned from the right, on (I - R) d = residual. One restart is one stage.
//
// It starts with a short basis and a diagonal preconditioner, and takes a longer basis and then the aggregate
// Laplacian once the walk proves slow. Two equations are solved as one of twice the length, so they share
// each pass through the snapshots and get the same polynomial. While the basis is short, the passes may be in
// single precision. That changes only the speed, because `Refinement` measures each stage's residual in
// doubles.
#pragma once

#include "temporank/solve/preconditioner.hpp"
#include "temporank/solve/refinement.hpp"

namespace temporank::solve {

/// Takes PETSc's options that start with `-ksp_`. Every method is collective.
class Gmres final : public Method {
 public:
  /// `density` is the current guess of v(1) in `domain`. Keeps references to the first three. `trapped` are
  /// the nodes whose traps have been eliminated, which need no scaling.
  Gmres(const walk::Walk& walk, const Domain& domain, const Buffer<double>& density,
        bool may_use_single_precision = false, std::span<const std::uint32_t> trapped = {});

  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override;

  /// The last stage's correction was M s(A M) r, with the preconditioner M and a polynomial s. This is
  /// |s(0)|, the sum of the inverses of the harmonic Ritz values. A mode whose eigenvalue is below 1 / (2
  /// s(0)) kept at least half of its residual.
  double polynomial_at_zero() const { return _polynomial_at_zero; }
  /// The condition number that the last stage suggests. The Laplacian accounts for the smooth slow modes, and
  /// the polynomial for the others.
  double stage_condition() const {
    return _polynomial_at_zero * _largest_scaling + (_laplacian ? _laplacian->norm() : 0);
  }
  /// The factor by which M lengthens this residual.
  double amplification(const Equation& equation, std::span<const double> residual) const;
  /// The KSP type that ran last, which is "gmres" unless the user chose another.
  const std::string& type() const { return _type; }

 private:
  enum class Level { short_basis, long_basis, laplacian };

  void adapt(const Stage& stage, double cycles_expected);
  void set_diagonal(Buffer<double> diagonal);
  void precondition(const Equation& equation, std::span<const double> x, std::span<double> y,
                    std::size_t width) const;
  void solve(std::span<const Stage> stages, Buffer<double>& residuals, Buffer<double>& corrections);

  const walk::Walk& _walk;
  const Domain& _domain;
  const Buffer<double>& _density;
  bool _may_use_single_precision;
  Level _level = Level::short_basis;
  PetscInt _restart;
  Buffer<std::uint32_t> _trapped;
  Buffer<double> _diagonal;
  std::optional<FlowLaplacian> _laplacian;
  double _largest_scaling = 1;  // of `_diagonal`, on any rank
  double _polynomial_at_zero = 0;
  std::string _type = KSPGMRES;
};

/// At most `wanted` vectors for a Krylov basis; fewer if they would take over half of the free memory.
/// Collective.
int krylov_vectors(const walk::Walk& walk, int wanted, std::size_t width = 1);

}  // namespace temporank::solve
