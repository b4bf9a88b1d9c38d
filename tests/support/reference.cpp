#include "support/reference.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace temporank::test {
namespace {

double sum_of(const Values& values) {
  double sum = 0;
  for (const auto& [label, value] : values) sum += value;
  return sum;
}

}  // namespace

/// A non-negative number as its logarithm, so that q^s cannot underflow.
struct Reference::Number {
  long double log = -INFINITY;

  static Number of(long double value) { return {std::log(value)}; }
  double value() const { return static_cast<double>(std::exp(log)); }
  Number operator*(Number other) const { return {log + other.log}; }
  Number operator/(Number other) const { return {log - other.log}; }
  void operator+=(Number other) {
    const long double low = std::min(log, other.log);
    log = std::max(log, other.log);
    if (low > log - 50) log += std::log1p(std::exp(low - log));
  }
};

struct Reference::Entry {
  std::size_t from;
  std::size_t to;
  Number chance;
};

Reference::Reference(Table table, const Model& model) : _table(std::move(table)), _model(model) {
  std::set<std::string> labels;
  for (const Row& row : _table) {
    labels.insert({row.source, row.target});
    _snapshots = std::max(_snapshots, row.snapshot + 1);
  }
  _labels.assign(labels.begin(), labels.end());
}

std::vector<Reference::Entry> Reference::entries(std::int64_t t) const {
  const std::size_t n = _labels.size();
  const auto index = [&](const std::string& label) {
    return static_cast<std::size_t>(std::lower_bound(_labels.begin(), _labels.end(), label) -
                                    _labels.begin());
  };
  std::map<std::string, Values> weights = weights_in(t);
  std::vector<double> u;
  for (const auto& [label, share] : target()) u.insert(u.end(), share);
  const Number kept = Number::of(1.0L - _model.teleport);
  std::vector<Entry> all;
  for (std::size_t i = 0; i < n; ++i) {
    long double s = 0;
    for (const auto& [label, w] : weights[_labels[i]]) s += w;
    const Number stay{s == 0 ? 0
                             : (_model.per_snapshot ? 1 : s) * std::log(static_cast<long double>(_model.q))};
    const bool jumps = _model.jump && s == 0;
    if (!jumps) all.push_back({i, i, kept * stay});
    for (const auto& [label, w] : weights[_labels[i]])
      all.push_back({i, index(label), kept * Number::of(-std::expm1(stay.log) * w / s)});
    const long double leaves = jumps ? 1 : _model.teleport;
    for (std::size_t j = 0; j < n && leaves > 0; ++j) all.push_back({i, j, Number::of(leaves * u[j])});
  }
  return all;
}

std::map<std::string, Values> Reference::weights_in(std::int64_t t) const {
  std::map<std::string, Values> weights;
  for (const Row& row : _table) {
    if (t >= 0 && row.snapshot != t) continue;
    weights[row.source][row.target] += row.weight;
    if (!_model.directed) weights[row.target][row.source] += row.weight;
  }
  return weights;
}

Values Reference::target() const {
  if (_model.target.empty()) return uniform();
  Values u;
  for (const std::string& label : _labels)
    u[label] = _model.target.contains(label) ? _model.target.at(label) : 0;
  const double total = sum_of(u);
  for (auto& [label, value] : u) value /= total;
  return u;
}

Values Reference::uniform() const {
  Values x;
  for (const std::string& label : _labels) x[label] = 1 / static_cast<double>(_labels.size());
  return x;
}

Values Reference::forward(const Values& x, std::int64_t t) const {
  Values y;
  for (const Entry& entry : entries(t))
    y[_labels[entry.to]] += x.at(_labels[entry.from]) * entry.chance.value();
  return y;
}

Values Reference::backward(const Values& x, std::int64_t t) const {
  Values y;
  for (const Entry& entry : entries(t))
    y[_labels[entry.from]] += entry.chance.value() * x.at(_labels[entry.to]);
  return y;
}

