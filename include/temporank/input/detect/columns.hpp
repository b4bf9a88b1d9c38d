// Decides which column of a table holds the time, which hold the two nodes, and which hold any weight, end,
// duration or event.
//
// Five kinds of evidence are consulted in order, and each decides only what the earlier ones left open: the
// user's options, the conventions of KONECT files, the names in the header, the folders of the path, and the
// values in the sample. What was detected is then checked against the values (doubts.hpp). Where a doubt
// remains, the input is refused rather than guessed at. column_choice.hpp lists the file of each.
#pragma once

#include "temporank/input/detect/layout.hpp"

namespace temporank::input {

/// Returns a layout whose columns are chosen, but not yet its clock and decimal mark. `sample` must have
/// rows. If the choice is ambiguous, throws a `Failure` that names the option which would settle it.
Layout choose_columns(const Sample& sample, const ReadOptions& options);

/// The text of the given `fields` of `row`, with spaces between them. Fields that the row lacks are left out.
std::string joined(const Cells& row, const TimeFields& fields);

}  // namespace temporank::input
