// The input as the commands that read contacts see it. All is collective.
#pragma once

#include "temporank/bytes/inputs.hpp"
#include "temporank/cli/command.hpp"

namespace temporank::cli {

std::vector<std::string> paths_of(const std::vector<bytes::Input>& inputs);

/// Reads the command's `inputs`.
contacts::Contacts load_contacts(const parallel::Comm& comm, const Command& command,
                                 const std::vector<bytes::Input>& inputs, runtime::Report& report);

/// The command's window and limits, read by the clock of `contacts`. Warns if the times' unit looks wrong.
network::NetworkOptions network_options(const parallel::Comm& comm, const Command& command,
                                        const contacts::Contacts& contacts, runtime::Report& report);

/// "3 self-contacts, 1 bad row", or "none".
std::string dropped_text(const tables::Dropped& dropped, std::int64_t rows_outside);
/// "4, the largest with 120 nodes".
std::string components_text(const network::Nodes& nodes);

}  // namespace temporank::cli
