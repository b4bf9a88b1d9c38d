// The parser and the `Format` of WebGraph's ASCII files, X.graph-txt. Line k + 2 of such a file lists the
// successors of node k, so a file with too few lines has been cut.
#include "temporank/input/graphs/ascii_graph.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/graphs/lines.hpp"
#include "temporank/input/graphs/link_collector.hpp"

namespace temporank::input {
namespace {

class AsciiGraphReader final : public LineHandler {
 public:
  AsciiGraphReader(const parallel::Comm& comm, const std::vector<Input>& inputs)
      : links(comm), _inputs(inputs) {}

  void start_text(std::size_t input, Stream& text) override {
    _snapshot = _inputs[input].snapshot;
    _nodes = parse_node_count(text);
  }
  void take_line(std::int64_t number, std::string_view line) override {
    if (number == 1) return;
    parse_successors(line, _nodes, _successors);
    if (number - 2 >= _nodes && !_successors.empty())
      reject("there are more lists than the {} of the first line; correct it, or fetch the file again",
             counted(_nodes, "node"));
    for (const std::int64_t successor : _successors) links.add(_snapshot, number - 2, successor);
  }
  void end_text(std::int64_t lines) override {
    if (lines - 1 < _nodes)
      reject("it has {}, but its first line counts {}, so it is truncated; fetch it again",
             counted(lines - 1, "list"), counted(_nodes, "node"));
    declared_nodes += _nodes;
  }
  void exchange() override { links.exchange(); }

  LinkCollector links;
  std::int64_t declared_nodes = 0;  // in the texts that ended on this rank

 private:
  const std::vector<Input>& _inputs;
  std::int64_t _snapshot = 0;
  std::int64_t _nodes = 0;
  std::vector<std::int64_t> _successors;
};

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of `Format::read`.
Contacts read_ascii_graphs(const parallel::Comm& comm, std::vector<Input> inputs,
                           const ReadOptions& /*options*/, runtime::Report& report) {
  AsciiGraphReader reader(comm, inputs);
  read_lines(comm, inputs, reader, report);
  Contacts contacts = std::move(reader.links).finish();
  contacts.declared_nodes = comm.sum(reader.declared_nodes);
  contacts.note_if_undirected = "the links of a WebGraph file have a direction";
  return contacts;
}

bool is_ascii_graph(const Input& input) {
  return without_compression_suffix(input.text_name).ends_with(".graph-txt");
}

}  // namespace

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

const Format ascii_graph_format{"a WebGraph graph in ASCII form", false, is_ascii_graph, read_ascii_graphs};

}  // namespace temporank::input
