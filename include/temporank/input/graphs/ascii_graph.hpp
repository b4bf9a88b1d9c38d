// Parses WebGraph's ASCII form: the number of nodes on the first line, and then a line for each node, from
// node 0 on, that lists its successors. A node without successors has a blank line. Errors are `Failure`s
// that name no file.
#pragma once

#include <vector>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

/// Reads the number of nodes at the start of `text`, without consuming it.
std::int64_t parse_node_count(Stream& text);
/// Replaces `successors` by the nodes that `line` lists, each of which must be below `nodes`.
void parse_successors(std::string_view line, std::int64_t nodes, std::vector<std::int64_t>& successors);

}  // namespace temporank::input
