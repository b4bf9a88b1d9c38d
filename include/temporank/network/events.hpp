// Link events to intervals.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/parallel/report.hpp"

namespace temporank {

/// The end of a link that is never removed.
constexpr Time never = time_limit;

/// Pairs each addition with the next removal of its link. A link is there or not, so adding it twice, or
/// removing it when it is absent, changes nothing and is counted in a warning. Collective.
void pair_events(const Comm& comm, Contacts& contacts, bool directed, Report& report);

}  // namespace temporank
