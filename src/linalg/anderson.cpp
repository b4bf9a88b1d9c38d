// The least-squares problem is solved by its normal equations, whose entries cost one reduction a step.
#include "temporank/linalg/anderson.hpp"

#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "temporank/linalg/norms.hpp"

namespace temporank::linalg {
namespace {

/// A difference is passed over if no more than this share of its squared length is independent of the later
/// ones. Single precision leaves nothing of a smaller share.
constexpr double least_independent_share = 1e-11;

/// It also starts afresh if c grows by this factor, which shows that c is far from linear.
constexpr double growth_to_restart = 30;

template <class Real>
double local_product(const Buffer<float>& a, const Buffer<Real>& b) {
  std::array<double, 4> sums{};  // Independent sums let the loop vectorise.
  std::size_t i = 0;
  for (; i + sums.size() <= a.size(); i += sums.size()) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += static_cast<double>(a[i + k]) * b[i + k];
  }
  for (; i < a.size(); ++i) sums[0] += static_cast<double>(a[i]) * b[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

void Anderson::restart() {
  _history.clear();
  _has_last = false;
}

void Anderson::remember(const Buffer<double>& change) {
  Difference next{{}, {}, _last_reach, {}};
  if (_history.size() == depth) {
    next.change = std::move(_history.front().change);
    next.image = std::move(_history.front().image);
    _history.pop_front();
  }
  next.change.resize(change.size());
  next.image.resize(change.size());
  for (std::size_t i = 0; i < change.size(); ++i) {
    next.change[i] = static_cast<float>(change[i] - _last_change[i]);
    next.image[i] = static_cast<float>(change[i] - _last_change[i] + _last_step[i]);
  }
  _history.push_back(std::move(next));
}

/// Returns the weights of the differences whose sum comes nearest to `change`.
std::vector<double> Anderson::weights(const Buffer<double>& change) {
  const std::size_t count = _history.size();
  std::vector<double> sums;
  for (const Difference& one : _history) {
    sums.push_back(local_product(one.change, _history.back().change));
    sums.push_back(local_product(one.change, change));
  }
  _comm.reduce(std::span(sums), MPI_SUM);
  // Row k holds the products with the differences up to k, and then the right-hand side.
  std::vector<std::vector<double>> rows(count);
  for (std::size_t k = 0; k < count; ++k) _history[k].products.push_back(sums[2 * k]);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t j = 0; j <= k; ++j) rows[k].push_back(_history[j].products[k - j]);
    rows[k].push_back(sums[2 * k + 1]);
  }
  // The symmetric system is eliminated from the latest difference to the oldest.
  const auto counts = [&](std::size_t k) {
    return rows[k][k] > least_independent_share * _history[k].products[0];
  };
  for (std::size_t k = count; k-- > 0;) {
    for (std::size_t i = 0; i < k && counts(k); ++i) {
      const double factor = rows[k][i] / rows[k][k];
      for (std::size_t j = 0; j <= i; ++j) rows[i][j] -= factor * rows[k][j];
      rows[i].back() -= factor * rows[k].back();
    }
  }
  std::vector<double> result;
  for (std::size_t k = 0; k < count; ++k) {
    const double known = std::inner_product(result.begin(), result.end(), rows[k].begin(), 0.0);
    result.push_back(counts(k) ? (rows[k].back() - known) / rows[k][k] : 0);
  }
  return result;
}

const Buffer<double>& Anderson::step(Buffer<double> change) {
  const double length = two_norm(_comm, change);
  if (++_idle > depth || length > growth_to_restart * _length) restart();
  if (!_has_last || length < _length / 2) {
    _length = length;
    _idle = 0;
  }
  if (std::exchange(_has_last, true)) remember(change);
  const std::vector<double> factors = weights(change);
  _last_step = change;
  _last_reach = 1;
  for (std::size_t k = 0; k < factors.size(); ++k) {
    const float* image = _history[k].image.data();
    for (std::size_t i = 0; i < change.size(); ++i) _last_step[i] -= factors[k] * image[i];
    _last_reach -= factors[k] * _history[k].reach;
  }
  _reach += _last_reach;
  _last_change = std::move(change);
  return _last_step;
}

}  // namespace temporank::linalg
