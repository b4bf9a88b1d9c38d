// The effective network as a file: GraphML if its name ends in .graphml, bare `source target weight` rows if
// in .ncol, and otherwise CSV.
#pragma once

#include "temporank/analysis/effective.hpp"
#include "temporank/parallel/output.hpp"

namespace temporank {

/// Refuses labels that the format cannot hold. Collective.
EffectiveSummary write_effective_network(const Walk& walk, const EffectiveOptions& options,
                                         TextOutput& output, Report& report);

}  // namespace temporank
