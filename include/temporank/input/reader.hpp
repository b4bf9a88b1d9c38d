// Reads the user's files into contacts, in whichever format they have.
#pragma once

#include "temporank/input/contacts/format.hpp"

namespace temporank::input {

/// The first of the known formats that recognises `input`.
const Format& format_of(const Input& input);

/// Reads `inputs`, which must all have one format unless they are snapshots, and reports how it understood
/// them. The first bad row of the input is refused on all ranks. Collective.
Contacts read_contacts(const parallel::Comm& comm, std::vector<Input> inputs, ReadOptions options,
                       runtime::Report& report);

}  // namespace temporank::input
