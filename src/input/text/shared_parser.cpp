// One call of `parse` is one round: an offer, the pieces, and a reduction that accepts or drops all of them.
#include "temporank/input/text/shared_parser.hpp"

#include "temporank/parallel/exchange.hpp"

namespace temporank::input {
namespace {

/// The most bytes for one helper in a round.
constexpr std::size_t shared_piece_bytes = 1U << 20U;
/// A shorter text, such as a small member of an archive, does not repay a round.
constexpr std::size_t least_shared_bytes = 1U << 17U;

}  // namespace

SharedParser::Offer SharedParser::make_offer(std::string_view text) {
  Offer offer;
  if (text.size() < least_shared_bytes) return offer;
  for (std::size_t k = 0; k < helpers(); ++k) {
    const std::size_t share = std::min(shared_piece_bytes, text.size() / helpers());
    const std::size_t line_break = text.substr(offer.bytes, share).rfind('\n');
    offer.pieces[k] = line_break == std::string_view::npos ? 0 : line_break + 1;
    offer.bytes += offer.pieces[k];
  }
  if (offer.bytes == 0) return offer;
  offer.input = _reader.input();
  offer.new_text = std::exchange(_offered_text, _reader.texts_opened()) != _reader.texts_opened();
  offer.has_skipped = _reader.first_skipped_row().has_value();
  return offer;
}

/// Each text has its own header and separator, which the helpers learn from its start, as its reader did.
void SharedParser::make_parser(const Offer& offer, int reading_rank) {
  TextStart start = _comm.rank() == reading_rank ? _reader.text_start() : TextStart{};
  start.broadcast(_comm, reading_rank);
  _comm.agree([&] { _parser = _reader.parser_for(start, offer.input); });
}

/// Returns this rank's piece, which is empty unless it is a helper.
std::string_view SharedParser::send_pieces(const Offer& offer, int reading_rank, std::string_view text) {
  const auto ranks = static_cast<std::size_t>(_comm.size());
  const auto reader = static_cast<std::size_t>(reading_rank);
  parallel::Counts sent(ranks, 0);
  parallel::Counts received(ranks, 0);
  for (std::size_t k = 0; k < helpers(); ++k) {
    const std::size_t helper = k < reader ? k : k + 1;
    if (_comm.rank() == reading_rank) sent[helper] = offer.pieces[k];
    if (static_cast<std::size_t>(_comm.rank()) == helper) received[reader] = offer.pieces[k];
  }
  char* piece = scratch(_piece, received[reader] + text_padding);
  parallel::exchange_bytes(_comm, text.data(), sent, piece, received, 1);
  std::fill_n(piece + received[reader], text_padding, '\0');
  return {piece, received[reader]};
}

bool SharedParser::parse(bool has_work) {
  std::array<std::int64_t, 2> readers{has_work ? 1 : 0, has_work ? _comm.rank() : 0};
  _comm.reduce(std::span<std::int64_t>(readers), MPI_SUM);
  if (_comm.size() == 1 || readers[0] != 1) return false;
  const auto reading_rank = static_cast<int>(readers[1]);
  const std::size_t round_bytes = helpers() * shared_piece_bytes;
  const std::string_view text =
      has_work && _reader.bytes_read() >= _next_try ? _reader.look_ahead(round_bytes) : "";
  Offer offer = make_offer(text);
  _comm.broadcast(offer, reading_rank);
  if (offer.bytes == 0) return false;
  if (offer.new_text) make_parser(offer, reading_rank);
  const std::string_view piece = send_pieces(offer, reading_rank, text);
  if (has_work) _reader.look_ahead(offer.bytes + round_bytes);

  RowCounts old_counts = _reader.row_counts();
  const std::int64_t old_lines = _parser->lines();
  const bool accepted = _parser->parse(piece, piece.size(), false) == piece.size() && !_parser->failed() &&
                        (offer.has_skipped || !_parser->first_bad_row());
  std::array<std::int64_t, 2> outcome{accepted ? 0 : 1, _parser->lines() - old_lines};
  _comm.reduce(std::span<std::int64_t>(outcome), MPI_SUM);
  if (outcome[0] == 0) {
    if (has_work) _reader.pass_over(offer.bytes, outcome[1]);
    return true;
  }
  _reader.row_counts() = std::move(old_counts);
  _rows = ParsedRows(_rows.time.unit());
  _offered_text = 0;  // A parser that has met a bad row cannot be used again.
  _next_try = _reader.bytes_read() + static_cast<std::int64_t>(has_work ? offer.bytes : 0);
  return false;
}

}  // namespace temporank::input
