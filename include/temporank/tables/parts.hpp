// One rank's share of the input text, and its reading.
#pragma once

#include <limits>

#include "temporank/bytes/inputs.hpp"
#include "temporank/bytes/stream.hpp"
#include "temporank/tables/row_parser.hpp"

namespace temporank::tables {

/// The records of one input that start in [begin, end).
struct InputPart {
  static constexpr std::int64_t to_the_end = std::numeric_limits<std::int64_t>::max();
  std::size_t input = 0;
  std::int64_t begin = 0;
  std::int64_t end = to_the_end;

  // Found by reading.
  std::int64_t first_record = 0;  // a guess, unless `begin` is 0: a quoted line break may mislead it
  std::int64_t next_record = 0;
  std::int64_t lines = 0;
};

/// This rank's pieces: plain files are split by bytes, and others go whole to the least busy rank.
std::vector<InputPart> assign_parts(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs);

/// The start of `text`: enough to detect a layout from.
std::string_view sample_text(bytes::Stream& text);
/// `take_sample`, with the file's name in its errors.
Sample sample_named(const std::string& name, std::string_view text, bool whole, const ReadOptions& options,
                    std::optional<char> separator = {});

/// A fault in the input, and where.
struct InputError {
  std::size_t part = 0;
  std::string file;
  std::int64_t line = 0;  // counted from the piece's start; 0 if `cause` says all
  std::string cause;
};

/// Standard input or a pipe, opened to detect the layout, and to be read on from there.
struct OpenInput {
  std::size_t input = 0;
  std::unique_ptr<bytes::Unpacker> unpacker;
  bytes::Stream* text = nullptr;
};

/// Reads pieces into `ParsedRows`, a bounded amount at a time. Not collective.
class PartReader {
 public:
  PartReader(const std::vector<bytes::Input>& inputs, std::vector<InputPart> parts,
             const ReadOptions& options, const Layout& first, OpenInput open, ParsedRows& rows);

  /// Parses about `bytes` more.
  void read(std::size_t bytes);
  bool done() const { return _current == _parts.size() || _failure.has_value(); }
  /// The input that is being read.
  std::size_t input() const { return _parts[_current].input; }
  const std::vector<InputPart>& parts() const { return _parts; }
  const std::optional<InputError>& failure() const { return _failure; }
  const std::optional<InputError>& first_skipped_row() const { return _skipped_row; }
  const std::vector<std::string>& skipped_members() const { return _skipped_members; }
  RowCounts& row_counts() { return _row_counts; }
  std::int64_t bytes_read() const { return _bytes_read; }

 private:
  void open_text();
  void open_part(InputPart& part);
  std::optional<Sample> start_parser(bytes::Stream& text);
  std::size_t parse_some(std::size_t bytes);

  const std::vector<bytes::Input>& _inputs;
  std::vector<InputPart> _parts;
  const ReadOptions& _options;
  const Layout& _first;
  OpenInput _open;
  ParsedRows& _rows;
  RowCounts _row_counts;

  std::size_t _current = 0;
  std::unique_ptr<bytes::Stream> _plain_file;
  std::unique_ptr<bytes::Unpacker> _unpacker;
  int _texts = 0;  // in the current piece
  bytes::Stream* _text = nullptr;
  std::unique_ptr<RowParser> _parser;
  std::int64_t _lines_before = 0;
  std::int64_t _bytes_read = 0;
  std::optional<InputError> _failure;
  std::optional<InputError> _skipped_row;
  std::vector<std::string> _skipped_members;
};

}  // namespace temporank::tables
