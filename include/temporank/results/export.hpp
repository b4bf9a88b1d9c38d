// Parts of a result file as CSV.
#pragma once

#include "temporank/runtime/report.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::results {

struct ExportOptions {
  std::optional<std::int64_t> top;  // by default all scores, or ten densities
  std::string at;                   // a time, as the input wrote them
  std::int64_t snapshot = 0;        // or t, from 1
  std::vector<std::string> nodes;
  bool uniform_start = false;
  bool changes_only = false;
};

/// The time courses of `nodes`; or the best at one time; or the scores. Collective.
void export_result(const parallel::Comm& comm, const std::string& path, const ExportOptions& options,
                   storage::TextOutput& output, runtime::Report& report);

}  // namespace temporank::results
