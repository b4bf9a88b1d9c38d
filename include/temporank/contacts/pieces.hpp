// One rank's share of the input text, and its reading.
#pragma once

#include <limits>

#include "temporank/contacts/inputs.hpp"
#include "temporank/contacts/rows.hpp"
#include "temporank/contacts/stream.hpp"

namespace temporank {

/// The records of one input that start in [begin, end).
struct Piece {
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
std::vector<Piece> share_out(const Comm& comm, const std::vector<Input>& inputs);

/// The start of `text`: enough to detect a layout from.
std::string_view sample_text(Stream& text);
/// `take_sample`, with the file's name in its errors.
Sample sample_named(const std::string& name, std::string_view text, bool whole, const ReadOptions& options,
                    std::optional<char> separator = {});

/// A fault in the input, and where.
struct Fault {
  std::size_t piece = 0;
  std::string file;
  std::int64_t line = 0;  // counted from the piece's start; 0 if `cause` says all
  std::string cause;
};

/// Standard input or a pipe, opened to detect the layout, and to be read on from there.
struct OpenInput {
  std::size_t input = 0;
  std::unique_ptr<Unpacker> unpacker;
  Stream* text = nullptr;
};

/// Reads pieces into `Rows`, a bounded amount at a time. Not collective.
class PieceReader {
 public:
  PieceReader(const std::vector<Input>& inputs, std::vector<Piece> pieces, const ReadOptions& options,
              const Layout& first, OpenInput open, Rows& rows);

  /// Parses about `bytes` more.
  void read(std::size_t bytes);
  bool done() const { return _current == _pieces.size() || _failure.has_value(); }
  /// The input that is being read.
  std::size_t input() const { return _pieces[_current].input; }
  const std::vector<Piece>& pieces() const { return _pieces; }
  const std::optional<Fault>& failure() const { return _failure; }
  const std::optional<Fault>& first_skipped_row() const { return _skipped_row; }
  const std::vector<std::string>& skipped_members() const { return _skipped_members; }
  Tally& tally() { return _tally; }
  std::int64_t bytes_read() const { return _bytes_read; }

 private:
  void open_text();
  void open_part(Piece& piece);
  std::optional<Sample> start_parser(Stream& text);
  std::size_t parse_some(std::size_t bytes);

  const std::vector<Input>& _inputs;
  std::vector<Piece> _pieces;
  const ReadOptions& _options;
  const Layout& _first;
  OpenInput _open;
  Rows& _rows;
  Tally _tally;

  std::size_t _current = 0;
  std::unique_ptr<Stream> _part;
  std::unique_ptr<Unpacker> _unpacker;
  int _texts = 0;  // in the current piece
  Stream* _text = nullptr;
  std::unique_ptr<RowParser> _parser;
  std::int64_t _lines_before = 0;
  std::int64_t _bytes_read = 0;
  std::optional<Fault> _failure;
  std::optional<Fault> _skipped_row;
  std::vector<std::string> _skipped_members;
};

}  // namespace temporank
