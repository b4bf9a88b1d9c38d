// Reads zip and tar archives through libarchive, strictly from front to back, so that they may come from a
// pipe or from inside another archive.
//
// Read that way, libarchive searches past a damaged header of a zip, and takes a tar that was cut between two
// members for whole. So at the end the members of a zip are counted against its directory, and a tar must
// have its closing blocks.
#pragma once

#include <sys/types.h>

#include <exception>
#include <optional>

#include "temporank/base/owner.hpp"
#include "temporank/input/bytes/stream.hpp"

struct archive;  // libarchive's handle

namespace temporank::input {

/// Whether a file that starts with `start` is a zip or a tar archive.
bool is_archive(std::string_view start);

/// A libarchive reader that takes its input from a `Stream`. It visits the members one after another.
class Archive {
 public:
  struct Member {
    std::string path;
    std::string hard_link;  // if not empty, the path of the earlier member that has this one's content
    bool is_symbolic_link = false;
  };

  explicit Archive(std::unique_ptr<Stream> packed);

  const std::string& name() const { return _packed->name(); }
  /// Moves to the next member that is a file or a link. Returns nothing at the end.
  std::optional<Member> next();
  /// Reads from the current member, as `ByteSource::read` does.
  std::size_t read(char* data, std::size_t size);

 private:
  struct HandleKind {
    using Handle = archive*;
    static archive* none() { return nullptr; }
    static void close(archive* handle);
  };

  static ssize_t supply_input(archive* handle, void* context, const void** data);
  std::string_view next_input();
  void require_whole();
  [[noreturn]] void fail() const;

  std::unique_ptr<Stream> _packed;
  bool _is_zip;
  std::size_t _supplied = 0;        // bytes of `_packed` that libarchive may still be reading
  std::string _tail;                // the last bytes of a zip so far
  std::uint64_t _entries = 0;       // the headers so far, including those of folders
  std::exception_ptr _input_error;  // what reading `_packed` threw, if anything
  Owner<HandleKind> _handle;
};

/// The current member of `archive`, as a stream called `name`. It must not be read once the archive has moved
/// on or been destroyed.
std::unique_ptr<Stream> open_member(Archive& archive, std::string name);

}  // namespace temporank::input
