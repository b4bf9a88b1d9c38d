// Writes the HDF5 result of `temporank rank`, whose format is in docs/formats.md. Each rank writes the values
// of its own nodes. The densities v(t) are not kept in memory, so each set of them costs one more pass.
#pragma once

#include "temporank/scores/ranking.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::output {

/// The values of the root attributes `format` and `format_version`.
constexpr const char* result_format = "temporank result";
/// Version 2 adds the rules for densities between changes that --dangling jump and --teleport-to need, and
/// the times of snapshots that calendar windows and --skip-empty need. A result without those is written as
/// version 1, so that earlier releases can read it.
constexpr std::int64_t result_version = 2;

/// How v(t) is stored: as an r x N array, as a list of its changes, or not at all. `automatic` chooses the
/// array if that is small, and the changes otherwise.
enum class Densities { automatic, dense, changes, none };

/// What a result file holds besides the ranking.
struct ResultOptions {
  Densities densities = Densities::automatic;
  std::string command;              // the command line, for the record
  std::vector<std::string> inputs;  // the paths of the input files, for the record
};

/// A result file that is planned before the solve and written after it, so that a run which could not store
/// its result fails early.
class ResultFile {
 public:
  /// Chooses the form of the densities. Refuses a file that is too large for the disk or for the limit on
  /// dense arrays, and followed labels that are not in the network. Keeps references to all its arguments.
  /// Collective.
  ResultFile(const walk::Walk& walk, const scores::RankingOptions& ranking_options,
             const ResultOptions& options, storage::Output& output);
  /// Writes the whole file under its temporary name. The caller then publishes the output. Collective.
  void write(const scores::Ranking& ranking, runtime::Report& report) const;

 private:
  /// Writes v(t) for all nodes and for the followed ones, from v(1) and, if asked for, from a uniform start.
  /// Collective.
  void write_densities(std::span<const double> v1, storage::Hdf5Writer& file, runtime::Report& report) const;

  const walk::Walk& _walk;
  const scores::RankingOptions& _ranking_options;
  const ResultOptions& _options;
  storage::Output& _output;
  Densities _densities;         // never `automatic`
  std::vector<bool> _followed;  // a flag for each node of this rank
};

}  // namespace temporank::output
