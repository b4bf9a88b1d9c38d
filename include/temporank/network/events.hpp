// Converts rows that add or remove a link into the intervals during which the link exists.
//
// All events of a link are sent to one rank, chosen by a hash of its ends. That rank sorts them by time, and
// scans them once. The cost is one exchange and one local sort of all events.
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::network {

/// Replaces the events in `contacts` by intervals, pairing each addition with the next removal of its link. A
/// link is either present or absent, so adding it twice, or removing it when it is absent, changes nothing
/// and is counted in a warning. Collective.
void pair_events(const parallel::Comm& comm, input::Contacts& contacts, bool directed,
                 runtime::Report& report);

}  // namespace temporank::network
