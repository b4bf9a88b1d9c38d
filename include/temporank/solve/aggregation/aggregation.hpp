// Solves for a density on which walkers spread slowly, to a small relative error in every entry.
//
// One pass from the density x measures the flows, and `FlowHierarchy` gives the factors that balance them,
// which are 1 at the answer. The factors correct the errors that are smooth in space, and a second pass damps
// those that are not. Anderson's method then combines these iterations, on the logarithms. The density is
// held with wide exponents, but the work is done in doubles while it fits into those. A flow may still
// underflow there, so the last iteration is always a wide one.
//
// As in accuracy/stationary.hpp, a probe finds out how far a small change can be trusted. Here it is a second
// density, which starts as the first times random factors, and gets the same steps. The logarithms of their
// ratios vanish only if the iteration damps every mode. What remains otherwise marks a trap, which
// aggregation cannot see, because a walker who leaves a node and comes back counts as flow.
#pragma once

#include "temporank/linalg/anderson.hpp"
#include "temporank/solve/accuracy/stationary.hpp"
#include "temporank/solve/aggregation/hierarchy.hpp"

namespace temporank::solve {

/// What aggregation keeps in the checkpoint.
struct AggregationState {
  // The density, as the two parts of a `linalg::WideDouble`.
  Buffer<double> digits;
  Buffer<double> scales;
  Buffer<double> probe;  // the logarithm of the second density over the first
  double reach = 0;      // that of `linalg::Anderson`
  double condition = 0;  // twice the largest reach until the probe had vanished
  void name_members(const auto& name) {
    name("flow_digits", digits);
    name("flow_scales", scales);
    name("flow_probe", probe);
    name("flow_reach", reach);
    name("flow_condition", condition);
  }
};

/// The iteration for one chain. All its methods that are not accessors are collective.
class Aggregation {
 public:
  /// Prepares to solve x = x R on the domain, or x = x R + `source` if the domain is transient. It starts
  /// from the density in `state`, or else from `guess`, and keeps references to the first four arguments. The
  /// result is null if the memory is too small, and it then leaves a note.
  static std::unique_ptr<Aggregation> make(const ReducedChain& chain, const Domain& domain,
                                           CycleBudget& budget, AggregationState& state,
                                           std::span<const double> guess,
                                           std::optional<Buffer<double>> source = {});

  /// Iterates until the estimate of every relative error is within `tolerance`, or as small as doubles allow.
  /// It returns `slow` from time to time if the probe does not vanish, and may then be called again.
  Status run(double tolerance);
  /// The estimate of the largest relative error. It is infinite until the probe has vanished, and an
  /// iteration with wide exponents has confirmed it.
  double error() const { return _error; }
  /// The density with that error. It has the domain's masses unless there is a source.
  Buffer<linalg::Extended> normalised_density() const;
  /// A vector that is large on the nodes that settle most slowly.
  const Buffer<double>& slow_modes() const { return _state.probe; }

  /// Brings the density near the answer, and returns the derivative of its factors by a source of walkers.
  /// That is a fixed linear map, and so can precondition GMRES. It costs no pass, and must not outlive this.
  /// The result is empty if the density does not come near, as the derivative is then of no use.
  std::optional<SmoothCorrection> linearise();

 private:
  Aggregation(const ReducedChain& chain, const Domain& domain, CycleBudget& budget, AggregationState& state,
              std::optional<Buffer<double>> source);

  linalg::WideDouble density(std::size_t node) const {
    return linalg::WideDouble::from(_state.digits[node], _state.scales[node]);
  }
  Buffer<linalg::WideDouble> density() const;
  void set_density(std::size_t node, const linalg::WideDouble& value);
  void start(std::span<const double> guess);
  void build_hierarchy();
  template <class T>
  void cycle(Buffer<T>& x, Flows<T>* flows) const;
  template <class T>
  Buffer<T> improvement(Buffer<T> x, std::vector<Flows<T>>& work) const;
  bool measure_in_doubles(Buffer<double>& change);
  void measure_widely(Buffer<double>& change);
  void centre(std::span<double> logarithms) const;
  void iterate();

  const ReducedChain& _chain;
  const walk::Walk& _walk;
  const Domain& _domain;
  CycleBudget& _budget;
  AggregationState& _state;
  std::optional<Buffer<double>> _source;
  Links _links;
  std::optional<FlowHierarchy> _hierarchy;
  std::vector<Flows<Pair>> _work;  // for `FlowHierarchy::factors`
  linalg::Anderson _anderson;
  bool _wide = false;  // whether to use wide exponents even if the densities fit into doubles
  std::int64_t _iterations = 0;
  double _drift = 0;          // the most that a logarithm can have moved since the hierarchy was built
  double _change = INFINITY;  // the largest change of a logarithm in the last iteration
  double _last_step = 0;      // the most that Anderson's method then added to one
  bool _was_slow = false;     // at the last check of the progress
  double _error = INFINITY;
};

}  // namespace temporank::solve
