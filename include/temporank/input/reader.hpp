// Reads the user's files into contacts, in whichever format they have.
#pragma once

#include "temporank/input/contacts/format.hpp"

namespace temporank::input {

/// The first of the known formats that recognises `input`.
const Format& format_of(const Input& input);

/// Reads `inputs`, and reports how it understood them. Apart from converted files, they must all have one
/// format unless they are snapshots. The first bad row of the input is refused on all ranks. Collective.
Contacts read_contacts(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                       runtime::Report& report);

/// Merges the nodes of contacts that are in memory, if `options` ask for that. Collective.
Contacts merge_nodes(const parallel::Comm& comm, Contacts contacts, const ReadOptions& options,
                     runtime::Report& report);

}  // namespace temporank::input
