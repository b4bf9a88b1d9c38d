// Reads the table one record at a time, with the `Splitter` that contact files use.
#include "temporank/input/text/weight_table.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/contacts/contacts.hpp"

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

}  // namespace

WeightTable::WeightTable(const std::string& path, runtime::Report& report)
    : _unpacker(open_file(path), ""),
      _text(_unpacker.next()),
      _fields(first_separator(_text), false),
      _report(report) {}

void WeightTable::reject_row(std::string_view cause) const {
  reject("{}, line {}: {}", _text->name(), _fields.lines(), cause);
}

/// Splits the next row that is neither empty nor a comment, and returns false if there is none. A label may
/// start with #, so a comment needs a blank after that.
bool WeightTable::next_row() {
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
bool WeightTable::take_header() {
  _width = _fields.filled();
  std::vector<std::string> names;
  for (std::size_t k = 0; k < _width; ++k) names.push_back(lower_case(_fields[k]));
  const auto field_of = [&](const char* name) {
    return static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
  };
  if (_width == 1) return names[0] == "node";
  if (field_of("node") < _width && field_of("weight") < _width) {
    _label_field = field_of("node");
    _weight_field = field_of("weight");
    return true;
  }
  if (_width > 2) reject_row("the table has over two columns; name two of them 'node' and 'weight'");
  if (parse_real(_fields[1]) || names[1][0] < 'a' || names[1][0] > 'z') return false;
  _report.note("{}: its first row, '{}' and '{}', is taken for a header", _text->name(),
               printable(_fields[0]), printable(_fields[1]));
  return true;
}

bool WeightTable::read(std::size_t count, LabelList& labels, Buffer<double>& weights) {
  while (weights.size() < count && next_row()) {
    if (_width == 0 && take_header()) continue;
    if (_fields.size() < _width || _fields.filled() > _width || _fields[_label_field].empty())
      reject_row(fmt::format("the row must have a label, and {} in all; quote a label that holds a separator",
                             counted(static_cast<std::int64_t>(_width), "field")));
    const double weight = _width == 1 ? 1 : parse_real(_fields[_weight_field]).value_or(-1);
    if (weight != 0 && !is_ordinary_weight(weight)) {
      reject_row(fmt::format("'{}' is no weight; it must be 0, or a number from 1e-100 to 1e100",
                             printable(_fields[_weight_field])));
    }
    labels.push(as_utf8(_fields[_label_field]));
    weights.push_back(weight);
  }
  if (weights.size() == count) return true;
  if (_text != nullptr) {
    const std::string name = _text->name();
    _text = _unpacker.next();
    if (_text != nullptr) reject("'{}' is followed by a second file in its archive; give one table", name);
  }
  return false;
}

}  // namespace temporank::input
