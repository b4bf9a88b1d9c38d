// The buffer of a `Stream`, and the source that reads a file or a pipe with POSIX calls.
#include "temporank/input/bytes/stream.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/text.hpp"

namespace temporank::input {
namespace {

/// Reads a file, a pipe or standard input.
class FileSource final : public ByteSource {
 public:
  FileSource(std::string path, std::int64_t offset)
      : _path(std::move(path)),
        _file(_path == "-" ? dup(STDIN_FILENO) : open(_path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (_file.empty() || (offset > 0 && lseek(_file, offset, SEEK_SET) < 0)) {
      fail_on_file(Exit::bad_input, "cannot read", _path);
    }
  }
  std::size_t read(char* data, std::size_t size) override {
    ssize_t count = 0;
    while ((count = ::read(_file, data, size)) < 0) {
      if (errno != EINTR) fail_on_file(Exit::bad_input, "cannot read", _path);
    }
    return static_cast<std::size_t>(count);
  }

 private:
  std::string _path;
  Descriptor _file;
};

}  // namespace

Stream::Stream(std::string name, std::unique_ptr<ByteSource> source, std::int64_t offset)
    : _name(std::move(name)), _source(std::move(source)), _buffer(text_padding, 0), _offset(offset) {}

std::string_view Stream::fill(std::size_t size) {
  // The slack ensures that a source which converts an encoding always has room for a whole character.
  constexpr std::size_t slack = 16;
  if (_end - _begin < size && !_ended) {
    std::memmove(_buffer.data(), _buffer.data() + _begin, _end - _begin);
    _end -= std::exchange(_begin, 0);
    const std::size_t room = std::max(size, signature_bytes) + slack;
    if (_buffer.size() < room + text_padding) _buffer.resize(room + text_padding);
    while (_end < size && !_ended) {
      const std::size_t count = _source->read(_buffer.data() + _end, room - _end);
      _ended = count == 0;
      _end += count;
    }
    std::memset(_buffer.data() + _end, 0, text_padding);
  }
  return {_buffer.data() + _begin, _end - _begin};
}

void Stream::consume(std::size_t size) {
  _begin += size;
  _offset += static_cast<std::int64_t>(size);
}

std::unique_ptr<Stream> open_file(const std::string& path, std::int64_t offset) {
  return std::make_unique<Stream>(path == "-" ? "standard input" : path,
                                  std::make_unique<FileSource>(path, offset), offset);
}

void reject_damaged(const std::string& name, const char* cause) {
  reject("'{}' is truncated or damaged ({}); fetch or pack it again", printable(name, 400),
         cause != nullptr && *cause != '\0' ? cause : "it ends early");
}

}  // namespace temporank::input
