// Writes the effective network as a list of links. The file's name chooses the format: GraphML if it ends in
// .graphml, rows of `source target weight` without a header if it ends in .ncol, and CSV otherwise.
#pragma once

#include "temporank/scores/effective.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::output {

/// Computes the effective network, and writes its links as they come. It first refuses labels that the format
/// cannot hold. It finishes `output`, but leaves publishing it to the caller. Collective.
scores::EffectiveSummary write_effective_network(const walk::Walk& walk,
                                                 const scores::EffectiveOptions& options,
                                                 storage::TextOutput& output, runtime::Report& report);

}  // namespace temporank::output
