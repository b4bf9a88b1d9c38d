// A cursor through the parts of one rank, and the loop that keeps all ranks in step.
#include "temporank/input/graphs/lines.hpp"

#include <charconv>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// The line feeds in a part of a plain file.
std::int64_t count_line_feeds(const std::string& path, const InputPart& part) {
  const auto file = open_file(path, part.begin);
  std::int64_t count = 0;
  while (file->offset() < part.end) {
    const std::string_view text =
        file->fill(1U << 18U).substr(0, static_cast<std::size_t>(part.end - file->offset()));
    if (text.empty()) reject("'{}' shrank while it was read; run again", path);
    count += std::ranges::count(text, '\n');
    file->consume(text.size());
  }
  return count;
}

/// Returns this rank's parts, with `lines` set to the number of line feeds before each. Collective.
std::vector<InputPart> parts_with_line_counts(const parallel::Comm& comm, const std::vector<Input>& inputs) {
  std::vector<InputPart> parts = assign_parts(comm, inputs);
  std::vector<InputPart> unfinished;  // the parts whose file goes on on a later rank
  comm.agree([&] {
    for (const InputPart& part : parts) {
      if (part.end < inputs[part.input].size)
        unfinished.emplace_back(part).lines = count_line_feeds(inputs[part.input].path, part);
    }
  });
  unfinished = comm.join(unfinished);
  for (InputPart& part : parts) {
    for (const InputPart& other : unfinished)
      part.lines += other.input == part.input && other.end <= part.begin ? other.lines : 0;
  }
  return parts;
}

/// Goes through the texts of this rank's parts. Not collective.
class LineCursor {
 public:
  LineCursor(const std::vector<Input>& inputs, std::vector<InputPart> parts, LineHandler& handler)
      : _inputs(inputs), _parts(std::move(parts)), _handler(handler) {}

  bool done() const { return _current == _parts.size(); }
  double share_done() const {
    return done() ? 1 : static_cast<double>(_current) / static_cast<double>(_parts.size());
  }

  /// Hands on the lines of about `bytes` more.
  void read(std::size_t bytes) {
    for (std::size_t used = 0; used < bytes && !done();) {
      if (_text == nullptr) {
        open_text();
      } else if (const std::optional<std::string_view> line = next_line()) {
        used += line->size() + 1;
        ++_line;
        with_place(_line, [&] {
          _handler.take_line(_line,
                             _line == 1 && line->starts_with("\xEF\xBB\xBF") ? line->substr(3) : *line);
        });
      } else {
        if (_parts[_current].end >= _inputs[_parts[_current].input].size)
          with_place(0, [&] { _handler.end_text(_line); });
        _text = nullptr;
      }
    }
  }

 private:
  /// Runs `work`, and adds the place to the message of its failure. `line` is 0 for the text as a whole.
  template <class Work>
  void with_place(std::int64_t line, Work work) const {
    try {
      work();
    } catch (const Failure& failure) {
      reject("{}{}: {}", _text->name(), line > 0 ? fmt::format(", line {}", line) : "", failure.message());
    }
  }

  /// Opens the next wanted text of the current part, or moves to the next part if it has no more.
  void open_text() {
    const InputPart& part = _parts[_current];
    const Input& input = _inputs[part.input];
    if (!_unpacker) _unpacker = std::make_unique<Unpacker>(open_file(input.path), "");
    do {
      _text = _unpacker->next();
    } while (_text != nullptr && !input.wants(*_text));
    if (_text == nullptr) {
      _unpacker.reset();
      ++_current;
      return;
    }
    with_place(0, [&] { _handler.start_text(part.input, *_text); });
    _line = part.lines;
    if (part.begin == 0) return;
    // The line that holds the byte before this part belongs to an earlier part. If that byte is the line's
    // own line feed, it has been counted already.
    _rest_of_file = open_file(input.path, part.begin - 1);
    _text = _rest_of_file.get();
    _line += _text->fill(1).starts_with('\n') ? 0 : 1;
    next_line();
  }

  /// Consumes the next line of the part, and returns it. It is valid until the next call.
  std::optional<std::string_view> next_line() {
    if (_text->offset() >= _parts[_current].end) return {};
    std::string_view text = _text->fill(1);
    std::size_t end = 0;
    while ((end = text.find('\n')) == std::string_view::npos && !_text->ended())
      text = _text->fill(2 * text.size() + (1U << 17U));
    if (text.empty()) return {};
    text = text.substr(0, end);
    _text->consume(text.size() + (end == std::string_view::npos ? 0 : 1));
    return text.substr(0, text.size() - (text.ends_with('\r') ? 1 : 0));
  }

  const std::vector<Input>& _inputs;
  std::vector<InputPart> _parts;
  LineHandler& _handler;
  std::size_t _current = 0;
  std::unique_ptr<Unpacker> _unpacker;
  std::unique_ptr<Stream> _rest_of_file;  // for a part that starts within a plain file
  Stream* _text = nullptr;
  std::int64_t _line = 0;  // the number of the last line that was consumed
};

}  // namespace

void read_lines(const parallel::Comm& comm, const std::vector<Input>& inputs, LineHandler& handler,
                runtime::Report& report) {
  // An empty plain file has no bytes to share out, but its end must still be seen.
  std::vector<Input> shared = inputs;
  for (Input& input : shared) {
    if (input.kind == Input::Kind::plain && input.size == 0) input.kind = Input::Kind::encoded;
  }
  LineCursor cursor(shared, parts_with_line_counts(comm, shared), handler);
  while (comm.any(!cursor.done())) {
    runtime::stop_if_requested(comm);
    comm.agree([&] { cursor.read(8 * parallel::slice_size(comm)); });
    handler.exchange();
    report.progress("reading", cursor.share_done());
  }
}

std::optional<std::int64_t> take_index(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  std::int64_t index = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, index);
  if (parsed.ec != std::errc() || !is_digit(text[0]) || (parsed.ptr != end && !is_blank(*parsed.ptr)))
    return {};
  text = {parsed.ptr, end};
  return index;
}

}  // namespace temporank::input
