// Gives each column its field: from the options, the header and the values, in that order.
#pragma once

#include "temporank/tables/layout.hpp"

namespace temporank::tables {

/// A layout without its clock and decimal mark. Throws a `Failure`, naming the option, where it is ambiguous.
Layout choose_columns(const Sample& sample, const ReadOptions& options);

/// The text of a row's `fields`, with blanks between.
std::string joined(const Cells& row, const TimeFields& fields);

}  // namespace temporank::tables
