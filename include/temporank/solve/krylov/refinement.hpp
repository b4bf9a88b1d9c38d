// The linear equations of the iterative solvers, and iterative refinement, the outer loop that solves them.
//
// All equations have the form x - x R = source, for a row vector x. R applies one cycle: it is P, the reduced
// chain, or a scaled or restricted form of one of them. It is never formed, and each product with it costs
// one pass. `CycleOperator` presents I - R to PETSc, and `Equation` adds the source and says how solutions
// are measured.
//
// In each stage of `Refinement`, a `Method` proposes a better x in a bounded number of cycles. One more cycle
// then measures the true residual of that x in doubles, so the accuracy of a result never rests on a method's
// own recurrences. Between stages, x is all the state that there is, so that is where checkpoints are saved.
// `Refinement` also keeps the rate of convergence, and notices when the iteration has stalled. The caller
// decides when the residual is small enough.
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

/// What a method is asked about one equation in one stage.
struct Stage {
  const Equation& equation;
  std::span<const double> x;
  Buffer<double>& residual;  // the residual of x; a method may free it, but must put it back
  double reduction;          // the factor by which the residual should fall; more is not needed
  double cycles_expected;    // the cycles still needed at the last stage's rate; 0 at first
  std::function<void(double)> report_reduction;  // takes the factor reached so far, for the progress report
};

/// An iterative method that does the work of one stage.
class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;
  /// Returns a better x for each equation. Only GMRES takes two equations, which must have the same operator.
  /// Collective.
  virtual std::vector<Buffer<double>> improve(std::span<const Stage> stages) = 0;
};

/// The refinement of the solution of one equation.
class Refinement {
 public:
  /// A refinement, and the norm to which its residual should fall.
  struct Goal {
    Refinement* refinement;
    double target;
  };

  /// Works on `x` in place. Measuring its residual costs a cycle, unless `x` is empty, which stands for 0.
  /// `task` names the work in the progress report. Collective.
  Refinement(const Equation& equation, Buffer<double>& x, std::string task);

  /// Does one stage toward one goal, or toward two in the same passes. Returns false if the cycles are used
  /// up or the iteration has stalled. It saves a checkpoint first if one is due. Collective.
  static bool step(Method& method, std::span<const Goal> goals);
  bool step(Method& method, double target) { return step(method, std::array{Goal{this, target}}); }

  /// The cycles that it would take to reach `target` at the last stage's rate, or 0 before the first stage.
  double cycles_expected(double target) const { return _rate == 0 ? 0 : std::log(_norm / target) / _rate; }
  const Buffer<double>& x() const { return _x; }
  const Buffer<double>& residual() const { return _residual; }
  double norm() const { return _norm; }
  /// The largest ratio, in any stage, of the change in x to the change in its residual. It is a lower bound
  /// on the condition number.
  double gain() const { return _gain; }
  bool stalled() const { return _stalled; }

 private:
  void accept(Buffer<double> next, Buffer<double> residual, std::int64_t cycles, double target);
  void record(double norm, double target) const;
  void detect_stagnation(double target);

  const Equation& _equation;
  CycleBudget& _budget;
  Buffer<double>& _x;
  std::string _task;
  Buffer<double> _residual;
  double _norm = 0;
  double _first_norm = 0;
  double _gain = 1;
  double _rate = 0;  // the fall of log(norm) for each cycle of the last stage
  bool _stalled = false;
  std::int64_t _spent = 0;           // the cycles of this equation's stages
  std::int64_t _spent_at_check = 0;  // `_spent` at the last check for stagnation
  double _norm_at_check = 0;         // `_best_norm` at that check
  double _best_norm = 0;
};

}  // namespace temporank::solve
