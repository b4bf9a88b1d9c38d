// Files to contacts, in parallel.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/contacts/inputs.hpp"
#include "temporank/contacts/read_options.hpp"

namespace temporank {

/// Reads text, or one converted contact file, and says what it chose. The first bad row of the input is
/// refused on all ranks. Collective.
Contacts read_contacts(const Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                       Report& report);

}  // namespace temporank
