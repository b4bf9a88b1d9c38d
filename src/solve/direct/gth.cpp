// The elimination of a component is blocked like a dense LU factorisation, so that most of its work is on
// data in the cache. One template serves both doubles and `linalg::WideDouble`.
#include "temporank/solve/direct/gth.hpp"

#include <array>
#include <cfenv>
#include <numeric>

#include "temporank/base/processor.hpp"
#include "temporank/linalg/extended.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::solve {
namespace {

/// Returns q^strength. The wide type takes it from the logarithm, so that it does not underflow.
template <class T>
T stay_probability(double q, double strength) {
  if constexpr (std::is_same_v<T, double>) {
    return std::pow(q, strength);
  } else {
    return linalg::to_wide_double(linalg::power_of_two(strength * std::log2(static_cast<long double>(q)), 0));
  }
}

/// The GTH elimination of P, for n nodes, in the number type T. The constructor does the elimination.
///
/// The matrix is stored by rows, and is P with one more row and two more columns. Row n is the uniform start.
/// Column n is a sink, and column n + 1 is the expected number of cycles that a move takes, which is 1 at
/// first.
///
/// Nodes are eliminated in ascending order. Eliminating k leaves the walk as it is seen on the later nodes
/// only. Afterwards, row k holds right of the diagonal the probabilities of where a walker goes when it
/// leaves k, and column k holds below the diagonal the probabilities of going to k. If a walker cannot leave
/// k at all, then k is the last node of a closed class, and it is sent to the sink.
template <class T>
class Elimination {
 public:
  Elimination(const Chain& chain, const ProgressCallback& go_on)
      : _n(chain.nodes), _width(_n + 2), _matrix((_n + 1) * _width, T{}), _pivots(_n), _ends_class(_n, 0) {
    form_matrix(chain, go_on);
    for (std::size_t first = 0; first < _n && go_on(0.5 + share_done(first)); first += panel)
      eliminate_panel(first, std::min(_n, first + panel));
  }

  /// The number of closed classes.
  std::size_t classes() const {
    return static_cast<std::size_t>(std::count(_ends_class.begin(), _ends_class.end(), 1));
  }

  /// Computes the density, from the last node to the first. It finds the stationary density of each closed
  /// class, and scales that by the probability that a walker from the uniform start ends in the class.
  void back_substitute(std::span<double> density) {
    // A node's weight is its density relative to the last node of its class, or 0 if it is transient.
    std::vector<T> weight(_n);
    // These are the expected visits from the uniform start. The last node of a class leads to the sink, so
    // its visits are the probability to end in that class.
    std::vector<T> visits(row(_n), row(_n) + _n);
    std::vector<T> total(_n);  // the sum of the weights of a class, at its last node
    std::vector<std::size_t> last_of_class(_n, _n - 1);
    for (std::size_t i = _n; i-- > 0;) {
      if (_ends_class[i] != 0) last_of_class[i] = i;
      weight[i] = _ends_class[i] != 0 ? T{1} : weight[i] / _pivots[i];
      visits[i] = visits[i] / _pivots[i];
      total[last_of_class[i]] = total[last_of_class[i]] + weight[i];
      for (std::size_t k = 0; k < i; ++k) {
        const T flow = weight[i] * row(i)[k];
        weight[k] = weight[k] + flow;
        if (flow != T{}) last_of_class[k] = last_of_class[i];
        visits[k] = visits[k] + visits[i] * row(i)[k];
      }
    }
    for (std::size_t i = 0; i < _n; ++i)
      density[i] = weight[i] == T{}
                       ? 0
                       : static_cast<double>(weight[i] / total[last_of_class[i]] * visits[last_of_class[i]]);
  }

  /// Sums, over all nodes, the expected cycles until a walker reaches the sink, which bounds the longest of
  /// those times. An error in P grows by no more than this factor.
  double time_to_sink_bound() {
    std::vector<T> time(_n);
    double sum = 0;
    for (std::size_t k = _n; k-- > 0;) {
      time[k] = std::inner_product(row(k) + k + 1, row(k) + _n, time.data() + k + 1, row(k)[_n + 1]);
      sum += static_cast<double>(time[k]);
    }
    return sum;
  }

 private:
  /// This many nodes are eliminated together, and this many rows of P are formed together.
  static constexpr std::size_t panel = 32;

  /// Forming P counts as one half of the work, and eliminating as the other.
  double share_done(std::size_t nodes) const {
    return 0.5 * static_cast<double>(nodes) / static_cast<double>(_n);
  }
  T* row(std::size_t i) { return _matrix.data() + i * _width; }

