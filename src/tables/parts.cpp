#include "temporank/tables/parts.hpp"

#include <algorithm>

namespace temporank::tables {

std::vector<InputPart> assign_parts(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs) {
  std::int64_t plain = 0;
  for (const bytes::Input& input : inputs) plain += input.kind == bytes::Input::Kind::plain ? input.size : 0;
  const std::int64_t begin = comm.share_start(plain, comm.rank());
  const std::int64_t end = comm.share_start(plain, comm.rank() + 1);
  std::vector<std::int64_t> busy(static_cast<std::size_t>(comm.size()), 0);
  std::vector<InputPart> parts;
  std::int64_t start = 0;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const bytes::Input& input = inputs[k];
    if (input.kind == bytes::Input::Kind::plain) {
      const InputPart part{k, std::max<std::int64_t>(begin - start, 0), std::min(end - start, input.size)};
      if (part.begin < part.end) parts.push_back(part);
      start += input.size;
    } else {
      const auto reader =
          input.kind == bytes::Input::Kind::pipe ? busy.begin() : std::min_element(busy.begin(), busy.end());
      *reader += input.size + 1;
      if (reader - busy.begin() == comm.rank()) parts.push_back({k});
    }
  }
  return parts;
}

std::string_view sample_text(bytes::Stream& text) {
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

Sample sample_named(const std::string& name, std::string_view text, bool whole, const ReadOptions& options,
                    std::optional<char> separator) {
  try {
    return take_sample(text, whole, options, separator);
  } catch (const Failure& failure) {
    reject("{}: {}", name, failure.what());
  }
}

PartReader::PartReader(const std::vector<bytes::Input>& inputs, std::vector<InputPart> parts,
                       const ReadOptions& options, const Layout& first, OpenInput open, ParsedRows& rows)
    : _inputs(inputs),
      _parts(std::move(parts)),
      _options(options),
      _first(first),
      _open(std::move(open)),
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
    _failure = InputError{_current, {}, 0, failure.what()};
  }
}

/// Returns the sample, or nothing if the text has no rows.
std::optional<Sample> PartReader::start_parser(bytes::Stream& text) {
  const std::string_view start = sample_text(text);
  Sample sample = sample_named(text.name(), start, text.ended(), _options, _first.separator);
  if (sample.rows.empty()) return {};
  try {
    _parser = std::make_unique<RowParser>(follow_layout(sample, _options, _first), _options,
                                          static_cast<std::int64_t>(input()), _rows, _row_counts);
  } catch (const Failure& failure) {
    reject("{}: {}", text.name(), failure.what());
  }
  return sample;
}

void PartReader::open_part(InputPart& part) {
  const std::string& path = _inputs[part.input].path;
  _plain_file = bytes::open_file(path);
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
    _plain_file = bytes::open_file(path, part.begin - 1);
    for (bool found = false; !found;) {
      const std::string_view text = _plain_file->fill(1U << 16U);
      const std::size_t line_end = std::min(text.find_first_of("\r\n"), text.size());
      found = line_end < text.size() || _plain_file->ended();
      _plain_file->consume(line_end);
    }
    const std::string_view line_break = _plain_file->fill(2);
    _plain_file->consume(line_break.starts_with("\r\n") ? 2 : std::min<std::size_t>(line_break.size(), 1));
  }
  part.first_record = _plain_file->offset();
  _text = _plain_file.get();
}

void PartReader::open_text() {
  InputPart& part = _parts[_current];
  const bytes::Input& input = _inputs[part.input];
  if (input.kind == bytes::Input::Kind::plain) {
    open_part(part);
    return;
  }
  if (_open.unpacker && _open.input == part.input) {
    _unpacker = std::move(_open.unpacker);
    _text = _open.text;
  } else {
    // Pipes before the one that is open were drained in the search for a first row.
    const bool drained = _open.unpacker && input.kind == bytes::Input::Kind::pipe;
    if (!_unpacker)
      _unpacker = std::make_unique<bytes::Unpacker>(bytes::open_file(drained ? "/dev/null" : input.path),
                                                    _options.encoding);
    _text = _unpacker->next();
  }
  if (_text == nullptr) {
    _skipped_members.insert(_skipped_members.end(), _unpacker->skipped().begin(), _unpacker->skipped().end());
    _unpacker.reset();
    _texts = 0;
    ++_current;
    return;
  }
  if (++_texts > 1 && _options.snapshot_files) {
    reject(
        "{}: with --snapshot-files an archive may hold one file only; unpack it, and list the files in order",
        input.path);
  }
  if (const std::optional<Sample> sample = start_parser(*_text)) {
    _text->consume(sample->data_offset);
    _lines_before = sample->data_line;
  }
}

std::size_t PartReader::parse_some(std::size_t bytes) {
  InputPart& part = _parts[_current];
  const auto limit = static_cast<std::size_t>(std::max<std::int64_t>(0, part.end - _text->offset()));
  std::size_t used = 0;
  std::string_view text;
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
    std::optional<InputError>& fault = _parser->failed() ? _failure : _skipped_row;
    if (!fault) fault = InputError{_current, _text->name(), _lines_before + bad->line, bad->cause};
  }
  if (used == 0 && !_failure) {
    _parser.reset();
    if (_unpacker) return 0;
    if (part.next_record < part.end) reject("'{}' shrank while it was read; run again", _text->name());
    ++_current;
  }
  return used;
}

}  // namespace temporank::tables
