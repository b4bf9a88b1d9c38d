// Sets up the walk for one q, and lets its rule drive the products of `Snapshots` and of `Pass`.
#include "temporank/walk/walk.hpp"

#include "temporank/base/processor.hpp"
#include "temporank/parallel/groups.hpp"

namespace temporank::walk {
namespace {

/// A directed walk gets the a for which (1 - a)^r = 0.85, so that a cycle has PageRank's usual damping
/// factor.
double default_teleport(const network::Network& network) {
  return network.directed ? -std::expm1(std::log(0.85) / static_cast<double>(network.windows.count)) : 0;
}

Rule make_rule(Dangling dangling, const RuleInputs& inputs) {
  switch (dangling) {
    case Dangling::stay:
      return StayRule(inputs);
    case Dangling::jump:
      return JumpRule(inputs);
  }
  throw std::logic_error("unknown rule for dangling nodes");
}

/// Hooks that apply a snapshot to some lanes only. In the first lap those are the lanes that have started,
/// and in the second those that have not yet come back to their start.
struct LaneFilter : NoHooks {
  Lanes after(std::uint32_t /*node*/, std::int64_t snapshot, const Lanes& old, const Lanes& value) const {
    Lanes result;
    for (std::size_t k = 0; k < Lanes::count; ++k) {
      result.values[k] = (snapshot >= starts[k]) != second_lap ? value.values[k] : old.values[k];
    }
    return result;
  }
  LaneStarts starts;
  bool second_lap;
};

// These two wrappers exist so that the whole of `Pass::forward` is also compiled for wider vector
// instructions.
TEMPORANK_VECTORISED void move_all_lanes(Pass<Lanes>& pass, const Step& step, Lanes* x) {
  pass.forward(step, x);
}

TEMPORANK_VECTORISED void move_some_lanes(Pass<Lanes>& pass, const Step& step, Lanes* x,
                                          const LaneFilter& filter) {
  pass.forward(step, x, filter);
}

}  // namespace

Walk::Walk(const network::Network& network, const Steps& steps, const WalkOptions& options,
           runtime::Report& report)
    : _network(network),
      _steps(steps),
      _sojourn{options.q, options.sojourn_per_snapshot},
      _start(options.periodic ? std::nullopt : std::optional(TeleportTarget(network, options.start_weights))),
      _teleportation(options.teleport.value_or(default_teleport(network))),
      _target(network, options.target_weights),
      _rule(make_rule(options.dangling, {network, steps, _teleportation, _target})),
      _properties(properties_of(options.dangling)),
      _idle(std::visit([](const auto& rule) { return rule.idle(); }, _rule)),
      _components(std::visit([](const auto& rule) { return rule.components(); }, _rule)),
      _form(options.form),
      _transitions(steps.strengths.size()),
      _extended_transitions(network, steps, _sojourn),
      _no_jump_in_cycle(_teleportation.extended_no_jump_probability(snapshots())),
      _jump_in_cycle(_teleportation.extended_jump_probability(snapshots())) {
  std::transform(steps.strengths.begin(), steps.strengths.end(), _transitions.begin(),
                 [&](double s) { return transition_of(_sojourn, s); });
  _snapshots = options.form == MatrixForm::aij ? aij_snapshots(network, steps, _transitions, report)
                                               : compact_snapshots(network, steps, _transitions);
  if (has_inflow()) {
    // Starting from zero, a cycle leaves only the walkers that teleportation brought in.
    _inflow.assign(size(), 0.0);
    advance(_inflow, 0, snapshots());
  }
}

Buffer<double> Walk::uniform() const {
  Buffer<double> x(size(), 1 / static_cast<double>(_network.nodes.total));
  return x;
}

/// The rule sees the interleaved values of a node as one `Pack`.
template <class Real>
void Walk::propagate_packs(std::span<Real> x, std::size_t width, const BeforeStep& before_step) const {
  const auto sweep = [&](const BeforeStep& before) { _snapshots->cycle(x, width, before); };
  linalg::with_packs(x, width, [&](auto packs) {
    std::visit([&](const auto& rule) { rule.forward(packs, 0, snapshots(), before_step, sweep); }, _rule);
  });
}

void Walk::propagate(std::span<double> x, std::size_t width, const BeforeStep& before_step) const {
  const linalg::LogEvent event("Cycle");
  propagate_packs(x, width, before_step);
}

void Walk::propagate(std::span<float> x, std::size_t width, const BeforeStep& before_step) const {
  const linalg::LogEvent event("SingleCycle");
  propagate_packs(x, width, before_step);
}

void Walk::cycle(std::span<double> x, double mass) const {
  propagate(x);
  for (std::size_t i = 0; i < _inflow.size(); ++i) x[i] += mass * _inflow[i];
}

/// A cycle that starts with snapshot s applies the snapshots from s to the last, and then those before s. The
/// lanes therefore make two laps together: one from the earliest start to the end, and one from the beginning
/// to the latest start. In each lap a lane skips the snapshots that belong to its other lap.
void Walk::cycle_lanes(const LaneStarts& starts, std::span<Lanes> x) const {
  const auto [first, last] = std::ranges::minmax(starts);
  Pass<Lanes> step_pass = pass<Lanes>();
  for (const bool second_lap : {false, true}) {
    for (const Step& step : second_lap ? _steps.between(0, last) : _steps.between(first, snapshots())) {
      // No filter is needed if all of the step's true snapshots lie on this lap's side of every start.
      if (second_lap ? step.snapshot + _steps.longest_delay < first : step.snapshot >= last) {
        move_all_lanes(step_pass, step, x.data());
      } else {
        move_some_lanes(step_pass, step, x.data(), {{}, starts, second_lap});
      }
    }
  }
}

void Walk::advance(std::span<double> x, std::int64_t begin, std::int64_t end) const {
  Pass<double> step_pass = pass<double>();
  DensityObserver nobody;
  std::visit([&](const auto& rule) { rule.advance(step_pass, x.data(), begin, end, 1.0, nobody); }, _rule);
}

void Walk::advance(std::span<linalg::Extended> x, std::int64_t begin, std::int64_t end) const {
  const linalg::LogEvent event("ExtendedCycle");
  auto step_pass = extended_pass();
  DensityObserver nobody;
  const linalg::Extended mass(1);
  std::visit([&](const auto& rule) { rule.advance(step_pass, x.data(), begin, end, mass, nobody); }, _rule);
}

/// The product of the snapshots [begin, end) is M + 1 f, where `multiply_row` replaces x by x M, and
/// `inflow_at(node)` is the entry of f. The second term is there only if the walk `has_inflow`.
template <class Inflow>
linalg::Matrix Walk::matrix_of(std::int64_t begin, std::int64_t end, linalg::LinearMap multiply_row,
                               Inflow inflow_at) const {
  const auto multiply = [this, begin, end, inflow_at, inflows = has_inflow()](std::span<double> x) {
    double gain = 0;
    for (std::size_t i = 0; inflows && i < x.size(); ++i) gain += inflow_at(i) * x[i];
    if (inflows) gain = comm().sum(gain);
    const auto sweep = [&](std::int64_t first, std::int64_t past) { _snapshots->backward(x, first, past); };
    std::visit([&](const auto& rule) { rule.backward(x, begin, end, sweep); }, _rule);
    for (std::size_t i = 0; inflows && i < x.size(); ++i) x[i] += gain;
  };
  const auto transposed = [this, row = std::move(multiply_row), inflow_at,
                           inflows = has_inflow()](std::span<double> x) {
    const double mass = inflows ? comm().sum(parallel::sum_of(x)) : 0;
    row(x);
    for (std::size_t i = 0; inflows && i < x.size(); ++i) x[i] += mass * inflow_at(i);
  };
  return linalg::shell_matrix(comm(), size(), linalg::product_of(multiply), linalg::product_of(transposed));
}

linalg::Matrix Walk::snapshot_matrix(std::int64_t snapshot) const {
  const auto multiply_row = [this, snapshot](std::span<double> x) {
    const auto sweep = [&](const BeforeStep& before) {
      if (before) before(snapshot);
      _snapshots->forward(x, snapshot, snapshot + 1);
    };
    std::visit([&](const auto& rule) { rule.forward(x, snapshot, snapshot + 1, {}, sweep); }, _rule);
  };
  return matrix_of(snapshot, snapshot + 1, multiply_row,
                   [this](std::size_t i) { return teleport() * _target[i]; });
}

linalg::Matrix Walk::cycle_matrix() const {
  const auto multiply_row = [this](std::span<double> x) { propagate(x); };
  return matrix_of(0, snapshots(), multiply_row, [this](std::size_t i) { return _inflow[i]; });
}

Buffer<double> aggregate_strength(const network::Network& network, const Steps& steps) {
  const Buffer<std::uint32_t>& contacts = network.nodes.contacts;
  // Without direction or weights, a node's strength is its count of contacts, unless that count has
  // saturated.
  if (!network.directed && !steps.weighted && std::ranges::count(contacts, UINT32_MAX) == 0)
    return {contacts.begin(), contacts.end()};
  Buffer<double> strength(network.nodes.size(), 0.0);
  steps.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t index) {
    strength[node] += steps.strengths[index];
  });
  return strength;
}

}  // namespace temporank::walk
