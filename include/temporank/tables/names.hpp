// What column names usually mean, in any letter case and spelling: "From", "from_node_id", "FromNodeId".
#pragma once

#include <string_view>

namespace temporank::tables {

enum class Role { none, time, source, target, attribute, index };

struct Meaning {
  Role role = Role::none;
  int certainty = 0;  // 2 for a whole name, 1 for a word in it
  int family = 0;     // equal for names that pair up, such as caller and callee
};

Meaning meaning_of(std::string_view name);
/// Equal but for letter case, blanks and punctuation.
bool same_name(std::string_view a, std::string_view b);

}  // namespace temporank::tables
