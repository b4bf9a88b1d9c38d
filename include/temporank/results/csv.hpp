// Scores as CSV.
#pragma once

#include "temporank/analysis/compare.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::results {

/// Appends a label as one field. One that a spreadsheet would run as a formula gets an apostrophe in front;
/// signed numbers such as +7 do not.
void append_label(std::string& text, std::string_view label);

/// `rank,node,` and the `columns`, for the `top` best by the first column, ties by label. Numbers read back
/// exactly. The ranks sort together, and the root writes. Collective.
void write_scores(const parallel::Comm& comm, const Texts& labels,
                  const std::vector<analysis::Score>& columns, std::int64_t top, storage::TextOutput& output);

}  // namespace temporank::results
