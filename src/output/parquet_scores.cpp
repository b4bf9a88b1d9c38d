// A chunk of rows travels as bytes, and becomes one row group. Each row has its values, the length of its
// label, and the label.
#include "temporank/output/parquet_scores.hpp"

#include <exception>

#include "temporank/input/parquet/parquet.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::output {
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

void write_row_group(std::string_view chunk, std::size_t columns, input::ParquetWriter& writer) {
  Texts labels;
  std::vector<Buffer<double>> values(columns);
  while (!chunk.empty()) {
    for (Buffer<double>& column : values) column.push_back(take_bytes<double>(chunk));
    const auto size = take_bytes<std::size_t>(chunk);
    labels.push_back(chunk.substr(0, size));
    chunk.remove_prefix(size);
  }
  writer.write(labels, values);
}

}  // namespace

void write_parquet(const parallel::Comm& comm, const SortedScores& scores, storage::Output& output) {
  std::unique_ptr<input::ParquetWriter> writer;
  comm.on_root([&] { writer = input::create_parquet(output.partial(), output.name(), scores.names); });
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
  parallel::stream_to_root(comm, more, [&](std::string_view chunk) {
    try {
      if (!chunk.empty() && !failure) write_row_group(chunk, scores.names.size(), *writer);
    } catch (const Failure&) {
      failure = std::current_exception();
    }
  });
  comm.on_root([&] {
    if (failure) std::rethrow_exception(failure);
    writer->close();
  });
}

}  // namespace temporank::output
