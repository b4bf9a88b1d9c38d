// The header is parsed from a view that grows until it holds the line of the sizes.
#include "temporank/input/graphs/matrix_market.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <sstream>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/graphs/lines.hpp"

namespace temporank::input {
namespace {

/// Reads the words after "%%MatrixMarket".
void parse_banner(std::string_view line, MatrixHeader& header) {
  std::istringstream words(lower_case(line));
  std::string banner;
  std::string object;
  std::string layout;
  std::string field;
  std::string symmetry;
  words >> banner >> object >> layout >> field >> symmetry;
  const auto require_one_of = [](const std::string& word, std::initializer_list<std::string_view> known) {
    if (std::ranges::count(known, word) > 0) return;
    reject("its banner has '{}' where only {} is read; save it as a sparse matrix of that kind",
           printable(as_utf8(word)), fmt::join(known.begin(), known.end(), " or "));
  };
  require_one_of(object, {"matrix"});
  require_one_of(layout, {"coordinate"});
  require_one_of(field, {"pattern", "integer", "real"});
  require_one_of(symmetry, {"general", "symmetric"});
  header.has_values = field != "pattern";
  header.symmetric = symmetry == "symmetric";
}

}  // namespace

bool is_matrix_market(std::string_view start) {
  if (start.starts_with("\xEF\xBB\xBF")) start.remove_prefix(3);
  // Some collections write the banner with one % only.
  const std::string text = lower_case(start.substr(0, 14));
  return text.starts_with("%%matrixmarket") || text.starts_with("%matrixmarket");
}

MatrixHeader parse_matrix_header(Stream& text) {
  if (!is_matrix_market(text.fill(32)))
    reject("it does not start with %%MatrixMarket; keep matrices and other files in different archives");
  MatrixHeader header;
  for (std::size_t begin = 0, size = 1U << 12U;;) {
    const std::string_view start = text.fill(size);
    const std::size_t end = start.find('\n', begin);
    if (end == std::string_view::npos && !text.ended()) {
      size = 2 * start.size();
      continue;
    }
    if (begin >= start.size())
      reject("it ends before the line of its sizes, so it is truncated; fetch it again");
    std::string_view line = start.substr(begin, std::min(end, start.size()) - begin);
    begin += line.size() + 1;
    if (line.ends_with('\r')) line.remove_suffix(1);
    line = trimmed(line);
    if (++header.lines == 1) {
      parse_banner(line, header);
    } else if (!line.empty() && line[0] != '%') {
      const auto rows = take_index(line);
      const auto columns = take_index(line);
      const auto entries = take_index(line);
      if (!rows || !columns || !entries || !line.empty())
        reject("line {} must hold the numbers of rows, columns and entries; correct it", header.lines);
      std::tie(header.rows, header.columns, header.entries) = std::tie(*rows, *columns, *entries);
      return header;
    }
  }
}

std::optional<MatrixEntry> parse_matrix_entry(std::string_view line, const MatrixHeader& header) {
  line = trimmed(line);
  if (line.empty() || line[0] == '%') return {};
  std::string_view rest = line;
  MatrixEntry entry{take_index(rest).value_or(-1), take_index(rest).value_or(-1)};
  rest = trimmed(rest);
  bool valid = entry.row >= 0 && entry.column >= 0 && rest.empty() != header.has_values;
  if (valid && header.has_values) {
    entry.value = parse_real(rest).value_or(NAN);
    valid = !std::isnan(entry.value);
  }
  if (!valid) {
    reject("'{}' is not {}, as the banner demands; correct it, or fetch the file again",
           printable(as_utf8(line)),
           header.has_values ? "a row, a column and a value" : "a row and a column");
  }
  if (entry.row < 1 || entry.row > header.rows || entry.column < 1 || entry.column > header.columns) {
    reject(
        "the entry ({}, {}) is outside the {} x {} matrix of the header, whose indices count from 1; correct "
        "it",
        entry.row, entry.column, header.rows, header.columns);
  }
  return entry;
}

}  // namespace temporank::input
