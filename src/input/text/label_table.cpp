// Reads the table one record at a time, with the `Splitter` that contact files use.
#include "temporank/input/text/label_table.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// The first of a tab, a semicolon and a comma that the first line of `text` has, or else blanks.
char first_separator(Stream* text) {
  std::string_view start = text == nullptr ? "" : text->fill(1U << 16U);
  while (start.starts_with("# ") || start.starts_with('\n'))
    start.remove_prefix(std::min(start.find('\n'), start.size() - 1) + 1);
  const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
  for (const char separator : {'\t', ';', ','}) {
    if (line.find(separator) != std::string_view::npos) return separator;
  }
  return blanks;
}

/// Nothing here is collective. A bad table throws a `Failure` that names the file and the line.
class LabelTable {
 public:
  /// `value_name` is "weight" or "group".
  LabelTable(const std::string& path, std::string value_name, runtime::Report& report)
      : _unpacker(open_file(path), ""),
        _text(_unpacker.next()),
        _fields(first_separator(_text), false),
        _value_name(std::move(value_name)),
        _report(report) {}

  /// Moves to the next row, and returns false if there is none.
  bool next();
  std::string label() const { return as_utf8(_fields[_label_field]); }
  std::string_view value() const { return _width == 1 ? "1" : _fields[_value_field]; }
  std::int64_t line() const { return _fields.lines(); }
  [[noreturn]] void reject_row(std::string_view cause) const;

 private:
  bool next_row();
  bool take_header();

  Unpacker _unpacker;
  Stream* _text;
  Splitter _fields;
  std::string _value_name;
  runtime::Report& _report;
  std::size_t _width = 0;  // the fields in a row; 0 before the first
  std::size_t _label_field = 0;
  std::size_t _value_field = 1;
};

void LabelTable::reject_row(std::string_view cause) const {
  reject("{}, line {}: {}", _text->name(), _fields.lines(), cause);
}

/// Splits the next row that is neither empty nor a comment, and returns false if there is none. A label may
/// start with #, so a comment needs a blank after that.
bool LabelTable::next_row() {
  for (std::size_t size = 1; _text != nullptr;) {
    const std::string_view text = _text->fill(size);
    if (text.empty()) return false;
    const char* position = text.data();
    const Splitter::Record record = _fields.next(position, text.data() + text.size(), _text->ended());
    if (record == Splitter::Record::incomplete) {
      if (text.size() > max_record_bytes) reject_row("the next row does not end; close its quote");
      size = 2 * text.size() + (1U << 16U);
      continue;
    }
    _text->consume(static_cast<std::size_t>(position - text.data()));
    size = 1;
    if (text.starts_with("# ")) continue;
    if (record != Splitter::Record::row) reject_row("the row has an open quote or a zero byte; correct it");
    if (_fields.filled() > 0) return true;
  }
  return false;
}

/// Finds the columns from the first row, and returns whether that row is a header.
bool LabelTable::take_header() {
  _width = _fields.filled();
  std::vector<std::string> names;
  for (std::size_t k = 0; k < _width; ++k) names.push_back(lower_case(_fields[k]));
  const auto field_of = [&](const char* name) {
    return static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
  };
  const bool of_weights = _value_name == "weight";
  if (_width == 1 && !of_weights) reject_row("the table has one column; give each node and its group");
  if (_width == 1) return names[0] == "node";
  if (field_of("node") < _width && field_of(_value_name.c_str()) < _width) {
    _label_field = field_of("node");
    _value_field = field_of(_value_name.c_str());
    return true;
  }
  if (_width > 2)
    reject_row(fmt::format("the table has over two columns; name two of them 'node' and '{}'", _value_name));
  // Any text may be a group. If a header is taken for a row, it only lists a node that does not exist.
  if (!of_weights) return names[0] == "node" || names[1] == "group";
  if (parse_real(_fields[1]) || names[1][0] < 'a' || names[1][0] > 'z') return false;
  _report.note("{}: its first row, '{}' and '{}', is taken for a header", _text->name(),
               printable(_fields[0]), printable(_fields[1]));
  return true;
}

bool LabelTable::next() {
  while (next_row()) {
    if (_width == 0 && take_header()) continue;
    if (_fields.size() < _width || _fields.filled() > _width || _fields[_label_field].empty())
      reject_row(fmt::format("the row must have a label, and {} in all; quote a label that holds a separator",
                             counted(static_cast<std::int64_t>(_width), "field")));
    return true;
  }
  if (_text != nullptr) {
    const std::string name = _text->name();
    _text = _unpacker.next();
    if (_text != nullptr) reject("'{}' is followed by a second file in its archive; give one table", name);
  }
  return false;
}

/// Calls `keep(table)` on rank 0 for each row, and `hand_on()` on all ranks after each slice of them.
/// Collective.
void read_in_slices(const parallel::Comm& comm, const std::string& path, const std::string& value_name,
                    runtime::Report& report, const std::function<void(const LabelTable&)>& keep,
                    const std::function<void()>& hand_on) {
  std::optional<LabelTable> table;
  comm.on_root([&] { table.emplace(path, value_name, report); });
  for (bool more = true; more; comm.broadcast(more)) {
    runtime::stop_if_requested(comm);
    comm.on_root([&] {
      for (std::size_t k = 0; k < parallel::slice_size(comm); ++k) {
        more = table->next();
        if (!more) break;
        keep(*table);
      }
    });
    hand_on();
  }
}

}  // namespace

