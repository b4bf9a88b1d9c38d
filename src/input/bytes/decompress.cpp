// Wraps the decoder of each library in one interface, and drives it from frame to frame.
#include "temporank/input/bytes/decompress.hpp"

#include <bzlib.h>
#include <fmt/format.h>
#include <isa-l/igzip_lib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zstd.h>

#include <algorithm>
#include <span>

namespace temporank::input {
namespace {

/// Decodes one frame after another. Each derived class owns the state of its library.
class FrameDecoder {
 public:
  enum class Status { more, frame_ended, damaged };

  FrameDecoder() = default;
  FrameDecoder(const FrameDecoder&) = delete;
  FrameDecoder& operator=(const FrameDecoder&) = delete;
  virtual ~FrameDecoder() = default;

  /// Prepares for a frame. Some libraries need no preparation.
  virtual void start_frame() {}
  /// Decodes from the front of `input` into the front of `output`, and shortens both by what it used.
  virtual Status decode(std::string_view& input, std::span<char>& output) = 0;

 protected:
  static Status status(bool failed, bool ended) {
    return failed ? Status::damaged : (ended ? Status::frame_ended : Status::more);
  }

  /// Calls `work` on a state that has the four fields of zlib's, as three of the libraries do.
  template <class State, class Work>
  static auto with_buffers(State& state, std::string_view& input, std::span<char>& output, Work work) {
    state.next_in = reinterpret_cast<decltype(state.next_in)>(const_cast<char*>(input.data()));
    state.avail_in = static_cast<std::uint32_t>(input.size());
    state.next_out = reinterpret_cast<decltype(state.next_out)>(output.data());
    state.avail_out = static_cast<std::uint32_t>(output.size());
    const auto result = work();
    // After an error, ISA-L may give back bytes of an earlier call too.
    input.remove_prefix(input.size() - std::min<std::size_t>(state.avail_in, input.size()));
    output = output.last(state.avail_out);
    return result;
  }
};

/// ISA-L inflates about three times as fast as zlib.
class GzipDecoder final : public FrameDecoder {
 public:
  void start_frame() override {
    isal_inflate_init(&_state);
    _state.crc_flag = ISAL_GZIP;
  }
  Status decode(std::string_view& input, std::span<char>& output) override {
    const int result = with_buffers(_state, input, output, [&] { return isal_inflate(&_state); });
    return status(result != ISAL_DECOMP_OK, _state.block_state == ISAL_BLOCK_FINISH);
  }

