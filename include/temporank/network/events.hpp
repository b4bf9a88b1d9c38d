// Link events to intervals.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::network {

/// The end of a link that is never removed.
constexpr tables::Time never = tables::time_limit;

/// Pairs each addition with the next removal of its link. A link is there or not, so adding it twice, or
/// removing it when it is absent, changes nothing and is counted in a warning. Collective.
void pair_events(const parallel::Comm& comm, contacts::Contacts& contacts, bool directed,
                 runtime::Report& report);

}  // namespace temporank::network
