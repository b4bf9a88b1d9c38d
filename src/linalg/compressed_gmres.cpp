// The basis vectors u_j are orthogonal, but are stored without being normalised, which saves a sweep over
// each. Their lengths are kept apart, and the Hessenberg matrix is that of the normalised vectors.
// Orthogonalisation is by classical Gram-Schmidt, which suffices for so few vectors. To save memory, the last
// vector of a restart is only in the work vector, and the solver's solution serves as work space until the
// end.
#include "temporank/linalg/compressed_gmres.hpp"

#include <petsc/private/kspimpl.h>

#include <array>
#include <cmath>
#include <numeric>

#include "temporank/base/processor.hpp"
#include "temporank/linalg/petsc.hpp"

namespace temporank::linalg {
namespace {

/// The iterations between restarts. On walks that mix fast, 12 would save about a tenth of the iterations.
constexpr std::size_t basis_length = 5;
/// The sweeps take so many entries of all vectors at a time, so that the vector of doubles stays in the
/// first-level cache.
constexpr std::size_t sweep_entries = 1024;

using Coefficients = std::array<double, basis_length + 1>;

template <class Real>
double dot(const float* a, const Real* b, std::size_t size) {
  std::array<double, 16> lanes{};  // Independent sums let the loop vectorise.
  std::size_t i = 0;
  for (; i + lanes.size() <= size; i += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane)
      lanes[lane] += static_cast<double>(a[i + lane]) * b[i + lane];
  }
  for (; i < size; ++i) lanes[0] += static_cast<double>(a[i]) * b[i];
  return std::accumulate(lanes.begin(), lanes.end(), 0.0);
}

/// Returns this rank's part of the inner products of `w` with the vectors of `basis`.
TEMPORANK_VECTORISED Coefficients project(std::span<const Buffer<float>> basis, std::span<const double> w) {
  Coefficients products{};
  for (std::size_t begin = 0; begin < w.size(); begin += sweep_entries) {
    for (std::size_t k = 0; k < basis.size(); ++k)
      products[k] += dot(&basis[k][begin], &w[begin], std::min(sweep_entries, w.size() - begin));
  }
  return products;
}

/// Adds to `part` a combination of the entries of `basis` from `begin` on.
void add_combination(std::span<double> part, std::span<const Buffer<float>> basis,
                     const Coefficients& factors, std::size_t begin) {
  for (std::size_t k = 0; k < basis.size(); ++k) {
    const float* u = &basis[k][begin];
    const double factor = factors[k];
    for (std::size_t i = 0; i < part.size(); ++i) part[i] += factor * u[i];
  }
}

/// Sets w to `own_factor` times itself, plus a combination of `basis`, and returns the sum of its squares on
/// this rank. It is rounded to floats, and copied to `stored` unless that is null. `stored` may be a vector
/// of `basis`.
TEMPORANK_VECTORISED double combine(std::span<double> w, double own_factor,
                                    std::span<const Buffer<float>> basis, const Coefficients& factors,
                                    float* stored) {
  double squares = 0;
  std::array<float, sweep_entries> unstored{};
  for (std::size_t begin = 0; begin < w.size(); begin += sweep_entries) {
    const std::span<double> part = w.subspan(begin, std::min(sweep_entries, w.size() - begin));
    for (double& value : part) value *= own_factor;
    add_combination(part, basis, factors, begin);
    float* rounded = stored == nullptr ? unstored.data() : stored + begin;
    for (std::size_t i = 0; i < part.size(); ++i) part[i] = rounded[i] = static_cast<float>(part[i]);
    squares += dot(rounded, rounded, part.size());
  }
  return squares;
}

/// Adds a combination of `basis` to `sum`.
TEMPORANK_VECTORISED void accumulate(std::span<float> sum, std::span<const Buffer<float>> basis,
                                     const Coefficients& factors) {
  std::array<double, sweep_entries> part{};
  for (std::size_t begin = 0; begin < sum.size(); begin += sweep_entries) {
    const std::size_t size = std::min(sweep_entries, sum.size() - begin);
    std::copy_n(&sum[begin], size, part.begin());
    add_combination({part.data(), size}, basis, factors, begin);
    for (std::size_t i = 0; i < size; ++i) sum[begin + i] = static_cast<float>(part[i]);
  }
}

/// The least-squares problem of one restart, which Givens rotations keep triangular.
class HessenbergProblem {
 public:
  explicit HessenbergProblem(double residual_norm) { _rhs[0] = residual_norm; }
  std::size_t size() const { return _size; }
  double residual_norm() const { return std::abs(_rhs[_size]); }