 private:
  inflate_state _state{};
};

class Bzip2Decoder final : public FrameDecoder {
 public:
  ~Bzip2Decoder() override { BZ2_bzDecompressEnd(&_state); }
  void start_frame() override {
    BZ2_bzDecompressEnd(&_state);
    if (BZ2_bzDecompressInit(&_state, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  Status decode(std::string_view& input, std::span<char>& output) override {
    const int result = with_buffers(_state, input, output, [&] { return BZ2_bzDecompress(&_state); });
    return status(result < 0, result == BZ_STREAM_END);
  }

 private:
  bz_stream _state{};
};

class XzDecoder final : public FrameDecoder {
 public:
  ~XzDecoder() override { lzma_end(&_state); }
  void start_frame() override {
    if (lzma_stream_decoder(&_state, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }
  Status decode(std::string_view& input, std::span<char>& output) override {
    const lzma_ret result = with_buffers(_state, input, output, [&] { return lzma_code(&_state, LZMA_RUN); });
    return status(result != LZMA_OK && result != LZMA_STREAM_END, result == LZMA_STREAM_END);
  }

 private:
  lzma_stream _state{};
};

class ZstdDecoder final : public FrameDecoder {
 public:
  ZstdDecoder() : _state(ZSTD_createDCtx()) {
    if (_state == nullptr) throw std::bad_alloc();
    // By default the library refuses the large windows of `zstd --long`.
    ZSTD_DCtx_setParameter(_state, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }
  ~ZstdDecoder() override { ZSTD_freeDCtx(_state); }
  Status decode(std::string_view& input, std::span<char>& output) override {
    ZSTD_inBuffer in{input.data(), input.size(), 0};
    ZSTD_outBuffer out{output.data(), output.size(), 0};
    const std::size_t wanted = ZSTD_decompressStream(_state, &out, &in);
    input.remove_prefix(in.pos);
    output = output.subspan(out.pos);
    return status(ZSTD_isError(wanted) != 0, wanted == 0);
  }

 private:
  ZSTD_DCtx* _state;
};

class Lz4Decoder final : public FrameDecoder {
 public:
  Lz4Decoder() {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&_state, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  }
  ~Lz4Decoder() override { LZ4F_freeDecompressionContext(_state); }
  Status decode(std::string_view& input, std::span<char>& output) override {
    std::size_t read = input.size();
    std::size_t written = output.size();
    const std::size_t wanted = LZ4F_decompress(_state, output.data(), &written, input.data(), &read, nullptr);
    input.remove_prefix(read);
    output = output.subspan(written);
    return status(LZ4F_isError(wanted) != 0, wanted == 0);
  }

 private:
  LZ4F_dctx* _state = nullptr;
};

std::unique_ptr<FrameDecoder> decoder_for(Compression compression) {
  if (compression == Compression::gzip) return std::make_unique<GzipDecoder>();
  if (compression == Compression::bzip2) return std::make_unique<Bzip2Decoder>();
  if (compression == Compression::xz) return std::make_unique<XzDecoder>();
  if (compression == Compression::zstd) return std::make_unique<ZstdDecoder>();
  return std::make_unique<Lz4Decoder>();
}

class DecompressingSource final : public ByteSource {
 public:
  DecompressingSource(std::unique_ptr<Stream> packed, Compression compression)
      : _packed(std::move(packed)), _decoder(decoder_for(compression)) {}

  std::size_t read(char* data, std::size_t size) override {
    std::span<char> output(data, size);
    // Returning 0 would signal the end, so the loop goes on until there is some output.
    while (output.size() == size && (_within_frame || start_frame())) {
      std::string_view input = _packed->fill(0);
      if (input.empty()) input = _packed->fill(decoder_input_bytes);
      const std::size_t offered = input.size();
      const FrameDecoder::Status status = _decoder->decode(input, output);
      _packed->consume(offered - input.size());
      _within_frame = status == FrameDecoder::Status::more;
      if (offered == 0 && output.size() == size && status != FrameDecoder::Status::frame_ended)
        reject_damaged(_packed->name(), nullptr);
      if (status == FrameDecoder::Status::damaged)
        reject_damaged(_packed->name(),
                       fmt::format("it cannot be decompressed near byte {}", _packed->offset()).c_str());
    }
    return size - output.size();
  }

 private:
  /// Skips the zeros with which a file may be padded to whole blocks, and returns whether a frame follows.
  bool start_frame() {
    // ISA-L needs the whole header of a frame in one piece.
    for (std::string_view input; !(input = _packed->fill(decoder_input_bytes)).empty();) {
      if (input[0] != '\0') {
        _decoder->start_frame();
        return true;
      }
      _packed->consume(std::min(input.find_first_not_of('\0'), input.size()));
    }
    return false;
  }

  std::unique_ptr<Stream> _packed;
  std::unique_ptr<FrameDecoder> _decoder;
  bool _within_frame = false;
};

}  // namespace

std::optional<Compression> compression_of(std::string_view start) {
  constexpr std::string_view lz4 = "\x04\x22\x4D\x18";
  if (start.starts_with("\x1F\x8B")) return Compression::gzip;
  // A text could start with "BZh" too. In bzip2, byte 4 begins the marker of either a block or the frame's
  // end.
  if (start.starts_with("BZh") && (start.size() < 10 || start[4] == '1' || start[4] == '\x17'))
    return Compression::bzip2;
  if (start.starts_with("\xFD\x37zXZ")) return Compression::xz;
  if (start.starts_with("\x28\xB5\x2F\xFD")) return Compression::zstd;
  if (start.starts_with(lz4)) return Compression::lz4;
  // Both zstd and lz4 may start with a frame that is to be skipped.
  if (start.size() > 8 && (static_cast<unsigned char>(start[0]) & 0xF0U) == 0x50 &&
      start.substr(1, 3) == "\x2A\x4D\x18")
    return start.find(lz4) != std::string_view::npos ? Compression::lz4 : Compression::zstd;
  return {};
}

std::unique_ptr<Stream> decompress(std::unique_ptr<Stream> packed, Compression compression) {
  std::string name = packed->name();
  return std::make_unique<Stream>(std::move(name),
                                  std::make_unique<DecompressingSource>(std::move(packed), compression));
}

}  // namespace temporank::input
