// Turns the names that a user gave into the list of files and pipes to read.
#pragma once

#include <string>
#include <vector>

#include "temporank/runtime/report.hpp"

namespace temporank::bytes {

/// One file or pipe to be read.
struct Input {
  /// The kind decides how the reading can be shared among ranks.
  enum class Kind {
    plain,    // Any rank may read any part of it.
    encoded,  // One rank must read it from its start, as when it is compressed.
    pipe,     // Rank 0 reads it, and can do so only once.
  };
  std::string path;
  Kind kind;
  std::int64_t size;      // bytes on disk, or 0 for a pipe
  std::string signature;  // The first 16 bytes, by which formats know their files. A pipe has none.
};

/// Replaces each folder in `names` by the data files in and below it, in natural order (part-2 before
/// part-10), and refuses what cannot be read. Only rank 0 touches the file system; all ranks get the list.
/// Collective.
std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report);

}  // namespace temporank::bytes
