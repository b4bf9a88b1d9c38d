#include "temporank/solve/gth.hpp"

#include <array>
#include <cfenv>
#include <numeric>

#include "temporank/base/vectorise.hpp"
#include "temporank/linalg/extended.hpp"

namespace temporank::solve {
namespace {

template <class T>
T stay_probability(double q, double strength) {
  if constexpr (std::is_same_v<T, double>) {
    return std::pow(q, strength);
  } else {
    return linalg::to_wide_double(linalg::power_of_two(strength * std::log2(static_cast<long double>(q)), 0));
  }
}

/// Works on P with one more row, the uniform start, and two more columns: a sink, to which the last node of
/// each closed class is sent, and the time to reach it.
template <class T>
class Elimination {
 public:
  Elimination(const Chain& chain, const ProgressCallback& go_on)
      : _n(chain.nodes), _width(_n + 2), _matrix((_n + 1) * _width, T{}), _escape(_n), _heads_class(_n, 0) {
    form(chain, go_on);
    for (std::size_t first = 0; first < _n && go_on(0.5 + share_done(first)); first += panel)
      eliminate(first, std::min(_n, first + panel));
  }

  std::size_t classes() const {
    return static_cast<std::size_t>(std::count(_heads_class.begin(), _heads_class.end(), 1));
  }

  void fill(std::span<double> density) {
    std::vector<T> weight(_n);  // relative to the head of its class; 0 if transient
    std::vector<T> visits(row(_n), row(_n) + _n);
    std::vector<T> total(_n);
    std::vector<std::size_t> head(_n, _n - 1);
    for (std::size_t i = _n; i-- > 0;) {
      if (_heads_class[i] != 0) head[i] = i;
      weight[i] = _heads_class[i] != 0 ? T{1} : weight[i] / _escape[i];
      visits[i] = visits[i] / _escape[i];
      total[head[i]] = total[head[i]] + weight[i];
      for (std::size_t k = 0; k < i; ++k) {
        const T flow = weight[i] * row(i)[k];
        weight[k] = weight[k] + flow;
        if (flow != T{}) head[k] = head[i];
        visits[k] = visits[k] + visits[i] * row(i)[k];
      }
    }
    for (std::size_t i = 0; i < _n; ++i)
      density[i] = weight[i] == T{} ? 0 : static_cast<double>(weight[i] / total[head[i]] * visits[head[i]]);
  }

  /// The most cycles that a walker expects to take to the sink. An error in P grows by no more than this.
  double longest_time() {
    std::vector<T> time(_n);
    double longest = 0;
    for (std::size_t k = _n; k-- > 0;) {
      time[k] = std::inner_product(row(k) + k + 1, row(k) + _n, time.data() + k + 1, row(k)[_n + 1]);
      longest += static_cast<double>(time[k]);
    }
    return longest;
  }

 private:
  static constexpr std::size_t panel = 32;

  /// Forming P counts as one half of the work, and eliminating as the other.
  double share_done(std::size_t nodes) const {
    return 0.5 * static_cast<double>(nodes) / static_cast<double>(_n);
  }
  T* row(std::size_t i) { return _matrix.data() + i * _width; }

  /// Takes a strip of start nodes at a time through the cycle.
  void form(const Chain& chain, const ProgressCallback& go_on) {
    std::vector<T> stay(chain.arcs.size());
    std::vector<T> move(chain.arcs.size());
    for (std::size_t k = 0; k < chain.arcs.size(); ++k) {
      const Chain::Arc& arc = chain.arcs[k];
      const bool known = k > 0 && arc.strength == chain.arcs[k - 1].strength;
      stay[k] = known ? stay[k - 1] : stay_probability<T>(chain.q, arc.strength);
      move[k] = T{arc.weight / arc.strength} * T{-std::expm1(arc.strength * std::log(chain.q))};
    }
    const std::size_t strip = std::min(_n, panel);
    std::vector<T> x(_n * strip);
    for (std::size_t first = 0; first < _n && go_on(share_done(first)); first += strip) {
      const std::size_t count = std::min(strip, _n - first);
      std::fill(x.begin(), x.end(), T{});
      for (std::size_t i = 0; i < count; ++i) x[(first + i) * strip + i] = T{chain.kept};
      go_through_cycle(chain.arcs, stay, move, strip, x.data());
      for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t j = 0; j < _n; ++j)
          row(first + i)[j] = x[j * strip + i] + T{chain.inflow.empty() ? 0 : chain.inflow[j]};
        row(first + i)[_n + 1] = T{1};
      }
    }
    std::fill_n(row(_n), _n, T{1 / static_cast<double>(_n)});
  }

