// Reads one rank's parts of the texts (bytes/inputs.hpp divides them).
//
// A part is a byte range of a plain file, or the whole of an input that can only be read from its start. A
// record belongs to the part in which it starts. A rank that begins in the middle of a file skips to the next
// line, and assumes that a record starts there. That is wrong if the line break was inside quotes, so the
// caller must check that each part's `first_record` equals the `next_record` of the part before it. Every
// rank samples the start of each file that it reads, to learn its separator and header.
#pragma once

#include "temporank/input/bytes/inputs.hpp"
#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/input/text/row_parser.hpp"

namespace temporank::input {

/// Returns enough of the start of `text` to detect a layout from, without consuming it.
std::string_view sample_text(Stream& text);

/// The start of a text, from which its layout follows. A text is a file, or one member of an archive.
struct TextStart {
  std::string name;
  std::string bytes;
  bool whole = false;  // whether that is all of the text

  /// Gives every rank the start that rank `from` has. Collective.
  void broadcast(const parallel::Comm& comm, int from = 0);
  /// Calls `sample_named` on these bytes.
  Sample sample(const ReadOptions& options, std::optional<char> separator = {}) const;
};

/// An error in the input, and where it is.
struct InputError {
  std::size_t part = 0;  // an index into `PartReader::parts()`
  std::string file;
  std::int64_t line = 0;  // counted from the part's start; 0 if `cause` is the whole message
  std::string cause;
};

/// A pipe that was opened to detect the layout. It cannot be opened again, so the `PartReader` takes it over.
/// `unpacker` is null if there is no such pipe.
struct OpenInput {
  std::size_t input = 0;
  std::unique_ptr<Unpacker> unpacker;
  Stream* text = nullptr;  // the current text of `unpacker`, of which nothing has been consumed
};

/// Reads parts into `ParsedRows`, a bounded amount at a time, so that the caller can empty the rows in
/// between. It is not collective.
class PartReader {
 public:
  /// `first` is the layout of the first text in the input. All that is passed by reference must outlive the
  /// reader.
  PartReader(const std::vector<Input>& inputs, std::vector<InputPart> parts, const ReadOptions& options,
             const Layout& first, OpenInput open, ParsedRows& rows);

  /// Parses about `bytes` more bytes. An error in the input is not thrown, but kept in `failure()`.
  void read(std::size_t bytes);
  bool done() const { return _current == _parts.size() || _failure.has_value(); }
  /// The index of the input that is being read. A part must remain, or have failed.
  std::size_t input() const { return _parts[_current].input; }
  const std::vector<InputPart>& parts() const { return _parts; }
  /// The error that stopped the reading, if any.
  const std::optional<InputError>& failure() const { return _failure; }
  /// The first row that --skip-bad-rows dropped, if any.
  const std::optional<InputError>& first_skipped_row() const { return _skipped_row; }
  /// The companion files in archives that were skipped.
  const std::vector<std::string>& skipped_members() const { return _skipped_members; }
  const std::vector<std::string>& symbolic_links() const { return _symbolic_links; }
  RowCounts& row_counts() { return _row_counts; }
  std::int64_t bytes_read() const { return _bytes_read; }

  // The rest lets other ranks parse some of this rank's text.

  /// Returns the next `bytes` of the current text, or more, or all that is left, without consuming them. They
  /// start at a record. It returns nothing between texts, and for a file that the ranks split by bytes.
  std::string_view look_ahead(std::size_t bytes);
  /// Consumes whole records that have been parsed elsewhere.
  void pass_over(std::size_t bytes, std::int64_t lines);
  std::int64_t texts_opened() const { return _texts_opened; }
  /// The start of the text for which `look_ahead` has returned something.
  const TextStart& text_start() const { return _text_start; }
  /// Returns a parser for a text of any rank, which appends to this reader's rows and counts. The text must
  /// have rows.
  std::unique_ptr<RowParser> parser_for(const TextStart& start, std::size_t input);

 private:
  std::unique_ptr<RowParser> parser_for(const Sample& sample, const std::string& name, std::size_t input);
  void open_text();
  void open_plain_part(InputPart& part);
  std::optional<Sample> start_parser(Stream& text);
  std::size_t parse_some(std::size_t bytes);

  const std::vector<Input>& _inputs;
  std::vector<InputPart> _parts;
  const ReadOptions& _options;
  const Layout& _first_layout;
  OpenInput _open_pipe;
  ParsedRows& _rows;
  RowCounts _row_counts;

  std::size_t _current = 0;             // the index of the part that is being read
  std::unique_ptr<Stream> _plain_file;  // for a part of a plain file
  std::unique_ptr<Unpacker> _unpacker;  // for any other part
  int _text_count = 0;                  // the texts that `_unpacker` has yielded
  Stream* _text = nullptr;              // the current text, from one of those two
  std::unique_ptr<RowParser> _parser;   // null between texts
  std::int64_t _lines_before = 0;       // the lines that the parser does not see, such as the header
  std::int64_t _bytes_read = 0;
  std::int64_t _texts_opened = 0;
  TextStart _text_start;
  std::optional<InputError> _failure;
  std::optional<InputError> _skipped_row;
  std::vector<std::string> _skipped_members;
  std::vector<std::string> _symbolic_links;
};

}  // namespace temporank::input
