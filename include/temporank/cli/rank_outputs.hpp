// Names and claims the files that `rank` writes, for each window and q.
#pragma once

#include <deque>

#include "temporank/cli/command.hpp"

namespace temporank::cli {

/// The names of the files for one window and q. An empty name means that the file is not wanted.
struct OutputNames {
  std::string result;
  std::string csv;
  std::string effective;
  std::string checkpoint;
  std::string parquet;
};

/// The claims on those files. The constructor is collective.
struct OutputFiles {
  OutputFiles(const parallel::Comm& comm, const OutputNames& names);
  storage::Output result;
  std::optional<storage::TextOutput> csv;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
  std::optional<storage::Output> parquet;
};

/// Claims all files before any work, so that a name which is taken or cannot be written is refused at once.
/// They are in order of window, and then of q. The result is a deque because a claim cannot be moved.
/// Collective.
std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Command& command,
                                      const std::vector<std::string>& inputs);

}  // namespace temporank::cli
