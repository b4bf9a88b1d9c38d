// The input as the commands that read contacts see it. All is collective.
#pragma once

#include "temporank/cli/command.hpp"
#include "temporank/contacts/inputs.hpp"

namespace temporank {

std::vector<std::string> paths_of(const std::vector<Input>& inputs);

/// Reads the command's `inputs`.
Contacts load_contacts(const Comm& comm, const Command& command, const std::vector<Input>& inputs,
                       Report& report);

/// The command's window and limits, read by the clock of `contacts`. Warns if the times' unit looks wrong.
NetworkOptions network_options(const Comm& comm, const Command& command, const Contacts& contacts,
                               Report& report);

/// "3 self-contacts, 1 bad row", or "none".
std::string dropped_text(const Dropped& dropped, std::int64_t rows_outside);
/// "4, the largest with 120 nodes".
std::string components_text(const Nodes& nodes);

}  // namespace temporank
