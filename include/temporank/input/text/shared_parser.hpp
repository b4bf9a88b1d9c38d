// Lets idle ranks parse a text that only one rank can read, such as a gzip file or a pipe.
//
// The reading rank cuts what it has unpacked into pieces at line breaks, and sends one to each helper. It
// unpacks the next pieces while they parse. The first piece starts at a record, so if each ends with a whole
// record, all were cut in the right places. If one does not, because its last line break was inside quotes,
// or if one has a bad row, the helpers drop their rows, and the reading rank parses that stretch itself. So
// results, messages and line numbers are those of a single reader.
#pragma once

#include "temporank/input/text/part_reader.hpp"

namespace temporank::input {

class SharedParser {
 public:
  /// Keeps references to `reader` and to `rows`, which are those that `reader` appends to.
  SharedParser(const parallel::Comm& comm, PartReader& reader, ParsedRows& rows)
      : _comm(comm), _reader(reader), _rows(rows) {}

  /// If just one rank `has_work`, this tries to let others parse its next rows, and returns whether they
  /// have. The rows must be empty on all ranks. Collective.
  bool parse(bool has_work);

 private:
  /// Parsing is at most a few times as slow as unpacking, so more helpers would only wait.
  static constexpr std::size_t most_helpers = 8;

  /// What the reading rank tells the others. The pieces go to the lowest of those, in order.
  struct Offer {
    std::array<std::size_t, most_helpers> pieces{};  // their bytes
    std::size_t bytes = 0;                           // of all together
    std::size_t input = 0;
    bool new_text = false;  // whether the helpers need a new parser
    bool has_skipped =
        false;  // whether a bad row has been skipped before, so that later ones are only counted
  };

  std::size_t helpers() const { return std::min(most_helpers, static_cast<std::size_t>(_comm.size() - 1)); }
  Offer make_offer(std::string_view text);
  void make_parser(const Offer& offer, int reading_rank);
  std::string_view send_pieces(const Offer& offer, int reading_rank, std::string_view text);

  parallel::Comm _comm;
  PartReader& _reader;
  ParsedRows& _rows;
  // These two are for the reading rank.
  std::int64_t _offered_text = 0;  // the `PartReader::texts_opened` for which the helpers have a parser
  std::int64_t _next_try = 0;      // the `PartReader::bytes_read` up to which it parses alone
  // These two are for a helper.
  std::unique_ptr<RowParser> _parser;
  Buffer<char> _piece;
};

}  // namespace temporank::input
