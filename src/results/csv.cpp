// The sample sort of the scores, and the quoting of labels.
#include "temporank/results/csv.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/tables/time.hpp"

namespace temporank::results {
namespace {

/// Whether a spreadsheet would take the label for a formula. That is so if its first character after any
/// white space is = or @, or is a sign that does not start a plain number.
bool is_formula(std::string_view label) {
  const std::size_t start = label.find_first_not_of(" \t\r\n");
  if (start == std::string_view::npos) return false;
  if (label[start] == '=' || label[start] == '@') return true;
  if (label[start] != '+' && label[start] != '-') return false;
  const std::string_view rest = label.substr(start + 1);
  return rest.find_first_not_of("0123456789.") != std::string_view::npos && !tables::parse_decimal(label, 1);
}

/// The negated score and the label, so that ascending keys put the best node first and ties in order of
/// label.
using SortKey = std::pair<double, std::string_view>;

/// Returns, for each of this rank's nodes, the rank that will sort and format its row. The splitters come
/// from about 64 sampled keys for each rank. They include the start of the label, so that equal scores spread
/// over the ranks too. Collective.
Buffer<std::uint32_t> destination_ranks(const parallel::Comm& comm, const Texts& labels,
                                        std::span<const double> scores) {
  const auto parts = static_cast<std::size_t>(comm.size());
  const std::size_t stride = std::max<std::size_t>(1, comm.sum(labels.size()) / (64 * parts));
  std::vector<std::string> texts;
  std::vector<double> values;
  for (std::size_t i = 0; i < labels.size(); i += stride) {
    texts.emplace_back(labels[i].substr(0, 256));
    values.push_back(-scores[i]);
  }
  texts = comm.join(texts);
  values = comm.join(values);
  std::vector<SortKey> samples;
  for (std::size_t k = 0; k < texts.size(); ++k) samples.emplace_back(values[k], texts[k]);
  std::sort(samples.begin(), samples.end());
  std::vector<SortKey> splitters;
  for (std::size_t p = 1; p < parts && !samples.empty(); ++p)
    splitters.push_back(samples[p * samples.size() / parts]);
  Buffer<std::uint32_t> ranks(labels.size());
  for (std::size_t i = 0; i < ranks.size(); ++i)
    ranks[i] = static_cast<std::uint32_t>(parallel::part_of(splitters, SortKey{-scores[i], labels[i]}));
  return ranks;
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

void write_scores(const parallel::Comm& comm, const Texts& labels,
                  const std::vector<analysis::Score>& columns, std::span<const double> key, std::int64_t top,
                  storage::TextOutput& output) {
  // Send each node's label and values to the rank that sorts its part of the order.
  const Buffer<std::uint32_t> ranks = destination_ranks(comm, labels, key);
  const auto rank_of = [&](std::size_t i) { return ranks[i]; };
  const parallel::Router router(comm, labels.size(), rank_of);
  const Texts names =
      parallel::send_texts(comm, router, labels.size(), rank_of, [&](std::size_t i) { return labels[i]; });
  std::vector<Buffer<double>> values;
  std::string header = "rank,node";
  for (const analysis::Score& column : columns) {
    values.push_back(router.send([&](std::size_t i) { return column.values[i]; }));
    header += "," + column.name;
  }
  // Sort the rows that arrived, as pairs of a score and an index into `names` and `values`.
  std::vector<std::pair<double, std::size_t>> order(names.size());
  const Buffer<double> keys = router.send([&](std::size_t i) { return key[i]; });
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = {keys[i], i};
  std::sort(order.begin(), order.end(), [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first > b.first : names[a.second] < names[b.second];
  });

  runtime::stop_if_requested(comm);
  output.write(header + "\n");
  std::int64_t position = comm.sum_before(count_of(order));
  auto next = order.begin();
  // Each call formats about 4 MiB of rows, which bounds the memory for text.
  output.write_in_rank_order([&](std::string& text) {
    runtime::repeat_progress();
    for (; next != order.end() && position < top && text.size() < (1U << 22U); ++next) {
      std::array<char, 40> number{};
      text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE("{},"), ++position));
      append_label(text, names[next->second]);
      for (const Buffer<double>& column : values)
        text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE(",{}"), column[next->second]));
      text += '\n';
    }
  });
}

}  // namespace temporank::results
