// Checks the columns that were detected against the values of the sample.
//
// A name or a position is only a guess. If another reading is plausible too, the input is refused, with the
// options for each reading. If the guess is weak but has no rival, it draws a warning. A column that the user
// named is not doubted. The checks are heuristics, and they lean toward refusal, which costs the user one
// option, whereas a misreading gives a wrong ranking.
#pragma once

#include "temporank/input/detect/evidence.hpp"

namespace temporank::input {

/// Checks the source and the target, and warns if they may be two kinds of node (doubt_nodes.cpp).
void doubt_nodes(ColumnChoice& choice, const Evidence& evidence);
/// Checks the time, and that a day has its time of day and a time of day its day (doubt_time.cpp).
void doubt_time(ColumnChoice& choice, const Evidence& evidence);
/// Warns of unused columns that would change the contacts, such as their ends (unused_columns.cpp).
void find_unused_columns(ColumnChoice& choice, const Evidence& evidence);

/// The end of a message for a table whose node columns could not be chosen. It lists the likeliest pairs
/// (doubt_nodes.cpp).
std::string advice_on_nodes(const ColumnChoice& choice);

}  // namespace temporank::input