  /// Forms P by taking unit vectors through the cycle, a strip of rows at a time. In `x`, the values of a
  /// node for all rows of the strip are side by side, so each arc works on consecutive numbers.
  void form_matrix(const Chain& chain, const ProgressCallback& go_on) {
    std::vector<T> stay(chain.arcs.size());
    std::vector<T> move(chain.arcs.size());
    for (std::size_t k = 0; k < chain.arcs.size(); ++k) {
      const Chain::Arc& arc = chain.arcs[k];
      const bool same_strength = k > 0 && arc.strength == chain.arcs[k - 1].strength;
      const double power = chain.sojourn.power(arc.strength);
      stay[k] = same_strength ? stay[k - 1] : stay_probability<T>(chain.sojourn.q, power);
      move[k] = T{arc.weight / arc.strength} * T{-std::expm1(power * std::log(chain.sojourn.q))};
    }
    const std::size_t strip = std::min(_n, panel);
    std::vector<T> x(_n * strip);
    for (std::size_t first = 0; first < _n && go_on(share_done(first)); first += strip) {
      const std::size_t count = std::min(strip, _n - first);
      std::fill(x.begin(), x.end(), T{});
      for (std::size_t i = 0; i < count; ++i) x[(first + i) * strip + i] = T{chain.kept};
      if (chain.jumps) {
        apply_cycle_with_jumps(chain, stay, move, strip, x.data());
      } else {
        apply_cycle(chain.arcs, stay, move, strip, x.data());
      }
      for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t j = 0; j < _n; ++j)
          row(first + i)[j] = x[j * strip + i] + T{chain.inflow.empty() ? 0 : chain.inflow[j]};
        row(first + i)[_n + 1] = T{1};
      }
    }
    std::fill_n(row(_n), _n, T{1 / static_cast<double>(_n)});
  }

  /// Takes `strip` interleaved vectors through all snapshots. In each snapshot, it first saves the values of
  /// the active nodes and leaves them the walkers that stay. It then adds the moves along the arcs, from the
  /// saved values.
  void apply_cycle(const std::vector<Chain::Arc>& arcs, const std::vector<T>& stay,
                   const std::vector<T>& move, std::size_t strip, T* x) const {
    std::vector<T> before(_n * strip);
    for (std::size_t begin = 0, end = 0; begin < arcs.size(); begin = end) {
      for (; end < arcs.size() && arcs[end].snapshot == arcs[begin].snapshot; ++end) {
        if (end > begin && arcs[end].source == arcs[end - 1].source) continue;
        const std::size_t source = arcs[end].source * strip;
        const T factor = stay[end];
        for (std::size_t i = 0; i < strip; ++i) x[source + i] = (before[source + i] = x[source + i]) * factor;
      }
      for (std::size_t k = begin; k < end; ++k)
        add_scaled(x + arcs[k].target * strip, move[k], &before[arcs[k].source * strip], 0, strip);
    }
  }

  /// Does the same if dangling nodes jump, for vectors that each sum to 1. As in walk/jump_rule.hpp, a vector
  /// is kept as a sparse term in `x` plus `level` times the weights of u, so a snapshot costs only its arcs.
  void apply_cycle_with_jumps(const Chain& chain, const std::vector<T>& stay, const std::vector<T>& move,
                              std::size_t strip, T* x) const {
    using Target = walk::TeleportTarget;
    const std::vector<Chain::Arc>& arcs = chain.arcs;
    const std::vector<double>& weights = chain.jumps->weights;
    const auto value_of = [](Target::WeightSum sum) {
      return T{static_cast<double>(sum) * Target::fixed_unit};
    };
    Target::WeightSum all_weight = 0;
    for (const double weight : weights) all_weight += Target::to_fixed(weight);
    const T no_teleport{1 - chain.jumps->teleport};

    std::vector<T> before(_n * strip);
    std::vector<T> level(strip);
    std::vector<T> dangling(strip);
    std::vector<std::uint32_t> support(_n);  // the nodes at which the sparse term may be positive
    std::iota(support.begin(), support.end(), 0U);
    const auto take_sparse_term = [&] {
      for (const std::uint32_t node : std::exchange(support, {})) {
        for (std::size_t i = 0; i < strip; ++i)
          dangling[i] = dangling[i] + std::exchange(x[node * strip + i], T{});
      }
    };
    std::int64_t row = 0;
    const auto skip_empty_until = [&](std::int64_t snapshot) {
      if (snapshot == std::exchange(row, snapshot + 1)) return;
      take_sparse_term();
      std::fill(level.begin(), level.end(), T{1} / value_of(all_weight));
    };
    for (std::size_t begin = 0, end = 0; begin < arcs.size(); begin = end) {
      skip_empty_until(arcs[begin].snapshot);
      const auto is_first_of_source = [&](std::size_t k) {
        return k == begin || arcs[k].source != arcs[k - 1].source;
      };
      Target::WeightSum dangling_weight = all_weight;
      for (; end < arcs.size() && arcs[end].snapshot == arcs[begin].snapshot; ++end) {
        if (!is_first_of_source(end)) continue;
        const std::size_t source = arcs[end].source;
        dangling_weight -= Target::to_fixed(weights[source]);
        for (std::size_t i = 0; i < strip; ++i)
          before[source * strip + i] =
              (std::exchange(x[source * strip + i], T{}) + level[i] * T{weights[source]}) * no_teleport;
      }
      for (std::size_t i = 0; i < strip; ++i) dangling[i] = level[i] * value_of(dangling_weight);
      take_sparse_term();
      for (std::size_t i = 0; i < strip; ++i)
        level[i] = (T{chain.jumps->teleport} + dangling[i] * no_teleport) / value_of(all_weight);
      for (std::size_t k = begin; k < end; ++k) {
        const T* from = &before[arcs[k].source * strip];
        if (is_first_of_source(k)) add_scaled(x + arcs[k].source * strip, stay[k], from, 0, strip);
        add_scaled(x + arcs[k].target * strip, move[k], from, 0, strip);
        support.insert(support.end(), {arcs[k].source, arcs[k].target});
      }
    }
    skip_empty_until(chain.jumps->snapshots);
    for (std::size_t j = 0; j < _n; ++j) add_scaled(x + j * strip, T{weights[j]}, level.data(), 0, strip);
  }

  /// Adds `factor` times `from` to `to`, in the columns [begin, end).
  static void add_scaled(T* __restrict to, const T factor, const T* __restrict from, std::size_t begin,
                         std::size_t end) {
    if (factor == T{}) return;
    for (std::size_t j = begin; j < end; ++j) to[j] = to[j] + factor * from[j];
  }

  /// Eliminates the nodes [first, last). All earlier nodes must have been eliminated.
  void eliminate_panel(std::size_t first, std::size_t last) {
    // Each row of the panel is updated by those before it, and is then divided by its pivot.
    for (std::size_t k = first; k < last; ++k) {
      T* own = row(k);
      for (std::size_t earlier = first; earlier < k; ++earlier)
        add_scaled(own, own[earlier], row(earlier), earlier + 1, _width);
      _pivots[k] = std::accumulate(own + k + 1, own + _n + 1, T{});
      if (_pivots[k] == T{}) {
        _ends_class[k] = 1;
        _pivots[k] = own[_n] = T{1};
      }
      for (std::size_t j = k + 1; j < _width; ++j) own[j] = own[j] / _pivots[k];
    }
    // The later rows are updated first in the columns of the panel, which gives their multipliers.
    for (std::size_t i = last; i <= _n; ++i) {
      for (std::size_t k = first; k < last; ++k) add_scaled(row(i), row(i)[k], row(k), k + 1, last);
    }
    // Their other columns are updated a tile at a time, so that this tile of the panel's rows stays in cache.
    constexpr std::size_t tile = 8192 / sizeof(T);
    for (std::size_t begin = last; begin < _width; begin += tile) {
      for (std::size_t i = last; i <= _n; ++i)
        update_row(row(i), first, last, begin, std::min(_width, begin + tile));
    }
  }

  /// Adds the multiples of the panel's rows [first, last) to the row `own`, in the columns [begin, end). This
  /// is the innermost loop. It takes four rows at once, so that `own` is read and written a quarter as often.
  void update_row(T* __restrict own, std::size_t first, std::size_t last, std::size_t begin,
                  std::size_t end) {
    std::size_t k = first;
    for (; k + 4 <= last; k += 4) {
      const std::array<T, 4> c{own[k], own[k + 1], own[k + 2], own[k + 3]};
      if (c == std::array<T, 4>{}) continue;
      const T* __restrict u = row(k);
      const std::size_t w = _width;
      for (std::size_t j = begin; j < end; ++j) {
        own[j] = own[j] + c[0] * u[j] + c[1] * u[w + j] + c[2] * u[2 * w + j] + c[3] * u[3 * w + j];
      }
    }
    for (; k < last; ++k) add_scaled(own, own[k], row(k), begin, end);
  }

  std::size_t _n;
  std::size_t _width;
  Buffer<T> _matrix;
  std::vector<T> _pivots;         // by node: the probability to leave it for a later node or the sink
  std::vector<char> _ends_class;  // by node: 1 if it is the last of a closed class
};

