// What `rank`, `inspect` and `convert` share: reading the contacts, interpreting the options about time, and
// describing what was read.
#pragma once

#include "temporank/cli/command.hpp"
#include "temporank/input/bytes/inputs.hpp"

namespace temporank::cli {

std::vector<std::string> paths_of(const std::vector<input::Input>& inputs);

/// Reads `inputs` with the command's options, and warns of a label that looks like a mistake. Collective.
input::Contacts load_contacts(const parallel::Comm& comm, const Command& command,
                              const std::vector<input::Input>& inputs, runtime::Report& report);

/// Returns the command's network options for each of its windows, with --window, --from and --until
/// interpreted by the clock of `contacts`. Warns if the unit of the times looks wrong. Collective.
std::vector<network::NetworkOptions> network_options(const parallel::Comm& comm, Command command,
                                                     const input::Contacts& contacts,
                                                     runtime::Report& report);

/// Describes the rows that were left out, as in "3 self-contacts, 1 bad row", or as "none".
std::string dropped_text(const input::Dropped& dropped, std::int64_t rows_outside);
/// Describes the components, as in "4, the largest with 120 nodes".
std::string components_text(const network::Nodes& nodes);

}  // namespace temporank::cli
