// Replaces the ids of a crawl by the names in its node table, by a distributed hash join.
//
// The ids that the links use go into a dictionary, which puts each on the rank that its hash picks. The table
// is read in parallel, its ids are looked up in the same dictionary, and each name is sent to the rank that
// holds its id. No rank holds the whole table, and names that no link uses are not kept.
#pragma once

#include "temporank/input/bytes/inputs.hpp"
#include "temporank/input/contacts/contacts.hpp"

namespace temporank::input {

/// The files that name the nodes of one snapshot.
struct NodeTable {
  enum class Kind {
    ids_and_names,   // Each line has an id and a name, as in Common Crawl's `vertices`.
    names_by_line,   // Line k + 1 names node k, as in WebGraph's X.urls.
    binary_numbers,  // Each node has a 64-bit integer, high byte first, as in the X.ids that WebGraph writes.
  };
  Kind kind = Kind::ids_and_names;
  std::vector<Input> inputs;  // empty if there is no table
};

/// Replaces each label of `contacts`, which must come straight from a `Dictionary`, by its name. Several
/// nodes may then have one label. It refuses an id that has no name, or two. `links` is what messages call
/// the input of `contacts`. Collective.
void replace_ids_by_names(const parallel::Comm& comm, const NodeTable& table, const std::string& links,
                          Contacts& contacts, runtime::Report& report);

}  // namespace temporank::input