/// What `solve_chain` needs in order to judge whether an underflow did harm.
struct EliminationSummary {
  std::size_t classes;
  double time_to_sink_bound;
};

/// Solves in doubles. It is not inlined, so that its arithmetic stays between the calls that clear and test
/// the underflow flag.
TEMPORANK_VECTORISED [[gnu::noinline]] EliminationSummary solve_in_doubles(const Chain& chain,
                                                                           std::span<double> density,
                                                                           const ProgressCallback& go_on) {
  Elimination<double> elimination(chain, go_on);
  elimination.back_substitute(density);
  return {elimination.classes(), elimination.time_to_sink_bound()};
}

/// Estimates the relative error of q^s for the largest strengths s, on which a result that needs the wide
/// type rests. The power magnifies the rounding of s. If s is a whole number it is exact, and only the
/// rounding of log q in long double is left.
double stay_probability_error(const Chain& chain) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  double worst = 0;
  for (const Chain::Arc& arc : chain.arcs) {
    const bool exact = arc.weight == std::floor(arc.weight) && arc.strength < 0x1p53;
    worst = std::max(
        worst, chain.sojourn.power(arc.strength) *
                   (exact ? static_cast<double>(std::numeric_limits<long double>::epsilon()) : epsilon));
  }
  return chain.sojourn.q > 0 ? -4 * worst * std::log(chain.sojourn.q) : 0;
}