  void go_through_cycle(const std::vector<Chain::Arc>& arcs, const std::vector<T>& stay,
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

  static void add_scaled(T* __restrict to, const T factor, const T* __restrict from, std::size_t begin,
                         std::size_t end) {
    if (factor == T{}) return;
    for (std::size_t j = begin; j < end; ++j) to[j] = to[j] + factor * from[j];
  }

  /// Eliminates the nodes [first, last).
  void eliminate(std::size_t first, std::size_t last) {
    for (std::size_t k = first; k < last; ++k) {
      T* own = row(k);
      for (std::size_t earlier = first; earlier < k; ++earlier)
        add_scaled(own, own[earlier], row(earlier), earlier + 1, _width);
      _escape[k] = std::accumulate(own + k + 1, own + _n + 1, T{});
      if (_escape[k] == T{}) {
        _heads_class[k] = 1;
        _escape[k] = own[_n] = T{1};
      }
      for (std::size_t j = k + 1; j < _width; ++j) own[j] = own[j] / _escape[k];
    }
    for (std::size_t i = last; i <= _n; ++i) {
      for (std::size_t k = first; k < last; ++k) add_scaled(row(i), row(i)[k], row(k), k + 1, last);
    }
    constexpr std::size_t tile = 8192 / sizeof(T);  // of the panel's rows, which stays in cache
    for (std::size_t begin = last; begin < _width; begin += tile) {
      for (std::size_t i = last; i <= _n; ++i)
        update(row(i), first, last, begin, std::min(_width, begin + tile));
    }
  }

  void update(T* __restrict own, std::size_t first, std::size_t last, std::size_t begin, std::size_t end) {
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
  std::vector<T> _escape;
  std::vector<char> _heads_class;
};

struct Outcome {
  std::size_t classes;
  double longest_time;
};

TEMPORANK_VECTORISED [[gnu::noinline]] Outcome solve_in_doubles(const Chain& chain, std::span<double> density,
                                                                const ProgressCallback& go_on) {
  Elimination<double> elimination(chain, go_on);
  elimination.fill(density);
  return {elimination.classes(), elimination.longest_time()};
}

}  // namespace

double solve_chain(const Chain& chain, std::span<double> density, const ProgressCallback& go_on) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const auto n = static_cast<double>(chain.nodes);
  const double error = 4 * epsilon * (n + std::sqrt(static_cast<double>(chain.arcs.size())));
  std::feclearexcept(FE_UNDERFLOW);
  const Outcome outcome = solve_in_doubles(chain, density, go_on);
  const bool harmless =
      std::fetestexcept(FE_UNDERFLOW) == 0 || (outcome.classes == 1 && outcome.longest_time < 1e200);
  if (harmless && std::abs(std::accumulate(density.begin(), density.end(), 0.0) - 1) < 1e-9) return error;

  if (!go_on(0)) return error;
  Elimination<linalg::WideDouble>(chain, go_on).fill(density);
  // Such a result rests on q^s for large s, which magnifies the rounding of s, or of log q if s is whole.
  double worst = 0;
  for (const Chain::Arc& arc : chain.arcs) {
    const bool exact = arc.weight == std::floor(arc.weight) && arc.strength < 0x1p53;
    worst = std::max(
        worst,
        arc.strength * (exact ? static_cast<double>(std::numeric_limits<long double>::epsilon()) : epsilon));
  }
  return error + (chain.q > 0 ? -4 * worst * std::log(chain.q) : 0);
}

}  // namespace temporank::solve
