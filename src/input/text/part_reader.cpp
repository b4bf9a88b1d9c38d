// The reader alternates between opening a text and parsing it.
#include "temporank/input/text/part_reader.hpp"

#include <algorithm>

namespace temporank::input {
namespace {

/// Consumes the rest of the current line, with its line break.
void skip_rest_of_line(Stream& file) {
  for (bool found = false; !found;) {
    const std::string_view text = file.fill(1U << 16U);
    const std::size_t line_end = std::min(text.find_first_of("\r\n"), text.size());
    found = line_end < text.size() || file.ended();
    file.consume(line_end);
  }
  const std::string_view line_break = file.fill(2);
  file.consume(line_break.starts_with("\r\n") ? 2 : std::min<std::size_t>(line_break.size(), 1));
}

}  // namespace

std::string_view sample_text(Stream& text) {
  // The sample grows from 256 KiB until it has 50 lines that are neither comments nor empty.
  for (std::size_t size = 1U << 18U;; size *= 4) {
    const std::string_view start = text.fill(size);
    std::size_t rows = 0;
    for (std::size_t k = 1; k < start.size() && rows < 50; ++k) {
      const bool starts_line = start[k - 1] == '\n' || start[k - 1] == '\r';
      rows += starts_line && std::string_view("#%\r\n").find(start[k]) == std::string_view::npos ? 1 : 0;
    }
    if (rows >= 50 || text.ended() || size >= max_record_bytes) return start;
  }
}

void TextStart::broadcast(const parallel::Comm& comm, int from) {
  comm.broadcast(name, from);
  comm.broadcast(bytes, from);
  comm.broadcast(whole, from);
}

Sample TextStart::sample(const ReadOptions& options, std::optional<char> separator) const {
  // The parser may read a little past the end of its text.
  const std::string padded = bytes + std::string(text_padding, '\0');
  return sample_named(name, {padded.data(), bytes.size()}, whole, options, separator);
}

PartReader::PartReader(const std::vector<Input>& inputs, std::vector<InputPart> parts,
                       const ReadOptions& options, const Layout& first, OpenInput open, ParsedRows& rows)
    : _inputs(inputs),
      _parts(std::move(parts)),
      _options(options),
      _first_layout(first),
      _open_pipe(std::move(open)),
      _rows(rows) {}

void PartReader::read(std::size_t bytes) {
  try {
    for (std::size_t used = 0; used < bytes && !done();) {
      if (_parser) {
        used += parse_some(bytes);
      } else {
        open_text();
      }
    }
  } catch (const Failure& failure) {
    _failure = InputError{_current, {}, 0, failure.message()};
  }
}

/// Samples the start of `text`, and creates the parser for its layout. Returns the sample, or nothing, and
/// creates no parser, if the text has no rows.
std::optional<Sample> PartReader::start_parser(Stream& text) {
  const std::string_view start = sample_text(text);
  Sample sample = sample_named(text.name(), start, text.ended(), _options, _first_layout.separator);
  if (sample.rows.empty()) return {};
  _parser = parser_for(sample, text.name(), input());
  if (_unpacker) _text_start = {text.name(), std::string(start), text.ended()};
  ++_texts_opened;
  return sample;
}

std::unique_ptr<RowParser> PartReader::parser_for(const Sample& sample, const std::string& name,
                                                  std::size_t input) {
  Layout layout = naming_file(name, [&] { return follow_layout(sample, _options, _first_layout); });
  return std::make_unique<RowParser>(std::move(layout), _options, _inputs[input].snapshot, _rows,
                                     _row_counts);
}

std::unique_ptr<RowParser> PartReader::parser_for(const TextStart& start, std::size_t input) {
  return parser_for(start.sample(_options, _first_layout.separator), start.name, input);
}

std::string_view PartReader::look_ahead(std::size_t bytes) {
  try {
    if (_parser && _unpacker && !_failure) return _text->fill(bytes);
  } catch (const Failure& failure) {
    _failure = InputError{_current, {}, 0, failure.message()};
  }
  return {};
}

void PartReader::pass_over(std::size_t bytes, std::int64_t lines) {
  _text->consume(bytes);
  _bytes_read += static_cast<std::int64_t>(bytes);
  _lines_before += lines;
}

/// Opens a part of a plain file, and moves to its first record. A file without rows is skipped.
void PartReader::open_plain_part(InputPart& part) {
  const std::string& path = _inputs[part.input].path;
  _plain_file = open_file(path);
  const std::optional<Sample> sample = start_parser(*_plain_file);
  if (!sample) {
    ++_current;
    return;
  }
  const auto data = static_cast<std::int64_t>(sample->data_offset);
  _lines_before = part.begin == 0 ? sample->data_line : 0;
  if (part.begin <= data) {
    _plain_file->consume(sample->data_offset);
  } else {
    // Starting one byte early keeps a record that starts exactly at `begin`.
    _plain_file = open_file(path, part.begin - 1);
    skip_rest_of_line(*_plain_file);
  }
  part.first_record = _plain_file->offset();
  _text = _plain_file.get();
}

/// Opens the next text of the current part, or moves to the next part if it has no more.
void PartReader::open_text() {
  InputPart& part = _parts[_current];
  const Input& input = _inputs[part.input];
  if (input.kind == Input::Kind::plain) {
    open_plain_part(part);
    return;
  }
  if (_open_pipe.unpacker && _open_pipe.input == part.input) {
    _unpacker = std::move(_open_pipe.unpacker);
    _text = _open_pipe.text;
  } else {
    // Any pipe before the one that is open was read to its end in the search for a first row, so it counts as
    // empty.
    const bool drained = _open_pipe.unpacker && input.kind == Input::Kind::pipe;
    if (!_unpacker)
      _unpacker =
          std::make_unique<Unpacker>(open_file(drained ? "/dev/null" : input.path), _options.encoding);
    _text = _unpacker->next();
  }
  if (_text == nullptr) {
    _skipped_members.insert(_skipped_members.end(), _unpacker->skipped().begin(), _unpacker->skipped().end());
    _symbolic_links.insert(_symbolic_links.end(), _unpacker->symbolic_links().begin(),
                           _unpacker->symbolic_links().end());
    _unpacker.reset();
    _text_count = 0;
    ++_current;
    return;
  }
  if (!input.wants(*_text)) return;
  if (++_text_count > 1 && _options.snapshot_files) {
    reject(
        "{}: with {} an archive may hold one file only; if it is one snapshot, pass {}, or else unpack it "
        "and list the files in order",
        input.path, flag("snapshot-files"), flag("snapshot-folders"));
  }
  if (const std::optional<Sample> sample = start_parser(*_text)) {
    _text->consume(sample->data_offset);
    _lines_before = sample->data_line;
  }
}

/// Parses about `bytes` bytes of the current text, and returns the number consumed. When no record is left,
/// it closes the text and returns 0.
std::size_t PartReader::parse_some(std::size_t bytes) {
  InputPart& part = _parts[_current];
  const auto limit = static_cast<std::size_t>(std::max<std::int64_t>(0, part.end - _text->offset()));
  std::size_t used = 0;
  std::string_view text;
  // If the buffer holds no complete record, twice as much is read.
  for (std::size_t size = bytes; used == 0 && limit > 0 && !_parser->failed(); size = 2 * text.size()) {
    text = _text->fill(size);
    if (text.empty()) break;
    used = _parser->parse(text, limit, _text->ended());
  }
  _text->consume(used);
  _bytes_read += static_cast<std::int64_t>(used);
  part.next_record = _text->offset();
  part.lines = _lines_before + _parser->lines();
  if (const std::optional<BadRow>& bad = _parser->first_bad_row()) {
    std::optional<InputError>& error = _parser->failed() ? _failure : _skipped_row;
    if (!error) error = InputError{_current, _text->name(), _lines_before + bad->line, bad->cause};
  }
  if (used == 0 && !_failure) {
    _parser.reset();
    if (_unpacker) return 0;  // The same part may have more texts.
    if (part.next_record < part.end) reject("'{}' shrank while it was read; run again", _text->name());
    ++_current;
  }
  return used;
}

}  // namespace temporank::input
