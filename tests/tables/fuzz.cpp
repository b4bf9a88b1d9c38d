// libFuzzer's entry: unpacks, detects and parses one input. Its first byte chooses options.
#include <cstring>

#include "temporank/tables/parts.hpp"

namespace temporank {
namespace {

class MemorySource final : public bytes::ByteSource {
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

tables::ReadOptions options_from(unsigned bits) {
  tables::ReadOptions options;
  const auto column = [&](unsigned bit, const char* value) { return (bits >> bit & 1U) != 0 ? value : ""; };
  options.time = column(0, "1");
  options.weight = column(1, "4");
  std::array<std::string*, 4> spans{&options.encoding, &options.end, &options.duration, &options.event};
  if ((bits >> 2U & 3U) != 0) *spans.at(bits >> 2U & 3U) = "5";
  options.time_format = column(4, "%d/%m/%Y %H:%M:%S.%f");
  options.skip_bad_rows = (bits & 32U) != 0;
  options.snapshot_files = bits == 64;
  return options;
}

void parse_all(std::string_view bytes, const tables::ReadOptions& options) {
  bytes::Unpacker unpacker(std::make_unique<bytes::Stream>("input", std::make_unique<MemorySource>(bytes)),
                           "");
  while (bytes::Stream* stream = unpacker.next()) {
    const std::string_view text = stream->fill(1U << 16U);
    const tables::Sample sample = tables::take_sample(text, stream->ended(), options);
    if (sample.rows.empty()) continue;
    const tables::Layout layout = tables::choose_layout(sample, options);
    tables::ParsedRows rows(layout.clock.unit);
    tables::RowCounts row_counts;
    tables::RowParser(tables::follow_layout(sample, options, layout), options, 0, rows, row_counts)
        .parse(text.substr(sample.data_offset), text.size(), stream->ended());
    if (2 * rows.time.finish().size() != rows.labels.keys.size() || layout.describe().empty()) std::abort();
  }
}

}  // namespace
}  // namespace temporank

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  if (size == 0) return 0;
  try {
    temporank::parse_all({data + 1, size - 1}, temporank::options_from(static_cast<unsigned char>(data[0])));
  } catch (const temporank::Failure&) {
    return 0;  // a refusal is a right answer
  }
  return 0;
}
