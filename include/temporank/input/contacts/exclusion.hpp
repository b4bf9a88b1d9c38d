// Applies --exclude to contacts that have been read, for the formats whose labels are not known while their
// rows are read. Tables drop such rows as they are parsed (tables/row_filter.hpp).
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// Drops and counts the rows that name one of `labels`. Collective.
void exclude_nodes(const parallel::Comm& comm, const std::vector<std::string>& labels, Contacts& contacts,
                   runtime::Report& report);

/// Warns of each of `labels` that no row named. `rows` has this rank's count for each, or is empty.
/// Collective.
void warn_of_unused_exclusions(const parallel::Comm& comm, const std::vector<std::string>& labels,
                               std::vector<std::int64_t> rows, runtime::Report& report);

}  // namespace temporank::input
