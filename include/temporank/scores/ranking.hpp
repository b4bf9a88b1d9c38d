// Ranks the nodes of a walk: solves for the stationary density v(1), averages it over the cycle to get
// TempoRank, and runs the analyses that were asked for.
//
// An analysis is one file of this folder, which describes it as an `Analysis`, and one line in list.cpp. Its
// option, its columns in all outputs, and what `export`, `plot` and Python know of them come from that.
#pragma once

#include <set>
#include <variant>

#include "temporank/network/shuffle.hpp"
#include "temporank/network/subsets.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/parallel/teams.hpp"
#include "temporank/scores/average.hpp"
#include "temporank/scores/groups.hpp"
#include "temporank/solve/solve.hpp"

namespace temporank::scores {

/// Describes a column of the result, which has one value for each node.
struct Column {
  enum class Kind {
    share,   // It can be compared with 1/N, and larger is better.
    amount,  // Larger is better.
    low,     // Smaller is better.
    detail   // It does not rank the nodes.
  };
  /// The briefest output that has the column. Each of these has the columns of those before it.
  enum class Shown { table, csv, file };

  std::string name;
  std::string title = {};  // what figures call it; mathematics stands between dollar signs
  Kind kind = Kind::share;
  Shown shown = Shown::csv;
  int digits = 0;         // in the table; 0 for scientific notation
  std::string ties = {};  // the column that orders equal values, if any
};

/// A view of a column's values for this rank's nodes. They are either real or whole.
struct Score {
  double operator[](std::size_t node) const {
    return whole.empty() ? values[node] : static_cast<double>(whole[node]);
  }
  std::size_t size() const { return values.size() + whole.size(); }
  /// Returns keys whose descending order puts the best node first, and any value that is not finite last.
  Buffer<double> sort_keys() const;

  Column column;
  std::span<const double> values;
  std::span<const std::int64_t> whole = {};
  bool is_whole = false;  // which a rank without nodes could not tell from the spans
};

/// Returns keys whose descending order is that of the column `name` of `scores`, and for equal values that of
/// the column that breaks its ties. Collective.
Buffer<double> sort_keys(const parallel::Comm& comm, const std::vector<Score>& scores,
                         const std::string& name);

/// Views of all scores of a ranking, and of the labels of its nodes, which is all that tables need. The ranks
/// that had no part in the ranking have no nodes.
struct NamedScores {
  /// The scores that an output shows.
  std::vector<Score> shown_in(Column::Shown output) const;
  /// The `count` best nodes by the column `name`, on all ranks. Collective.
  std::vector<parallel::Ranked> best(const std::string& name, std::size_t count) const;

  parallel::Comm comm;
  const Texts& labels;
  std::vector<Score> columns;
};

/// How to solve, and which analyses to add.
struct RankingOptions {
  /// Two scores count as equal if they differ by less than this share. Otherwise the solver's error would
  /// decide which of them is larger.
  double tie() const { return std::clamp(100 * solve.tolerance, 1e-12, 1e-4); }

  solve::SolveOptions solve;
  std::set<std::string> analyses = {};  // by `Analysis::option`
  std::string sort_by = "temporank";    // the column that orders the nodes in all outputs
  std::size_t top = 10;                 // how many nodes count as the best
  std::uint64_t seed = 1;
  std::int64_t in_strength_samples = 0;  // 0 for the exact mean
  std::int64_t shuffles = 0;
  network::NullModel null_model = network::NullModel::times;
  std::int64_t resamples = 0;
  std::optional<bool> reliability = {};    // by default it is measured if that is cheap
  std::vector<std::string> followed = {};  // labels whose time series are stored, and which are explained
  bool compare = true;                     // whether to compare the scores with their approximations
  std::int64_t rows_in_study = 0;          // of all its periods together, if it has any
  std::int64_t teams = 0;  // the most teams of ranks; 0 leaves that to the size of the network
  /// From so many contacts on, shuffles and resamples are solved by `solve::solve_roughly`. Tests lower it.
  std::int64_t rough_contacts = 1'000'000;
};

/// All results for one walk. Vectors hold a value for each node of this rank. It cannot be copied, because
/// its scores are views of its own arrays.
class Ranking {
 public:
  Ranking() = default;
  Ranking(Ranking&&) = default;
  Ranking& operator=(Ranking&&) = default;