Values Reference::cycle(Values x, std::int64_t start) const {
  for (std::int64_t t = 0; t < _snapshots; ++t) x = forward(x, (start + t) % _snapshots);
  return x;
}

std::vector<Values> Reference::time_series(const Values& x) const {
  std::vector<Values> all{x};
  for (std::int64_t t = 0; t + 1 < _snapshots; ++t) all.push_back(forward(all.back(), t));
  return all;
}

Values Reference::v1() const {
  const std::size_t n = _labels.size();
  using Square = std::vector<std::vector<Number>>;
  Square p(n, std::vector<Number>(n));
  for (std::size_t i = 0; i < n; ++i) p[i][i] = Number::of(1);
  long double rarest = -100;
  for (std::int64_t t = 0; t < _snapshots; ++t) {
    Square product(n, std::vector<Number>(n));
    for (const Entry& entry : entries(t)) {
      for (std::size_t i = 0; i < n; ++i) product[i][entry.to] += p[i][entry.from] * entry.chance;
      if (std::isfinite(entry.chance.log)) rarest += entry.chance.log;
    }
    p = product;
  }
  // A restart that is rarer than any way through P leaves the long-run mean from a uniform start, and makes
  // the chain irreducible. States are then censored one by one.
  for (auto& row : p) {
    for (Number& chance : row) chance += {rarest};
  }
  for (std::size_t k = n - 1; k > 0; --k) {
    Number leaving;
    for (std::size_t j = 0; j < k; ++j) leaving += p[k][j];
    for (std::size_t i = 0; i < k; ++i) {
      p[i][k] = p[i][k] / leaving;
      for (std::size_t j = 0; j < k; ++j) p[i][j] += p[i][k] * p[k][j];
    }
  }
  std::vector<Number> v(n);
  Number total = v[0] = Number::of(1);
  for (std::size_t k = 1; k < n; ++k) {
    for (std::size_t i = 0; i < k; ++i) v[k] += v[i] * p[i][k];
    total += v[k];
  }
  Values result;
  for (std::size_t i = 0; i < n; ++i) result[_labels[i]] = (v[i] / total).value();
  return result;
}

Values Reference::temporank() const {
  return mean_of(time_series(v1()));
}

Values Reference::arrivals() const {
  Values arrived;
  for (const std::string& label : _labels) arrived[label] = 0;
  const std::vector<Values> series = time_series(v1());
  for (std::int64_t t = 0; t < _snapshots; ++t) {
    for (const auto& [source, links] : weights_in(t)) {
      const double s = sum_of(links);
      for (const auto& [label, w] : links)
        arrived[label] +=
            series[t].at(source) * w * (1 - std::pow(_model.q, _model.per_snapshot ? 1 : s)) / s;
    }
  }
  const double total = sum_of(arrived);
  for (auto& [label, value] : arrived) value /= total;
  return arrived;
}

Values Reference::pagerank() const {
  const std::map<std::string, Values> weights = weights_in(-1);
  const Values u = target();
  Values rank = uniform();
  for (int k = 0; k < 250; ++k) {
    Values next;
    for (const auto& [source, links] : weights) {
      for (const auto& [label, w] : links) next[label] += 0.85 * rank[source] * w / sum_of(links);
    }
    const double rest = 1 - sum_of(next);
    for (const auto& [label, share] : u) next[label] += rest * share;
    rank = next;
  }
  return rank;
}

double apart(const Values& a, const Values& b) {
  double sum = a.size() == b.size() ? 0 : INFINITY;
  for (const auto& [label, value] : a) sum += b.contains(label) ? std::abs(value - b.at(label)) : INFINITY;
  return sum;
}

Values mean_of(const std::vector<Values>& all) {
  Values mean;
  for (const Values& one : all) {
    for (const auto& [label, value] : one) mean[label] += value / static_cast<double>(all.size());
  }
  return mean;
}

}  // namespace temporank::test
