// Writes scores as CSV, best first.
//
// The rows are put in order by a sample sort: each rank receives one range of the order, sorts it and formats
// it, and the root writes the ranks' text in rank order. No rank holds all rows.
#pragma once

#include "temporank/analysis/compare.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::results {

/// Appends a label as one CSV field, quoted if it needs to be. A label that a spreadsheet would evaluate as a
/// formula gets an apostrophe in front, but a signed number such as +7 does not.
void append_label(std::string& text, std::string_view label);

/// Writes a header, and a row for each of the `top` best nodes by `key`, with ties in order of
/// label. A row holds the position from 1 (the field `rank`), the label (`node`) and the `columns`. Numbers
/// have enough digits to be read back exactly. Collective.
void write_scores(const parallel::Comm& comm, const Texts& labels,
                  const std::vector<analysis::Score>& columns, std::span<const double> key, std::int64_t top,
                  storage::TextOutput& output);

}  // namespace temporank::results
