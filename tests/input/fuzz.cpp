// libFuzzer's entry: unpacks, detects and parses one input. Its first byte chooses options, or a format that
// is no table.
#include <cstring>

#include "temporank/input/graphs/ascii_graph.hpp"
#include "temporank/input/graphs/bv_graph.hpp"
#include "temporank/input/graphs/matrix_market.hpp"
#include "temporank/input/text/part_reader.hpp"

namespace temporank {
namespace {

class MemorySource final : public input::ByteSource {
 public:
  explicit MemorySource(std::string_view bytes) : _bytes(bytes) {}
  std::size_t read(char* data, std::size_t size) override {
    size = _bytes.copy(data, size);
    _bytes.remove_prefix(size);
    return size;
  }

 private:
  std::string_view _bytes;
};

input::ReadOptions options_from(unsigned bits) {
  input::ReadOptions options;
  const auto column = [&](unsigned bit, const char* value) { return (bits >> bit & 1U) != 0 ? value : ""; };
  options.time = column(0, "1");
  options.weight = column(1, "4");
  std::array<std::string*, 4> spans{&options.encoding, &options.end, &options.duration, &options.event};
  if ((bits >> 2U & 3U) != 0) *spans.at(bits >> 2U & 3U) = "5";
  options.time_format = column(4, "%d/%m/%Y %H:%M:%S.%f");
  options.skip_bad_rows = (bits & 32U) != 0;
  options.snapshot_files = bits == 64;
  if (bits >= 128) {
    options.where = {"4>=2", "3!=x"};
    options.exclude = {"a"};
    options.quotes = (bits & 64U) != 0;
    if (!options.time.empty()) options.time = "1,5";
  }
  return options;
}

std::unique_ptr<input::Stream> stream_of(std::string_view bytes) {
  return std::make_unique<input::Stream>("input", std::make_unique<MemorySource>(bytes));
}

/// The input is the properties, a zero byte, and the graph.
void decode_bv_graph(std::string_view bytes) {
  const std::size_t end = std::min(bytes.find('\0'), bytes.size() - 1);
  const input::BvProperties properties = input::parse_bv_properties(bytes.substr(0, end));
  if (properties.nodes > 8 * count_of(bytes)) return;  // The reader refuses that before it decodes.
  for (input::BvDecoder decoder(properties, input::BitReader(stream_of(bytes.substr(end + 1))), 0);
       decoder.node() < properties.nodes;) {
    for (const std::int64_t successor : decoder.next()) {
      if (successor < 0 || successor >= properties.nodes) std::abort();
    }
  }
}

template <class Take>
void for_each_line(input::Stream& stream, std::int64_t header_lines, Take take) {
  for (std::string_view text = stream.fill(1U << 16U); !text.empty(); --header_lines) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    if (header_lines <= 0) take(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}

void parse_ascii_graph(input::Stream& stream) {
  const std::int64_t nodes = input::parse_node_count(stream);
  std::vector<std::int64_t> successors;
  for_each_line(stream, 1, [&](std::string_view line) {
    input::parse_successors(line, nodes, successors);
    if (std::ranges::any_of(successors, [&](std::int64_t node) { return node < 0 || node >= nodes; }))
      std::abort();
  });
}

void parse_matrix(input::Stream& stream) {
  const input::MatrixHeader header = input::parse_matrix_header(stream);
  for_each_line(stream, header.lines, [&](std::string_view line) {
    const auto entry = input::parse_matrix_entry(line, header);
    if (entry &&
        (entry->row < 1 || entry->row > header.rows || entry->column < 1 || entry->column > header.columns))
      std::abort();
  });
}

void parse_tables(std::string_view bytes, const input::ReadOptions& options) {
  input::Unpacker unpacker(stream_of(bytes), "");
  while (input::Stream* stream = unpacker.next()) {
    const std::string_view text = stream->fill(1U << 16U);
    const input::Sample sample = input::take_sample(text, stream->ended(), options);
    if (sample.rows.empty()) continue;
    const input::Layout layout = input::choose_layout(sample, options);
    input::ParsedRows rows(layout.clock.unit);
    input::RowCounts row_counts;
    input::RowParser(input::follow_layout(sample, options, layout), options, 0, rows, row_counts)
        .parse(text.substr(sample.data_offset), text.size(), stream->ended());
    if (2 * rows.time.finish().size() != rows.labels.keys.size() || layout.describe().empty()) std::abort();
  }
}

void parse_all(unsigned choice, std::string_view bytes) {
  if (choice == 'B') return decode_bv_graph(bytes);
  if (choice == 'A') return parse_ascii_graph(*stream_of(bytes));
  if (choice == 'M') return parse_matrix(*stream_of(bytes));
  parse_tables(bytes, options_from(choice));
}

}  // namespace
}  // namespace temporank

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  if (size < 2) return 0;
  try {
    temporank::parse_all(static_cast<unsigned char>(data[0]), {data + 1, size - 1});
  } catch (const temporank::Failure&) {
    return 0;  // a refusal is a right answer
  }
  return 0;
}
