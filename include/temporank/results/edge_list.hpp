// The effective network as a file: GraphML if its name ends in .graphml, bare `source target weight` rows if
// in .ncol, and otherwise CSV.
#pragma once

#include "temporank/analysis/effective.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::results {

/// Refuses labels that the format cannot hold. Collective.
analysis::EffectiveSummary write_effective_network(const walk::Walk& walk,
                                                   const analysis::EffectiveOptions& options,
                                                   storage::TextOutput& output, runtime::Report& report);

}  // namespace temporank::results
