// Solves d (I - R) = residual for a correction d, by PETSc's restarted GMRES with right preconditioning. One
// solve is one stage of `Refinement`, and each iteration costs a cycle.
//
// Most walks mix fast, so it starts cheaply and moves up through three levels as the walk proves slow:
//
// 1. It uses a short basis, and scales each node by the inverse of its probability to move.
// 2. It uses a long basis, and a scaling that allows for walkers which leave a node and come back.
// 3. It adds a `SmoothCorrection` to that scaling, if the caller can make one.
//
// At the first level the passes may be in single precision. That changes only the speed, because `Refinement`
// measures each stage's residual in doubles. A large network then also gets a basis in single precision
// (linalg/compressed_gmres.hpp), and after a first short stage a better scaling of its `SlowNodes`.
//
// Two equations with one operator, the density's and the probe's, are solved as one of twice the length. So
// they share each pass through the snapshots, and get the same polynomial.
#pragma once

#include "temporank/solve/krylov/preconditioner.hpp"
#include "temporank/solve/krylov/refinement.hpp"

namespace temporank::solve {

/// The part of a preconditioner that serves for walkers which spread slowly. Its calls are collective.
struct SmoothCorrection {
  /// Replaces a residual by its correction. Both are shares of the density `weights`, unless that is empty.
  std::function<void(std::span<double> residual, std::span<const double> weights)> apply;
  double norm;  // an estimate of the largest factor between the two, in the 1-norm
};

struct GmresOptions {
  bool may_use_single_precision = false;
  std::span<const std::uint32_t> trapped = {};  // nodes whose traps are eliminated, which need no scaling
  /// Whether the caller turns to another method if the walk is slow. The stages then stay short.
  bool on_trial = false;
  /// Makes the correction for the third level, unless memory is short. It may be empty. Collective.
  std::function<std::optional<SmoothCorrection>()> make_correction = {};
};

/// The method GMRES, with its preconditioner. It takes PETSc's options that start with `-ksp_`. The
/// constructor, `improve`, `use_correction` and `amplification` are collective.
class Gmres final : public Method {
 public:
  /// Keeps references to `walk` and `domain`.
  Gmres(const walk::Walk& walk, const Domain& domain, GmresOptions options = {});

  /// Moves to the third level at once, for a walk that is known to be slow.
  void use_correction(CycleBudget& budget);
  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override;

  /// The last stage's correction was M s(A M) r, where A is the operator, M the preconditioner, r the
  /// residual and s a polynomial. This returns |s(0)|, the sum of the inverses of the harmonic Ritz values. A
  /// mode of A M whose eigenvalue is below 1 / (2 s(0)) kept at least half of its residual.
  double polynomial_at_zero() const { return _polynomial_at_zero; }
  /// The condition number that the last stage suggests. The correction accounts for the smooth slow modes,
  /// and the polynomial for the others.
  double stage_condition() const {
    return _polynomial_at_zero * std::max(_largest_scaling, _largest_slow_scaling) +
           (_correction ? _correction->norm : 0);
  }
  /// The factor by which the preconditioner lengthens this residual, but at least 1.
  double amplification(const Equation& equation, std::span<const double> residual) const;
  /// The KSP types that have run, in order. They are "cbgmres" or "gmres", unless the user chose another.
  const std::vector<std::string>& types() const { return _types; }

 private:
  enum class Level { short_basis, long_basis, correction };

  void adapt(const Stage& stage, double cycles_expected);
  bool uses_single_precision(const Equation& equation) const;
  bool compresses_basis(const Equation& equation) const;
  void use_slow_nodes(std::span<const Stage> stages);
  void use_long_basis(CycleBudget& budget);
  void set_diagonal(Buffer<double> diagonal);
  void precondition(const Equation& equation, std::span<const double> x, std::span<double> y,
                    std::size_t width) const;
  void solve(std::span<const Stage> stages, Buffer<double>& residuals, Buffer<double>& corrections);

  const walk::Walk& _walk;
  const Domain& _domain;
  GmresOptions _options;
  bool _may_use_single_precision;
  Level _level = Level::short_basis;
  PetscInt _restart;         // the length of the basis
  Buffer<double> _diagonal;  // the scaling of each node
  std::optional<SmoothCorrection> _correction;
  double _largest_scaling = 1;  // the largest entry of `_diagonal` on any rank
  std::optional<SlowNodes> _slow_nodes;
  double _largest_slow_scaling = 0;  // on any rank
  int _probe_stages = 0;             // the stages so far in which a probe took part
  double _polynomial_at_zero = 0;
  std::vector<std::string> _types;
};

/// Returns the length for a Krylov basis whose vectors have `width` values for each node. It is `wanted`, or
/// less if that would take over half of the free memory. Memory never cuts it below 4, and it is never more
/// than N. Collective.
int krylov_vectors(const walk::Walk& walk, int wanted, std::size_t width = 1);

}  // namespace temporank::solve
