// Reads texts line by line on all ranks, for the formats that are not tables with columns to detect.
//
// Inputs are shared out by `assign_parts`: plain files are split by bytes, and a line belongs to the part in
// which it starts. In some formats a line's number is its meaning, so every rank must know that number from
// the start. The ranks therefore first count the line feeds in their parts of the split files, which costs
// one more reading of those bytes. Lines end in LF or CRLF, and may be of any length.
#pragma once

#include "temporank/input/bytes/inputs.hpp"

namespace temporank::input {

/// What a format does with its lines. Only `exchange` is collective. The other methods may throw a `Failure`,
/// and `read_lines` then puts the file's name, and the line's number if there is one, in front of its
/// message.
class LineHandler {
 public:
  virtual ~LineHandler() = default;

  /// Is called on each rank that will get lines of a text. `text` is at its start, so that a header can be
  /// read with `fill`, and must not be consumed. The lines of the header are still given to `take_line`.
  virtual void start_text(std::size_t /*input*/, Stream& /*text*/) {}
  /// `number` counts from 1 in each text. `line` lacks its line break, and has `text_padding` readable bytes
  /// after it.
  virtual void take_line(std::int64_t number, std::string_view line) = 0;
  /// Is called once for each text, on the rank that has its end, with the number of its lines.
  virtual void end_text(std::int64_t /*lines*/) {}
  /// Is called on all ranks together, after each has taken about half a megabyte, and at the end.
  virtual void exchange() = 0;
};

/// Gives the lines of the texts that `inputs` select to `handler`. Bad input throws on all ranks. Collective.
void read_lines(const parallel::Comm& comm, const std::vector<Input>& inputs, LineHandler& handler,
                runtime::Report& report);

/// Takes a whole number off the front of `text`, with the blanks before it. Returns nothing, and takes only
/// the blanks, if the next word is not one from 0 to 2^63 - 1.
std::optional<std::int64_t> take_index(std::string_view& text);

}  // namespace temporank::input
