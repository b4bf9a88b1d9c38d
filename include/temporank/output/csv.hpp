// Writes scores as CSV. Each rank formats its own range of the rows, and the root writes the ranks' text in
// order.
#pragma once

#include "temporank/output/sorted_scores.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::output {

/// Appends a label as one CSV field, quoted if it needs to be. A label that a spreadsheet would evaluate as a
/// formula gets an apostrophe in front, but a signed number such as +7 does not.
void append_label(std::string& text, std::string_view label);

/// Writes a header, and for each node its position from 1 (the field `rank`), its label (`node`) and its
/// values. Numbers have enough digits to be read back exactly. Collective.
void write_csv(const SortedScores& scores, storage::TextOutput& output);

}  // namespace temporank::output
