// The model, written out densely and literally on one rank. It shares no code with the library.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace temporank::test {

struct Row {
  std::int64_t snapshot;
  std::string source;
  std::string target;
  double weight = 1;
};
using Table = std::vector<Row>;
using Values = std::map<std::string, double>;

struct Model {
  double q = 0.5;
  bool directed = false;
  double teleport = 0;
  bool jump = false;          // whether the walkers on dangling nodes jump
  Values target = {};         // the weights of u, which is uniform if there are none
  bool per_snapshot = false;  // whether a node with any contact keeps the share q
};

class Reference {
 public:
  /// The first row of the table is in snapshot 0.
  explicit Reference(Table table, const Model& model = {});

  std::int64_t snapshots() const { return _snapshots; }
  Values uniform() const;
  /// x B(t + 1), and B(t + 1) x.
  Values forward(const Values& x, std::int64_t t) const;
  Values backward(const Values& x, std::int64_t t) const;
  /// x through one cycle that starts with snapshot `start`.
  Values cycle(Values x, std::int64_t start = 0) const;
  /// The r densities of a cycle from x.
  std::vector<Values> time_series(const Values& x) const;
  /// The long-run mean from a uniform start, however tight the traps.
  Values v1() const;
  Values temporank() const;
  /// Each node's share of the moves along links in a stationary cycle.
  Values arrivals() const;
  /// PageRank of the aggregate network, by the power method.
  Values pagerank() const;

 private:
  struct Number;
  struct Entry;
  Values target() const;
  /// The weights of snapshot t by source and target, or those of all snapshots if t is negative.
  std::map<std::string, Values> weights_in(std::int64_t t) const;
  std::vector<Entry> entries(std::int64_t t) const;

  Table _table;
  Model _model;
  std::vector<std::string> _labels;
  std::int64_t _snapshots = 0;
};

/// The 1-norm of a - b; infinite if their labels differ.
double apart(const Values& a, const Values& b);
Values mean_of(const std::vector<Values>& all);

}  // namespace temporank::test