  /// Appends a column, and returns false if it depends on those before, or is not a number.
  bool add(Coefficients column) {
    for (std::size_t k = 0; k < _size; ++k) rotate(k, 1, column);
    const double length = std::hypot(column[_size], column[_size + 1]);
    if (!(length > 0) || !std::isfinite(length)) return false;
    _cosines[_size] = column[_size] / length;
    _sines[_size] = column[_size + 1] / length;
    rotate(_size, 1, column);
    rotate(_size, 1, _rhs);
    _columns[_size++] = column;
    return true;
  }

  Coefficients solution() const {
    Coefficients y{};
    for (std::size_t row = _size; row-- > 0;) {
      y[row] = _rhs[row];
      for (std::size_t k = row + 1; k < _size; ++k) y[row] -= _columns[k][row] * y[k];
      y[row] /= _columns[row][row];
    }
    return y;
  }

  /// The residual's coefficients in the normalised basis.
  Coefficients residual() const {
    Coefficients z{};
    z[_size] = _rhs[_size];
    for (std::size_t k = _size; k-- > 0;) rotate(k, -1, z);
    return z;
  }

 private:
  /// Applies rotation k, or its inverse if `sign` is -1.
  void rotate(std::size_t k, double sign, Coefficients& x) const {
    const double upper = _cosines[k] * x[k] + sign * _sines[k] * x[k + 1];
    x[k + 1] = _cosines[k] * x[k + 1] - sign * _sines[k] * x[k];
    x[k] = upper;
  }

  std::size_t _size = 0;
  std::array<Coefficients, basis_length> _columns{};
  Coefficients _rhs{};
  Coefficients _cosines{};
  Coefficients _sines{};
};

/// One solve. Its methods are collective.
class CompressedGmres {
 public:
  CompressedGmres(KSP solver, std::size_t size)
      : _solver(solver),
        _comm(PetscObjectComm(reinterpret_cast<PetscObject>(solver))),
        _work(size),
        _work_vector(vector_over(_comm, _work)),
        _sum(size, 0.0F) {
    solver->data = this;
  }
  CompressedGmres(const CompressedGmres&) = delete;
  CompressedGmres& operator=(const CompressedGmres&) = delete;
  ~CompressedGmres() { _solver->data = nullptr; }

  /// Sums the corrections of the restarts, and applies the preconditioner to that sum at the end.
  void solve() {
    double norm = 0;
    check(VecCopy(_solver->vec_rhs, _work_vector));
    check(VecNorm(_work_vector, NORM_2, &norm));
    check(VecSet(_solver->vec_sol, 0));
    _solver->its = 0;
    if (has_ended(norm)) return;
    _first_norm = norm;
    store(0, 1 / norm, 0, {});
    for (bool ended = false; !ended;) {
      HessenbergProblem& problem = _problem = HessenbergProblem(norm * _lengths[0]);
      while (!ended && problem.size() < basis_length)
        ended = !iterate(problem) || has_ended(problem.residual_norm());
      accumulate(_sum, std::span(_basis).first(problem.size()),
                 for_stored_vectors(problem.solution(), problem.size(), 1 / _first_norm));
      norm = problem.residual_norm();
      if (ended) break;
      // The next restart begins with the residual, scaled to about the length 1 so that it stays in the range
      // of floats.
      const Coefficients residual = for_stored_vectors(problem.residual(), basis_length + 1, 1 / norm);
      store(0, residual[basis_length], basis_length, residual);
    }
    for (std::size_t i = 0; i < _work.size(); ++i) _work[i] = _first_norm * _sum[i];
    check(PCApply(_solver->pc, _work_vector, _solver->vec_sol));
  }

  /// Sets `x` to the solution so far, for a monitor or a test of convergence. It needs a further vector.
  void build_solution(Vec x) const {
    Buffer<double> sum(_sum.begin(), _sum.end());
    for (double& value : sum) value *= _first_norm;
    add_combination(sum, std::span(_basis).first(sum.empty() ? 0 : _problem.size()),
                    for_stored_vectors(_problem.solution(), _problem.size(), 1), 0);
    check(PCApply(_solver->pc, vector_over(_comm, sum), x));
  }

