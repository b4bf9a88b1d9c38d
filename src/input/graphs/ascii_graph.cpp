// Both functions take whole numbers off a line with `take_index`.
#include "temporank/input/graphs/ascii_graph.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/graphs/lines.hpp"

namespace temporank::input {

std::int64_t parse_node_count(Stream& text) {
  std::string_view line = text.fill(64);
  line = line.substr(0, line.find_first_of("\r\n"));
  const std::optional<std::int64_t> nodes = take_index(line);
  if (!nodes || !trimmed(line).empty())
    reject(
        "its first line must be the number of nodes, as in WebGraph's ASCII form; correct it, or rename the "
        "file");
  return *nodes;
}

void parse_successors(std::string_view line, std::int64_t nodes, std::vector<std::int64_t>& successors) {
  successors.clear();
  while (const std::optional<std::int64_t> node = take_index(line)) {
    if (*node >= nodes)
      reject("there is no node {}, as the first line counts {} from 0; correct it, or fetch the file again",
             *node, nodes);
    successors.push_back(*node);
  }
  if (!line.empty())
    reject("'{}' is not the number of a node; correct it, or fetch the file again",
           printable(as_utf8(line), 30));
}

}  // namespace temporank::input
