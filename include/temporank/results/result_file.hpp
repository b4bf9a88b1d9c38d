// Writes the result file. The format is in docs/formats.md.
#pragma once

#include "temporank/analysis/ranking.hpp"

namespace temporank::results {

constexpr const char* result_format = "temporank result";
constexpr std::int64_t result_version = 1;

enum class Densities { automatic, dense, changes, none };

struct ResultOptions {
  Densities densities = Densities::automatic;
  std::vector<std::string> followed;  // labels whose courses are stored whatever `densities` is
  std::string command;
  std::vector<std::string> inputs;
};

class ResultFile {
 public:
  /// Refuses, before any solve, a file that the disk or the limits cannot hold, and unknown labels. Keeps its
  /// arguments by reference. Collective.
  ResultFile(const walk::Walk& walk, const analysis::RankingOptions& ranking, const ResultOptions& options,
             storage::Output& output);
  /// Leaves publishing to the caller. Collective.
  void write(const analysis::Ranking& ranking, runtime::Report& report) const;

 private:
  const walk::Walk& _walk;
  const analysis::RankingOptions& _ranking;
  const ResultOptions& _options;
  storage::Output& _output;
  Densities _densities;
  std::vector<bool> _followed;
};

/// The place of each of `wanted` among all ranks' `labels`. Refuses one that is not there. Collective.
std::vector<std::int64_t> find_labels(const parallel::Comm& comm, const Texts& labels,
                                      const std::vector<std::string>& wanted);

}  // namespace temporank::results