 private:
  /// Reports the residual to the solver's monitors and its test of convergence, and returns whether to stop.
  bool has_ended(double norm) {
    _solver->rnorm = norm;
    check(KSPMonitor(_solver, _solver->its, norm));
    check(_solver->converged(_solver, _solver->its, norm, &_solver->reason, _solver->cnvP));
    if (_solver->reason == KSP_CONVERGED_ITERATING && (_solver->its >= _solver->max_it || !(norm > 0)))
      _solver->reason = KSP_DIVERGED_ITS;
    return _solver->reason != KSP_CONVERGED_ITERATING;
  }

  /// Makes basis vector `index`, and the work vector, as `combine` does from the first `count` vectors.
  void store(std::size_t index, double own_factor, std::size_t count, const Coefficients& factors) {
    if (index < basis_length) _basis[index].resize(_work.size());
    float* stored = index < basis_length ? _basis[index].data() : nullptr;
    _lengths[index] =
        std::sqrt(_comm.sum(combine(_work, own_factor, std::span(_basis).first(count), factors, stored)));
    check(PetscObjectStateIncrease(reinterpret_cast<PetscObject>(static_cast<Vec>(_work_vector))));
    check(PetscLogFlops(static_cast<PetscLogDouble>((2 * count + 3) * _work.size())));
  }

  /// Turns the first `count` coefficients for normalised vectors into those for the stored ones, times
  /// `factor`.
  Coefficients for_stored_vectors(Coefficients coefficients, std::size_t count, double factor) const {
    for (std::size_t k = 0; k < count; ++k) coefficients[k] *= factor / _lengths[k];
    return coefficients;
  }

  /// Does one step of Arnoldi's method from the newest basis vector, which is in the work vector too. Returns
  /// false at a breakdown.
  bool iterate(HessenbergProblem& problem) {
    const std::size_t count = problem.size() + 1;
    Mat matrix = nullptr;
    check(KSPGetOperators(_solver, &matrix, nullptr));
    check(PCApply(_solver->pc, _work_vector, _solver->vec_sol));
    check(MatMult(matrix, _solver->vec_sol, _work_vector));
    ++_solver->its;
    Coefficients column = project(std::span(_basis).first(count), _work);
    check(PetscLogFlops(static_cast<PetscLogDouble>(2 * count * _work.size())));
    _comm.reduce(std::span<double>(column), MPI_SUM);
    column = for_stored_vectors(column, count, 1);
    store(count, 1, count, for_stored_vectors(column, count, -1));
    column[count] = _lengths[count];
    for (double& entry : column) entry /= _lengths[count - 1];
    if (problem.add(column)) return true;
    _solver->reason = KSP_DIVERGED_BREAKDOWN;
    return false;
  }

  KSP _solver;
  parallel::Comm _comm;
  Buffer<double> _work;
  Vector _work_vector;
  Buffer<float> _sum;  // of the restarts' corrections, over the norm of the right-hand side
  std::array<Buffer<float>, basis_length> _basis;
  Coefficients _lengths{};
  HessenbergProblem _problem{0};  // of the current restart
  double _first_norm = 0;
};

PetscErrorCode solve_by_compressed_gmres(KSP solver) {
  return as_callback([&] {
    PetscInt size = 0;
    check(VecGetLocalSize(solver->vec_rhs, &size));
    CompressedGmres(solver, static_cast<std::size_t>(size)).solve();
  });
}

/// Outside a solve, the solver's own solution is the true one. During one it is work space, and free to use.
PetscErrorCode build_compressed_solution(KSP solver, Vec given, Vec* built) {
  return as_callback([&] {
    Vec x = given != nullptr ? given : solver->vec_sol;
    if (solver->data != nullptr) {
      static_cast<const CompressedGmres*>(solver->data)->build_solution(x);
    } else {
      check(VecCopy(solver->vec_sol, x));
    }
    if (built != nullptr) *built = x;
  });
}

}  // namespace

void register_compressed_gmres() {
  check(KSPRegister(compressed_gmres, [](KSP solver) {
    solver->ops->solve = solve_by_compressed_gmres;
    solver->ops->buildsolution = build_compressed_solution;
    solver->ops->setup = [](KSP /*solver*/) { return PetscErrorCode{}; };
    return KSPSetSupportedNorm(solver, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3);
  }));
}

}  // namespace temporank::linalg