void read_weights(const parallel::Comm& comm, const std::string& path, runtime::Report& report,
                  const std::function<void(const LabelList&, std::span<const double>)>& take) {
  LabelList labels;
  Buffer<double> weights;
  const auto keep = [&](const LabelTable& table) {
    const double weight = parse_real(table.value()).value_or(-1);
    if (weight != 0 && !is_ordinary_weight(weight)) {
      table.reject_row(fmt::format("'{}' is no weight; it must be 0, or a number from 1e-100 to 1e100",
                                   printable(table.value())));
    }
    labels.push(table.label());
    weights.push_back(weight);
  };
  read_in_slices(comm, path, "weight", report, keep,
                 [&] { take(std::exchange(labels, {}), std::exchange(weights, {})); });
}

GroupTable::GroupTable(const parallel::Comm& comm, const std::string& path, runtime::Report& report)
    : _node_map(comm), _dictionary(comm) {
  LabelList labels;
  Texts groups;
  Buffer<std::int64_t> lines;
  const auto keep = [&](const LabelTable& table) {
    if (table.value().empty()) return;
    labels.push(table.label());
    groups.push_back(as_utf8(table.value()));
    lines.push_back(table.line());
  };
  read_in_slices(comm, path, "group", report, keep, [&] {
    const Buffer<NodeId> ids = _dictionary.number(labels);
    const parallel::Router router = _node_map.route(ids);
    const Buffer<NodeId> nodes = router.send([&](std::size_t k) { return ids[k]; });
    const Buffer<std::int64_t> their_lines = router.send([&](std::size_t k) { return lines[k]; });
    const Texts given = parallel::send_texts(
        comm, router, ids.size(), [&](std::size_t k) { return _node_map.rank_of(ids[k]); },
        [&](std::size_t k) { return groups[k]; });
    // The dictionary numbers packed labels before the others, so the rows do not come in order of index.
    std::vector<std::string_view> added(_dictionary.size() - _groups.size());
    comm.agree([&] {
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        const std::size_t i = _node_map.index(nodes[k]);
        if (i >= _groups.size() && added[i - _groups.size()].empty()) added[i - _groups.size()] = given[k];
        const std::string_view first = i < _groups.size() ? _groups[i] : added[i - _groups.size()];
        if (first == given[k]) continue;
        reject("{}, line {}: '{}' is in group '{}', but an earlier line has it in '{}'; keep one of them",
               path, their_lines[k], printable(_dictionary.labels()[i]), printable(given[k]),
               printable(first));
      }
    });
    for (const std::string_view group : added) _groups.push_back(group);
    labels.clear();
    groups.clear();
    lines.clear();
  });
  _found.resize(_groups.size());
  for (std::size_t i = 0; i < _groups.size(); ++i)
    _fingerprint += mix(hash_text(_dictionary.labels()[i]), hash_text(_groups[i]));
  _fingerprint = comm.sum(_fingerprint);
  if (!comm.any(_groups.size() > 0)) reject_together("'{}' has no row of a node and its group", path);
}

Texts GroupTable::groups_of(const Texts& labels) {
  const parallel::Comm& comm = _node_map.comm();
  const Buffer<NodeId> ids = _dictionary.number_all(labels);
  Texts groups;
  runtime::in_slices(comm, ids.size(), parallel::slice_size(comm), [&](std::size_t begin, std::size_t end) {
    const parallel::Router router = _node_map.route(std::span(ids).subspan(begin, end - begin));
    Texts answers;
    for (const NodeId id : router.send([&](std::size_t k) { return ids[begin + k]; })) {
      const std::size_t i = _node_map.index(id);
      if (i < _groups.size()) _found[i] = true;
      answers.push_back(i < _groups.size() ? _groups[i] : "");
    }
    answers = router.reply(answers);
    for (std::size_t k = 0; k < answers.size(); ++k) groups.push_back(answers[k]);
  });
  return groups;
}

bool GroupTable::found_any() const {
  return _node_map.comm().any(std::find(_found.begin(), _found.end(), true) != _found.end());
}

std::string GroupTable::coverage() const {
  const parallel::Comm& comm = _node_map.comm();
  const auto found = comm.sum<std::int64_t>(std::count(_found.begin(), _found.end(), true));
  // The last one is named, because the first may be a header.
  const auto missing = std::find(_found.rbegin(), _found.rend(), false);
  const bool misses = missing != _found.rend();
  const std::string example = comm.pick(
      misses ? printable(_dictionary.labels()[_found.rend() - missing - 1]) : "", misses ? comm.rank() : -1);
  return fmt::format("{} of its {} found{}", grouped(found), counted(comm.sum(count_of(_found)), "label"),
                     comm.any(misses) ? fmt::format(", but not '{}'", example) : "");
}

}  // namespace temporank::input
