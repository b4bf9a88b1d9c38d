// Reads the contacts of a study, interprets its settings about time, and describes or stores what was read.
#pragma once

#include "temporank/input/bytes/inputs.hpp"
#include "temporank/study/settings.hpp"

namespace temporank::study {

std::vector<std::string> paths_of(const std::vector<input::Input>& inputs);

/// Reads `inputs` with the study's options, and warns of a label that looks like a mistake. Collective.
input::Contacts load_contacts(const parallel::Comm& comm, const Settings& settings,
                              const std::vector<input::Input>& inputs, runtime::Report& report);

/// Returns the study's network options for each of its windows, with --window, --from and --until
/// interpreted by the clock of `contacts`. Warns if the unit of the times looks wrong. Collective.
std::vector<network::NetworkOptions> network_options(const parallel::Comm& comm, Settings settings,
                                                     const input::Contacts& contacts,
                                                     runtime::Report& report);

/// Reads the input, and writes it as a converted file. The name is claimed first, so that a bad one is
/// refused before the work. Collective.
void convert(const parallel::Comm& comm, const Settings& settings, runtime::Report& report);

/// Describes the rows that were left out, as in "3 self-contacts, 1 bad row", or as "none".
std::string dropped_text(const input::Dropped& dropped, std::int64_t rows_outside);
/// Describes the components, as in "4, the largest with 120 nodes".
std::string components_text(const network::Nodes& nodes);

}  // namespace temporank::study
