// The two stages are compiled a second time for newer processors, which count and shift bits much faster.
#include "temporank/input/text/plain_rows.hpp"

#include <algorithm>

#include "temporank/base/processor.hpp"
#include "temporank/input/cells/fields.hpp"

namespace temporank::input {
namespace {

/// The bytes of one piece. Its marks and its converted rows fit in the first-level cache.
constexpr std::size_t piece_bytes = 8192;

/// Lists the marks of the `size` bytes of `text`, and returns their number. `marks` needs room for 8 more.
TEMPORANK_VECTORISED std::size_t list_marks(const char* text, std::size_t size, char separator, char quote,
                                            std::uint16_t* marks) {
  std::uint16_t* out = marks;
  for (std::size_t chunk = 0; chunk < size; chunk += 64) {
    std::uint64_t bits = find_marks(text + chunk, separator, quote);
    if (size - chunk < 64) bits &= (std::uint64_t{1} << (size - chunk)) - 1;
    // The marks are written eight at a time, whether or not there are so many, which makes the loop
    // predictable.
    std::uint16_t* const past = out + std::popcount(bits);
    for (; out < past; out += 8) {
      for (std::size_t k = 0; k < 8; ++k, bits &= bits - 1)
        out[k] = static_cast<std::uint16_t>(chunk + 1 + std::countr_zero(bits));
    }
    out = past;
  }
  return static_cast<std::size_t>(out - marks);
}

/// What came of one piece.
struct PieceOutcome {
  std::size_t bytes = 0;
  std::size_t lines = 0;
  std::size_t contacts = 0;
  std::size_t self_contacts = 0;
  bool met_other_row = false;
};

/// One line, given by the marks from its start on.
struct MarkedLine {
  std::string_view operator[](std::size_t field) const {
    return {text + marks[field], static_cast<std::size_t>(marks[field + 1] - marks[field] - 1)};
  }
  /// The character that ends a field.
  char end_of(std::size_t field) const { return text[marks[field + 1] - 1]; }

  /// Returns the number of marks that the line has, or 0 if it is not one row of `width` fields. The mark
  /// after the last field must be listed.
  std::size_t check(std::size_t width, char separator) const {
    const char first = text[marks[0]];
    if (first == '#' || first == '%' || first == ' ' || first == '\xEF') return 0;
    for (std::size_t field = 0; field + 1 < width; ++field) {
      if (end_of(field) != separator || (separator == blanks && (*this)[field + 1].empty())) return 0;
    }
    if (end_of(width - 1) == '\n') return width;
    return end_of(width - 1) == '\r' && end_of(width) == '\n' && (*this)[width].empty() ? width + 1 : 0;
  }

  const char* text;
  const std::uint16_t* marks;
};

/// Applies --where and --exclude to a line.
[[gnu::noinline]] std::optional<bool> passes_filters(RowConverter& converter, MarkedLine line) {
  for (const std::size_t field : converter.fields()) converter.set_cell(field, trimmed(line[field]));
  return converter.passes_filters();
}

/// Converts the rows that start in the first `limit` bytes of `text`, which has `count` marks, into the
/// arrays of `piece`.
TEMPORANK_VECTORISED PieceOutcome convert_piece(const char* text, std::size_t limit, std::size_t count,
                                                std::size_t width, RowConverter& converter,
                                                PlainRowParser::Piece& piece) {
  using TimeForm = RowConverter::TimeForm;
  // These copies tell the compiler that the stores below do not change them.
  const Layout& layout = converter.layout();
  const TimeForm time_form = converter.time_form();
  const std::size_t time_field = layout.time.empty() ? 0 : layout.time[0];
  const std::size_t source_field = layout.source;
  const std::size_t target_field = layout.target;
  const std::optional<std::size_t> weight_field = layout.weight;
  const char separator = layout.separator;
  const bool has_filters = converter.has_filters();
  std::uint64_t* keys = piece.keys.data();
  std::int64_t* times = piece.times.data();
  std::int64_t time = converter.fixed_time();

  PieceOutcome outcome;
  MarkedLine line{text, piece.marks.data()};
  for (const std::uint16_t* last = line.marks + count; line.marks + width < last && line.marks[0] < limit;
       ++outcome.lines) {
    const std::size_t length = line.check(width, separator);
    const std::uint64_t source = LabelList::pack(line[source_field]);
    const std::uint64_t target = LabelList::pack(line[target_field]);
    const bool has_time = time_form == TimeForm::whole_number
                              ? parse_whole(line[time_field], time)
                              : time_form == TimeForm::fixed || piece.dates.parse(line[time_field], time);
    std::optional<bool> wanted;
    if (length > 0 && source != 0 && target != 0 && has_time &&
        (!weight_field || read_simple_weight(line[*weight_field], piece.weights[outcome.contacts])))
        [[likely]]
      wanted = has_filters ? passes_filters(converter, line) : true;
    if (!wanted) {
      outcome.met_other_row = true;
      break;
    }
    // This is a branch, so that the next row need not wait to learn where it goes (base/processor.hpp).
    if (*wanted && source != target) [[likely]] {
      keys[2 * outcome.contacts] = source;
      keys[2 * outcome.contacts + 1] = target;
      times[outcome.contacts++] = time;
    } else {
      outcome.self_contacts += *wanted ? 1 : 0;
    }
    line.marks += length;
  }
  outcome.bytes = line.marks[0];
  return outcome;
}

}  // namespace

bool PlainRowParser::applies_to(const RowConverter& converter) {
  const Layout& layout = converter.layout();
  const std::size_t last_field = std::max(
      {layout.source, layout.target, layout.weight.value_or(0),
       converter.time_form() == RowConverter::TimeForm::fixed || layout.time.empty() ? 0 : layout.time[0]});
  return converter.time_form() != RowConverter::TimeForm::other && last_field < layout.first_path_field &&
         !layout.bipartite && !(converter.has_filters() && layout.separator == hive_separator);
}

PlainRowParser::PlainRowParser(RowConverter& converter, std::size_t width, char quote, RowCounts& row_counts)
    : _converter(converter),
      _width(width),
      _quote(quote),
      _row_counts(row_counts),
      // A plain row has at least four bytes.
      _piece{Buffer<std::uint16_t>(piece_bytes + 9, 0),
             Buffer<std::uint64_t>(piece_bytes / 2 + 2),
             Buffer<std::int64_t>(piece_bytes / 4 + 1),
             Buffer<double>(piece_bytes / 4 + 1),
             {}} {}

std::int64_t PlainRowParser::parse(const char*& position, const char* stop, const char* end) {
  const Layout& layout = _converter.layout();
  std::size_t lines = 0;
  while (position < stop) {
    const std::size_t size = std::min(piece_bytes, static_cast<std::size_t>(end - position));
    const std::size_t count = list_marks(position, size, layout.separator, _quote, _piece.marks.data() + 1);
    const PieceOutcome outcome =
        convert_piece(position, static_cast<std::size_t>(stop - position), count, _width, _converter, _piece);
    _converter.append_usual_rows(outcome.contacts, _piece.keys.data(), _piece.times.data(),
                                 _piece.weights.data());
    _row_counts.dropped.self_contacts += static_cast<std::int64_t>(outcome.self_contacts);
    position += outcome.bytes;
    lines += outcome.lines;
    if (outcome.met_other_row || outcome.lines == 0) break;
  }
  return static_cast<std::int64_t>(lines);
}

}  // namespace temporank::input
