// Networks that are too large for the dense reference and for the direct solver, with the default options.
#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The undirected walk at q = 1/2 on the nodes 0 to n - 1, written out sparsely on one rank. It shares no
/// code with the library.
class SparseReference {
 public:
  SparseReference(int nodes, int snapshots) : _nodes(nodes), _contacts(snapshots) {}
  void add(int snapshot, int a, int b) {
    _contacts[snapshot].push_back({a, b});
    table.push_back({snapshot, std::to_string(a), std::to_string(b)});
  }

  /// Takes x through a cycle, and adds the mean of its r densities to `mean` unless that is null.
  void cycle(double* x, double* mean = nullptr) const {
    std::vector<int> strengths(_nodes, 0);
    std::vector<double> moves(_nodes);
    int* strength = strengths.data();  // The tests are not optimised, and pointers are several times faster.
    double* moving = moves.data();
    const double share = 1 / static_cast<double>(_contacts.size());
    for (const std::vector<Contact>& contacts : _contacts) {
      for (int i = 0; mean != nullptr && i < _nodes; ++i) mean[i] += x[i] * share;
      const Contact* end = contacts.data() + contacts.size();
      for (const Contact* c = contacts.data(); c != end; ++c) ++strength[c->a], ++strength[c->b];
      for (const Contact* c = contacts.data(); c != end; ++c) {
        for (const int i : {c->a, c->b}) {
          if (strength[i] == 0) continue;
          const double stay = 1.0 / (1 << strength[i]);
          moving[i] = x[i] * (1 - stay) / strength[i];
          x[i] *= stay;
          strength[i] = 0;
        }
      }
      for (const Contact* c = contacts.data(); c != end; ++c)
        x[c->a] += moving[c->b], x[c->b] += moving[c->a];
    }
  }

  /// The stationary density of a walk that mixes fast, by the power method.
  std::vector<double> iterate() const {
    std::vector<double> x(_nodes, 1.0 / _nodes);
    for (double change = 1; change > 1e-13;) {
      const std::vector<double> before = x;
      cycle(x.data());
      change = 0;
      for (int i = 0; i < _nodes; ++i) change += std::abs(x[i] - before[i]);
    }
    return x;
  }

  /// The stationary density of a walk that moves at most `reach` nodes in a cycle, by banded elimination
  /// without subtraction.
  std::vector<double> eliminate(int reach) const {
    const int width = 2 * reach + 1;
    std::vector<double> band(static_cast<std::size_t>(_nodes) * width, 0.0);
    const auto p = [&, entries = band.data()](int i, int j) -> double& {
      return entries[i * width + j - i + reach];
    };
    // Rows that are `width` apart do not overlap, so one cycle gives them all.
    for (int first = 0; first < width; ++first) {
      std::vector<double> x(_nodes, 0.0);
      for (int i = first; i < _nodes; i += width) x[i] = 1;
      cycle(x.data());
      for (int i = first; i < _nodes; i += width) {
        for (int j = std::max(0, i - reach); j <= std::min(_nodes - 1, i + reach); ++j) p(i, j) = x[j];
      }
    }
    for (int k = _nodes - 1; k > 0; --k) {
      const int low = std::max(0, k - reach);
      int nonzero = low;  // where row k starts; most of the band is empty
      while (p(k, nonzero) == 0) ++nonzero;
      const double leave = std::accumulate(&p(k, low), &p(k, k), 0.0);
      for (int i = low; i < k; ++i) {
        p(i, k) /= leave;
        if (p(i, k) == 0) continue;
        for (int j = nonzero; j < k; ++j) p(i, j) += p(i, k) * p(k, j);
      }
    }
    std::vector<double> x(_nodes, 0.0);
    x[0] = 1;
    for (int k = 1; k < _nodes; ++k) {
      for (int i = std::max(0, k - reach); i < k; ++i) x[k] += x[i] * p(i, k);
    }
    const double total = std::accumulate(x.begin(), x.end(), 0.0);
    for (double& value : x) value /= total;
    return x;
  }

  Table table;

 private:
  struct Contact {
    int a;
    int b;
  };
  int _nodes;
  std::vector<std::vector<Contact>> _contacts;  // by snapshot
};

/// The 1-norm of the difference between this rank's values and those of all nodes by number. Collective.
double distance_from(const Built& built, std::span<const double> own, const std::vector<double>& all) {
  double sum = 0;
  for (std::size_t i = 0; i < own.size(); ++i)
    sum += std::abs(own[i] - all.at(std::stoul(std::string(built.network.nodes.labels[i]))));
  return world().sum(sum);
}

/// Ranks the reference's table, expects both v(1) and TempoRank within the stated error, and returns the name
/// of the solver.
std::string expect_the_density(const SparseReference& reference, std::vector<double> v1) {
  Built built(reference.table);
  EXPECT_EQ(built.network.nodes.largest_component, count_of(v1));
  const scores::Ranking ranking = built.rank();
  const solve::Solution& solution = ranking.solution;
  EXPECT_TRUE(solution.converged) << spelled(solution.failure_reason);
  EXPECT_LE(solution.error_estimate, 1e-8);
  EXPECT_GT(distance_from(built, built.walk.uniform(), v1), 0.01) << "the answer must not be trivial";
  const double allowed = solution.error_estimate + 1e-12;  // the reference has an error too
  EXPECT_LE(distance_from(built, solution.v1, v1), allowed);
  std::vector<double> mean(v1.size(), 0.0);
  reference.cycle(v1.data(), mean.data());
  EXPECT_LE(distance_from(built, ranking.average.temporank, mean), allowed);
  return solution.solver;
}

TEST(Large, AWalkThatMixesFastEqualsThePowerMethod) {
  constexpr int nodes = 50'000;  // from this size on, the basis is compressed and the slow nodes are solved
  constexpr int snapshots = 40;
  SparseReference reference(nodes, snapshots);
  std::mt19937_64 random(hash_text("fast"));
  for (int k = 0; k < 5 * nodes; ++k) {
    const int a = k % nodes;
    reference.add(k == 0 ? 0 : static_cast<int>(random() % snapshots), a,
                  static_cast<int>((a + 1 + random() % (nodes - 1)) % nodes));
  }
  EXPECT_EQ(expect_the_density(reference, reference.iterate()), "cbgmres");
}

TEST(Large, AWalkThatDiffusesGetsAggregationAndEqualsElimination) {
  // The nodes lie on a line, and each meets four of the next ten.
  constexpr int nodes = 6100;
  constexpr int snapshots = 16;
  SparseReference reference(nodes, snapshots);
  std::mt19937_64 random(hash_text("slow"));
  for (int a = 0; a < nodes; ++a) {
    for (const int b : {a + 1, a + 4, a + 9, a + 10}) {
      if (b < nodes) reference.add(b == 1 ? 0 : static_cast<int>(random() % snapshots), a, b);
    }
  }
  EXPECT_EQ(expect_the_density(reference, reference.eliminate(10 * snapshots)), "gmres+aggregation");
}

}  // namespace
}  // namespace temporank::test
