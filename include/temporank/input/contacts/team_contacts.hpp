// Gives teams of ranks (parallel/teams.hpp) their own copies of contacts that all ranks have read.
//
// What a rank holds goes to the rank that has its place in the other team. All functions are collective.
#pragma once

#include <functional>

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/parallel/teams.hpp"

namespace temporank::input {

/// The most teams that should share so many `tasks`, each of which ranks up to `rows` of these contacts. A
/// team still has a rank for each two million rows or labels, and room for the hardest walk. There is one
/// team if all tasks together are short, and for intervals, as those may make any number of contacts.
std::int64_t most_teams(const parallel::Comm& comm, const Contacts& contacts, std::int64_t rows,
                        std::int64_t tasks);

/// Gives each team all labels, and changes the ids in the rows to those that the nodes have within a team.
/// The rows stay where they are.
void give_labels_to_teams(const parallel::Teams& teams, Contacts& contacts);

/// Sends each team what `rows_for(team)` returns on all ranks, and returns this rank's part of its own
/// team's.
std::vector<Batch> give_rows_to_teams(const parallel::Teams& teams,
                                      const std::function<std::vector<Batch>(int team)>& rows_for);

/// Returns this rank's part of its team's copy of all contacts.
Contacts copy_to_teams(const parallel::Teams& teams, Contacts contacts);

}  // namespace temporank::input
