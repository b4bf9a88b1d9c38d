// The sort, the formatting of CSV rows, and the chunks for Parquet. Such a chunk travels as bytes, and
// becomes one row group. Each row in it has its values, the length of its label, and the label.
#include "temporank/output/score_table.hpp"

#include <fmt/compile.h>
#include <fmt/ranges.h>

#include <exception>
#include <tuple>

#include "temporank/base/time.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::output {
namespace {

/// The negated score and the label, so that ascending keys put the best node first and ties in order of
/// label.
using SortKey = std::pair<double, std::string_view>;

/// A key of fixed size, with the start of the label, and zeros after it.
struct SampledKey {
  double score;
  std::array<unsigned char, 248> start;
  bool operator<(const SampledKey& other) const {
    return std::tie(score, start) < std::tie(other.score, other.start);
  }
};

/// Returns, for each of this rank's nodes, the rank that will sort and format its row. The splitters include
/// the start of the label, so that equal scores spread over the ranks too. Collective.
Buffer<std::uint32_t> destination_ranks(const parallel::Comm& comm, const Texts& labels,
                                        std::span<const double> scores) {
  const std::vector<SampledKey> sampled = parallel::choose_splitters(
      comm, labels.size(), static_cast<std::size_t>(comm.size()), [&](std::size_t i) {
        SampledKey key{-scores[i], {}};
        std::ranges::copy(labels[i].substr(0, key.start.size() - 1), key.start.begin());
        return key;
      });
  std::vector<SortKey> splitters;
  splitters.reserve(sampled.size());
  for (const SampledKey& key : sampled)
    splitters.emplace_back(key.score, reinterpret_cast<const char*>(key.start.data()));
  Buffer<std::uint32_t> ranks(labels.size());
  for (std::size_t i = 0; i < ranks.size(); ++i)
    ranks[i] = static_cast<std::uint32_t>(parallel::part_of(splitters, SortKey{-scores[i], labels[i]}));
  return ranks;
}

}  // namespace

SortedScores sort_scores(const parallel::Comm& comm, const Texts& labels,
                         const std::vector<scores::Score>& columns, std::span<const double> key,
                         std::int64_t top) {
  const Buffer<std::uint32_t> ranks = destination_ranks(comm, labels, key);
  const auto rank_of = [&](std::size_t i) { return ranks[i]; };
  const parallel::Router router(comm, labels.size(), rank_of);
  SortedScores sorted;
  sorted.labels =
      parallel::send_texts(comm, router, labels.size(), rank_of, [&](std::size_t i) { return labels[i]; });
  for (const scores::Score& score : columns) {
    sorted.names.push_back(score.column.name);
    sorted.values.push_back(router.send([&](std::size_t i) { return score[i]; }));
  }
  const Buffer<double> keys = router.send([&](std::size_t i) { return key[i]; });
  std::vector<std::pair<double, std::uint32_t>> order(keys.size());
  for (std::uint32_t i = 0; i < order.size(); ++i) order[i] = {keys[i], i};
  std::sort(order.begin(), order.end(), [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first > b.first : sorted.labels[a.second] < sorted.labels[b.second];
  });
  sorted.first = comm.sum_before(count_of(order));
  for (std::size_t k = 0; k < order.size() && sorted.first + static_cast<std::int64_t>(k) < top; ++k)
    sorted.order.push_back(order[k].second);
  runtime::stop_if_requested(comm);
  return sorted;
}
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

void write_csv(const SortedScores& scores, storage::TextOutput& output, bool header) {
  const auto& period = scores.period;
  if (header)
    output.write(fmt::format("{},{}{}\n", scores.of_groups ? "group" : "rank,node",
                             fmt::join(scores.names, ","), period ? ",period,period_start" : ""));
  const std::string row_end =
      period ? fmt::format(",{},{}\n", period->number, time_text(period->start, period->clock)) : "\n";
  std::int64_t position = scores.first;
  auto next = scores.order.begin();
  // Each call formats about 4 MiB of rows, which bounds the memory for text.
  output.write_in_rank_order([&](std::string& text) {
    runtime::repeat_progress();
    for (; next != scores.order.end() && text.size() < (1U << 22U); ++next) {
      std::array<char, 40> number{};
      if (!scores.of_groups)
        text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE("{},"), ++position));
      append_label(text, scores.labels[*next]);
      for (const Buffer<double>& column : scores.values)
        text.append(number.data(), fmt::format_to(number.data(), FMT_COMPILE(",{}"), column[*next]));
      text += row_end;
    }
  });
}
namespace {

template <class T>
void append_bytes(std::string& chunk, T value) {
  chunk.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class T>
T take_bytes(std::string_view& chunk) {
  T value{};
  chunk.remove_prefix(chunk.copy(reinterpret_cast<char*>(&value), sizeof value));
  return value;
}

void write_row_group(std::string_view chunk, const SortedScores& scores, std::int64_t& rows,
                     input::ParquetWriter& writer) {
  Texts labels;
  std::vector<Buffer<double>> values(scores.names.size());
  while (!chunk.empty()) {
    for (Buffer<double>& column : values) column.push_back(take_bytes<double>(chunk));
    const auto size = take_bytes<std::size_t>(chunk);
    labels.push_back(chunk.substr(0, size));
    chunk.remove_prefix(size);
  }
  writer.write(rows + 1, labels, values, scores.period);
  rows += count_of(labels);
}

}  // namespace

void ParquetTable::append(const SortedScores& scores) {
  _comm.on_root([&] {
    if (!_writer)
      _writer = input::create_parquet(_output.partial(), _output.name(), scores.names, scores.period);
  });
  auto next = scores.order.begin();
  const auto more = [&](std::string& chunk) {
    runtime::repeat_progress();
    for (; next != scores.order.end() && chunk.size() < (1U << 24U); ++next) {
      for (const Buffer<double>& column : scores.values) append_bytes(chunk, column[*next]);
      append_bytes(chunk, scores.labels[*next].size());
      chunk += scores.labels[*next];
    }
  };
  // After a failure rank 0 still takes all chunks, because the other ranks wait to send them.
  std::exception_ptr failure;
  std::int64_t rows = 0;
  parallel::stream_to_root(_comm, more, [&](std::string_view chunk) {
    try {
      if (!chunk.empty() && !failure) write_row_group(chunk, scores, rows, *_writer);
    } catch (const Failure&) {
      failure = std::current_exception();
    }
  });
  _comm.on_root([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

void ParquetTable::finish() {
  _comm.on_root([&] { _writer->close(); });
}

}  // namespace temporank::output