/// Underflow changes an entry of P by about 1e-308 at most. That cannot matter if there is one closed class,
/// and walkers reach the sink in fewer cycles than this.
constexpr double longest_harmless_time = 1e200;
/// A density in doubles whose sum is further from 1 than this has broken down, for example by overflow.
constexpr double largest_sum_error = 1e-9;

}  // namespace

double solve_chain(const Chain& chain, std::span<double> density, const ProgressCallback& go_on) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const auto n = static_cast<double>(chain.nodes);
  // The estimate allows a few roundings for each node that is eliminated, and takes those of forming P to add
  // up like a random walk.
  const double error = 4 * epsilon * (n + std::sqrt(static_cast<double>(chain.arcs.size())));
  std::feclearexcept(FE_UNDERFLOW);
  const EliminationSummary summary = solve_in_doubles(chain, density, go_on);
  const bool harmless = std::fetestexcept(FE_UNDERFLOW) == 0 ||
                        (summary.classes == 1 && summary.time_to_sink_bound < longest_harmless_time);
  if (harmless && std::abs(std::accumulate(density.begin(), density.end(), 0.0) - 1) < largest_sum_error)
    return error;

  if (!go_on(0)) return error;
  Elimination<linalg::WideDouble>(chain, go_on).back_substitute(density);
  return error + stay_probability_error(chain);
}

/// States are eliminated from the last to the second, in place on the matrix of moves, whose zeros are
/// skipped.
std::optional<std::vector<linalg::Extended>> expected_visits(AbsorbingChain chain) {
  const std::size_t n = chain.size();
  std::vector<linalg::Extended> pivots(n);
  // Eliminating state k replaces each move into it by the moves out of it, to earlier states or to
  // absorption.
  for (std::size_t k = n; k-- > 0;) {
    pivots[k] = chain.absorbed[k];
    for (std::size_t j = 0; j < k; ++j) pivots[k] += chain.move(k, j);
    if (pivots[k].is_zero()) return {};
    for (std::size_t i = 0; i < k; ++i) {
      if (chain.move(i, k).is_zero()) continue;
      const linalg::Extended factor = chain.move(i, k) / pivots[k];
      chain.absorbed[i] += factor * chain.absorbed[k];
      for (std::size_t j = 0; j < k; ++j) {
        if (!chain.move(k, j).is_zero()) chain.move(i, j) += factor * chain.move(k, j);
      }
    }
  }
  // The visits to a state are the arrivals from earlier states, divided by the probability to leave it.
  std::vector<linalg::Extended> visits(n);
  for (std::size_t k = 0; k < n; ++k) {
    linalg::Extended arrivals(k == 0 ? 1 : 0);
    for (std::size_t i = 0; i < k; ++i) arrivals += visits[i] * chain.move(i, k);
    visits[k] = arrivals / pivots[k];
  }
  return visits;
}

}  // namespace temporank::solve