  /// Adds the values of a column of the list, and keeps them.
  void add(std::string_view name, Buffer<double> values);
  void add(std::string_view name, Buffer<std::int64_t> values);
  /// Adds values that live as long as the ranking does.
  void add_view(std::string_view name, std::span<const double> values);
  void add_view(std::string_view name, std::span<const std::int64_t> values);

  /// The scores, in the order of the list.
  std::vector<Score> columns() const;
  bool has(std::string_view name) const { return _scores.contains(name); }
  /// The score of this name, which must have been added.
  const Score& score(const std::string& name) const { return _scores.at(name); }

  NamedScores named(const network::Network& network) const {
    return {network.comm, network.nodes.labels, columns()};
  }

  solve::Solution solution;
  Average average;
  /// What the result file gets besides the columns. The attributes are equal on all ranks. An array is a name
  /// and this rank's part of the values, which are joined in rank order.
  std::map<std::string, std::variant<double, std::int64_t, std::string>> attributes;
  std::map<std::string, std::variant<std::vector<double>, std::vector<std::int64_t>, Texts>> arrays;

 private:
  std::map<std::string, Score, std::less<>> _scores;
  std::vector<Buffer<double>> _reals;
  std::vector<Buffer<std::int64_t>> _wholes;
};

/// What it takes to make the walk again on a changed copy of its network, which is called a replicate. It has
/// only those sources of replicates that the analyses need. Each team has a shuffler and a resampler of its
/// own.
struct Replicator {
  network::NetworkOptions network_options;
  walk::WalkOptions walk_options = {};
  std::optional<parallel::Teams> teams = {};
  /// The labels of this rank's nodes in its team's copy of the network, if there are several teams.
  Texts team_labels = {};
  std::optional<network::Shuffler> shuffler = {};
  std::optional<network::Resampler> resampler = {};
  std::optional<network::Network> undistributed = {};  // to be cut into halves
};

/// What a ranking is computed from.
struct Problem {
  const walk::Walk& walk;
  const RankingOptions& options;
  solve::Checkpoint& checkpoint;
  runtime::Report& report;
  const Replicator* replicator = nullptr;  // needed only by the analyses that rank such copies
  const NodeGroups* groups = nullptr;
};

/// A computation that adds columns, attributes or notes to a ranking.
struct Analysis {
  std::string option;  // the setting that asks for it; empty if it always runs
  std::string help;    // empty unless that setting is a plain flag, which is then declared from this
  std::vector<Column> columns;
  /// It finds the solution, the average and the columns of the analyses before it in `ranking`. Collective.
  void (*run)(const Problem& problem, Ranking& ranking);
};

/// All analyses, in the order in which they run and their columns appear.
const std::vector<Analysis>& analyses();
/// The column of this name. One that the list lacks, as that of a later release, is taken for an amount.
Column column_named(std::string_view name);

/// Checks the solver's error estimate against a residual that was computed by code independent of the
/// solvers. The residual is at most twice the true error, so a larger one shows that the estimate is too low.
/// The residual then replaces the estimate, and the solution may lose its mark of convergence.
void check_error_against_residual(double residual, const solve::SolveOptions& options,
                                  solve::Solution& solution);

/// Computes no more from the solution than the column `sort_by` needs. Collective.
Ranking rank_briefly(const Problem& problem, solve::Solution solution);

/// Computes the ranking, notes what it finds, and warns if the scores say little. A solve that misses the
/// tolerance does not throw, but is marked in `solution`. Collective.
Ranking rank_nodes(const Problem& problem);

}  // namespace temporank::scores
