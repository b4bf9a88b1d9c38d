// Shows the first rows of the input as they were understood, so that a user can see a wrong column or unit at
// a glance.
#pragma once

#include "temporank/input/contacts/contacts.hpp"

namespace temporank::cli {

/// A table of the first five rows that were kept, after a blank line. Collective.
std::string first_rows_text(const parallel::Comm& comm, const input::Contacts& contacts);

}  // namespace temporank::cli
