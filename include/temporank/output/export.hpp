// The work of `temporank export`: writes a part of a result file as CSV.
#pragma once

#include "temporank/runtime/report.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::output {

/// What to export. At most one of `at`, `snapshot` and `nodes` is set; if none is, the scores are exported.
struct ExportOptions {
  std::optional<std::int64_t> top;  // how many nodes; by default all for scores, and ten for densities
  std::string at;                   // a time, written like the input's times
  std::int64_t snapshot = 0;        // a snapshot t, from 1; 0 if none is chosen
  std::vector<std::string> nodes;   // the labels whose time series are wanted
  bool uniform_start = false;       // whether to use the walk from a uniform start
  bool changes_only = false;        // whether a time series has only the rows of its changes
  bool after = false;               // whether a snapshot shows the density that it leaves behind
  bool explain = false;  // whether to export the explanation instead, of all its nodes or of `nodes`
  bool groups = false;   // whether to export the sums over the groups instead
  std::string sort_by;   // the column that orders the scores; empty for that of the result
};

/// Reads the result file at `path`, and writes the time series of `options.nodes`, or the highest densities
/// at one time, or the explanation, or the scores of nodes or of groups. Collective.
void export_result(const parallel::Comm& comm, const std::string& path, const ExportOptions& options,
                   storage::TextOutput& output, runtime::Report& report);

/// Writes the scores as Parquet instead. The caller publishes the output. Collective.
void export_parquet(const parallel::Comm& comm, const std::string& path, const ExportOptions& options,
                    storage::Output& output, runtime::Report& report);

}  // namespace temporank::output
