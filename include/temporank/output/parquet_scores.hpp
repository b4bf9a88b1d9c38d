// Writes scores as Parquet, with the columns of the CSV. Rank 0 writes the file, and gets the rows from each
// rank in turn.
#pragma once

#include "temporank/output/sorted_scores.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::output {

/// Writes the file under its temporary name. The caller then publishes the output. Collective.
void write_parquet(const parallel::Comm& comm, const SortedScores& scores, storage::Output& output);

}  // namespace temporank::output
