// What is read through libarchive: zip and tar archives, and files compressed with bzip2, xz, zstd or lz4.
// All are read strictly from front to back, so they may come from a pipe or from inside another archive.
#pragma once

#include <sys/types.h>

#include <exception>
#include <memory>
#include <string>

#include "temporank/base/owner.hpp"
#include "temporank/bytes/stream.hpp"

struct archive;  // libarchive's handle

namespace temporank::bytes {

/// A libarchive reader that takes its input from a `Stream`. It visits the members one after another.
class Archive {
 public:
  enum class Format {
    zip_or_tar,
    compressed,  // libarchive presents the content of a compressed file as one member.
  };

  Archive(std::unique_ptr<Stream> packed, Format format);
  const std::string& name() const { return _packed->name(); }

  /// Moves to the next member that is an ordinary file, and sets `member` to its path. Returns false at the
  /// end.
  bool next(std::string& member);
  /// Reads from the current member, as `ByteSource::read` does.
  std::size_t read(char* data, std::size_t size);

 private:
  struct HandleKind {
    using Handle = archive*;
    static archive* none() { return nullptr; }
    static void close(archive* handle);
  };

  static ssize_t supply_input(archive* handle, void* context, const void** data);
  [[noreturn]] void fail() const;

  std::unique_ptr<Stream> _packed;
  std::size_t _supplied = 0;        // bytes of `_packed` that libarchive may still be reading
  std::exception_ptr _input_error;  // what reading `_packed` threw, if anything
  Owner<HandleKind> _handle;
};

/// The current member of `archive`, as a stream called `name`. It must not be read once the archive has moved
/// on or been destroyed.
std::unique_ptr<Stream> open_member(Archive& archive, std::string name);

/// The content of a file that is compressed with bzip2, xz, zstd or lz4.
std::unique_ptr<Stream> decompress_with_libarchive(std::unique_ptr<Stream> packed);

}  // namespace temporank::bytes
