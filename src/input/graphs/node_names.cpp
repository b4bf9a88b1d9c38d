// The line handler that parses a node table, and does the join after each slice of it.
#include "temporank/input/graphs/node_names.hpp"

#include <endian.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "temporank/base/owner.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/input/graphs/lines.hpp"

namespace temporank::input {
namespace {

/// Splits a line of a table into its id and its name. Common Crawl separates them by a tab, and may add a
/// count.
std::pair<std::string_view, std::string_view> split_id_and_name(std::string_view line, Splitter& commas) {
  const std::size_t mark =
      line.find('\t') != std::string_view::npos ? line.find('\t') : line.find_first_of(", ");
  if (mark == std::string_view::npos) return {line, {}};
  if (line[mark] == ',') {
    const char* position = line.data();
    const bool is_row = commas.next(position, line.data() + line.size(), true) == Splitter::Record::row;
    return {commas[0], is_row && commas.size() > 1 ? commas[1] : ""};
  }
  std::string_view name = trimmed(line.substr(mark + 1));
  const std::size_t end = name.find(line[mark]);
  // Between blanks, more words may belong to the name. They are a count only if a host name has one number
  // after it.
  const bool has_count =
      end != std::string_view::npos &&
      (line[mark] == '\t' ||
       (name.find('.') < end && name.find_first_not_of("0123456789 ", end) == std::string_view::npos));
  return {trimmed(line.substr(0, mark)), trimmed(has_count ? name.substr(0, end) : name)};
}

class NameJoin final : public LineHandler {
 public:
  /// Collective.
  NameJoin(const parallel::Comm& comm, const NodeTable& table, const Contacts& contacts)
      : _node_map(comm),
        _table(table),
        _contacts(contacts),
        _dictionary(comm),
        _ids(_dictionary.number_all(contacts.labels)),
        _name_of(_dictionary.size(), none) {}

  void take_line(std::int64_t number, std::string_view line) override {
    std::string_view name = trimmed(line);
    if (_table.kind == NodeTable::Kind::names_by_line) {
      if (number > _contacts.declared_nodes) {
        if (name.empty()) return;
        reject("there are more names than the graph's {}; fetch the file that belongs to it",
               counted(_contacts.declared_nodes, "node"));
      }
      _pending_ids.push(fmt::format_int(number - 1).str());
    } else {
      if (name.empty() || name[0] == '#') return;
      std::string_view id;
      std::tie(id, name) = split_id_and_name(name, _commas);
      if (id.empty()) reject("the line has no id; correct it");
      _pending_ids.push(as_utf8(id));
    }
    if (name.empty() || name.size() > max_label_bytes || name.find('\0') != std::string_view::npos)
      reject("the line has no name, or one that is binary or over 1 MB; correct it, or fetch the file again");
    _pending_names.push_back(as_utf8(name));
  }

  void end_text(std::int64_t lines) override {
    if (_table.kind == NodeTable::Kind::names_by_line && lines < _contacts.declared_nodes)
      reject("it has {}, but the graph has {}, so it is truncated; fetch it again", counted(lines, "name"),
             counted(_contacts.declared_nodes, "node"));
  }

  void exchange() override {
    const parallel::Comm& comm = _node_map.comm();
    const Buffer<NodeId> ids = _dictionary.number(_pending_ids);
    const parallel::Router router = _node_map.route(ids);
    const Buffer<NodeId> arrived = router.send([&](std::size_t k) { return ids[k]; });
    const Texts names = parallel::send_texts(
        comm, router, ids.size(), [&](std::size_t k) { return _node_map.rank_of(ids[k]); },
        [&](std::size_t k) { return _pending_names[k]; });
    _pending_ids.clear();
    _pending_names.clear();
    comm.agree([&] {
      for (std::size_t k = 0; k < arrived.size(); ++k) keep(_node_map.index(arrived[k]), names[k]);
    });
  }

  /// The names of the labels of the contacts, in their order. A label need not be on the rank that has its
  /// name, because readers of integers hash those by value. Collective.
  Texts names(const std::string& links) const {
    const parallel::Router router = _node_map.route(_ids);
    Texts answers;
    for (const NodeId id : router.send([&](std::size_t i) { return _ids[i]; })) {
      const std::uint32_t place = _name_of[_node_map.index(id)];
      answers.push_back(place == none ? "" : _names[place]);  // No line of a table gives an empty name.
    }
    Texts found = router.reply(answers);
    _node_map.comm().agree([&] {
      for (std::size_t i = 0; i < found.size(); ++i) {
        if (!found[i].empty()) continue;
        reject(
            "the id '{}' in '{}' is missing from its table {}; fetch all parts of the table, from the same "
            "release as the links",
            printable(_contacts.labels[i]), links, table_name());
      }
    });
    return found;
  }

 private:
  static constexpr std::uint32_t none = UINT32_MAX;

  std::string table_name() const {
    return fmt::format("'{}'{}", _table.inputs[0].path,
                       _table.inputs.size() > 1 ? " and its other parts" : "");
  }

  /// The ids of the links were numbered first, so a later index belongs to an id that no link uses.
  void keep(std::size_t index, std::string_view name) {
    if (index >= _name_of.size()) return;
    if (_name_of[index] == none) {
      _name_of[index] = static_cast<std::uint32_t>(_names.size());
      _names.push_back(name);
    } else if (_names[_name_of[index]] != name) {
      reject("{} gives one id two names, '{}' and '{}'; keep each release in a folder of its own",
             table_name(), printable(_names[_name_of[index]]), printable(name));
    }
  }

  NodeMap _node_map;
  const NodeTable& _table;
  const Contacts& _contacts;
  Dictionary _dictionary;
  Buffer<NodeId> _ids;             // of the labels of the contacts in `_dictionary`
  Buffer<std::uint32_t> _name_of;  // by index in `_dictionary`: the place of its name in `_names`
  Texts _names;
  LabelList _pending_ids;
  Texts _pending_names;
  Splitter _commas{',', false};
};

/// Each rank reads the entries of its own labels, which are numbers of nodes. Not collective.
Texts binary_names(const Input& table, const Contacts& contacts) {
  if (table.size != 8 * contacts.declared_nodes)
    reject("'{}' is binary, but has not 8 bytes for each of the graph's {}; fetch it again", table.path,
           counted(contacts.declared_nodes, "node"));
  const Descriptor file(open(table.path.c_str(), O_RDONLY | O_CLOEXEC));
  Texts names;
  for (std::size_t i = 0; i < contacts.labels.size(); ++i) {
    std::uint64_t number = 0;
    if (pread(file, &number, sizeof number, 8 * std::stoll(std::string(contacts.labels[i]))) != sizeof number)
      fail_on_file(Exit::bad_input, "cannot read", table.path);
    names.push_back(fmt::format_int(static_cast<std::int64_t>(be64toh(number))).str());
  }
  return names;
}

}  // namespace

void replace_ids_by_names(const parallel::Comm& comm, const NodeTable& table, const std::string& links,
                          Contacts& contacts, runtime::Report& report) {
  if (table.kind == NodeTable::Kind::binary_numbers)
    return comm.agree([&] { contacts.labels = binary_names(table.inputs[0], contacts); });
  NameJoin join(comm, table, contacts);
  read_lines(comm, table.inputs, join, report);
  contacts.labels = join.names(links);
}

}  // namespace temporank::input
