// What the usual names of columns mean. Names are compared without regard to letter case or punctuation,
// first as a whole and then word by word, so that "From", "from_node_id" and "FromNodeId" all name a source.
#pragma once

#include <cstdint>
#include <string_view>

namespace temporank::input {

/// What a column's name says that it holds.
enum class Role {
  none,  // The name is not known.
  time,
  source,
  target,
  attribute,  // something other than the time or a node, such as a weight or an end time
  index,      // row numbers, or a column without a name
};

/// How a name was recognised. A whole name is better evidence than one word in it.
enum class NameMatch { none, word, whole_name };

struct Meaning {
  Role role = Role::none;
  NameMatch match = NameMatch::none;
  int family = 0;  // equal for node names that form a pair, such as caller and callee
};

Meaning meaning_of(std::string_view name);
/// True if two names differ only in letter case, blanks and punctuation. A name with nothing else matches
/// none.
bool same_name(std::string_view a, std::string_view b);

/// These say whether a name suggests the hour of a day, a day, the end of an interval, or an identifier.
bool names_hours(std::string_view name);
bool names_day(std::string_view name);
bool names_end(std::string_view name);
bool names_identifier(std::string_view name);

/// True for what pandas calls an index that has no name.
bool is_unnamed(std::string_view name);

/// +1 for a word that marks an outgoing call, such as "out", -1 for an incoming one, and 0 for any other.
int direction_of(std::string_view word);

/// True if two names seem to be for the same kind of thing, as with inviter and invitee, or user and friend,
/// but not user and item.
bool names_one_kind(std::string_view a, std::string_view b);

/// +1 for a word that adds a link, such as "up", -1 for one that removes it, and 0 for any other.
std::int8_t event_of(std::string_view word);

}  // namespace temporank::input
