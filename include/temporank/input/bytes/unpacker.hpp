// Finds the texts in a file, however they are compressed, archived or encoded.
//
// Formats are recognised by their first bytes, not by file names. The `Unpacker` looks at the start of a
// stream, stacks the matching decoder on it, and repeats until it sees no more packing; a .tar.gz file takes
// two decoders. Everything is decoded as it is read, so a layer costs only its buffers, and no temporary file
// is written. Nothing here is collective, and errors are thrown as `Failure`s.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

/// True if a file that starts with `start` must be decoded, and so cannot be read from the middle.
bool needs_decoding(std::string_view start);
/// True for a companion file: one that comes with the data in a folder or an archive but holds no contacts,
/// such as a read-me file, a checksum or a table of nodes.
bool is_companion(std::string_view path);

class Archive;

/// Yields the texts in a file one by one: the file's own content, or each member if it is an archive.
class Unpacker {
 public:
  /// The texts are converted to UTF-8 from `encoding`, which is an iconv name. If it is empty, UTF-16 and
  /// UTF-32 are detected and converted, and any other text is left as it is.
  Unpacker(std::unique_ptr<Stream> file, std::string encoding);
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;
  ~Unpacker();
  /// Returns the next text, which is valid until the next call, or null after the last.
  Stream* next();
  /// The names of the companion files that have been skipped so far.
  const std::vector<std::string>& skipped() const { return _skipped; }
  /// The members so far that were symbolic links, which are not followed.
  const std::vector<std::string>& symbolic_links() const { return _symbolic_links; }

 private:
  std::unique_ptr<Stream> next_member();
  void follow_hard_link(const std::string& name, const std::string& target);
  Stream* next_linked_text();
  void unpack_text();

  std::string _encoding;
  std::string _path;
  std::unique_ptr<Stream> _file;                    // null once `next` has been called
  std::vector<std::unique_ptr<Archive>> _archives;  // the open archives, each inside the one before
  std::unique_ptr<Stream> _text;                    // the current text
  std::vector<std::string> _skipped;
  std::vector<std::string> _symbolic_links;
  std::unique_ptr<Unpacker> _link;  // reads the target of the current member, if that is a hard link
  std::string _link_name;
  std::string _wanted;  // in such a second unpacker, the only member to read
  bool _found_wanted = false;
};

}  // namespace temporank::input
