// The formatting of rows, and the quoting of labels.
#include "temporank/output/csv.hpp"

#include <fmt/compile.h>
#include <fmt/ranges.h>

#include "temporank/base/time.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::output {
namespace {

/// Whether a spreadsheet would take the label for a formula. That is so if its first character after any
/// white space is = or @, or is a sign that does not start a plain number.
bool is_formula(std::string_view label) {
  const std::size_t start = label.find_first_not_of(" \t\r\n");
  if (start == std::string_view::npos) return false;
  if (label[start] == '=' || label[start] == '@') return true;
  if (label[start] != '+' && label[start] != '-') return false;
  const std::string_view rest = label.substr(start + 1);
  return rest.find_first_not_of("0123456789.") != std::string_view::npos && !parse_decimal(label, 1);
}

}  // namespace

void append_label(std::string& text, std::string_view label) {
  // Semicolons and tabs are quoted too, because they separate fields in some spreadsheets.
  const bool quoted = label.find_first_of(",;\t\"\r\n") != std::string_view::npos;
  if (quoted) text += '"';
  if (is_formula(label)) text += '\'';
  for (const char c : label) text.append(c == '"' ? 2 : 1, c);
  if (quoted) text += '"';
}

void write_csv(const SortedScores& scores, storage::TextOutput& output) {
  output.write(fmt::format("rank,node,{}\n", fmt::join(scores.names, ",")));
  std::int64_t position = scores.first;
  auto next = scores.order.begin();
  // Each call formats about 4 MiB of rows, which bounds the memory for text.
  output.write_in_rank_order([&](std::string& text) {
    runtime::repeat_progress();
    for (; next != scores.order.end() && text.size() < (1U << 22U); ++next) {
      std::array<char, 40> number{};
      text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE("{},"), ++position));
      append_label(text, scores.labels[*next]);
      for (const Buffer<double>& column : scores.values)
        text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE(",{}"), column[*next]));
      text += '\n';
    }
  });
}

}  // namespace temporank::output
