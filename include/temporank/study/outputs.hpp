// Names, claims and writes the files of a study, for each window and q.
#pragma once

#include <deque>

#include "temporank/study/settings.hpp"

namespace temporank::study {

/// The names of the files for one window and q. An empty name means that the file is not wanted.
struct OutputNames {
  std::string result;
  std::string csv;
  std::string effective;
  std::string checkpoint;
  std::string parquet;
};

/// The names for each run, in order of window and then of q. It refuses a name that lacks the placeholder of
/// a list, as its files would overwrite each other. Not collective, but all ranks throw together.
std::vector<OutputNames> output_names(const Settings& settings);

/// The claims on the files of one run. The constructor and `publish` are collective.
struct OutputFiles {
  OutputFiles(const parallel::Comm& comm, const OutputNames& names);
  /// Writes the tables of scores, and gives all files their names only once all of them are written.
  void publish(const network::Network& network, const scores::Ranking& ranking, const std::string& sort_by,
               runtime::Report& report);

  std::optional<storage::Output> result;
  std::optional<storage::TextOutput> csv;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
  std::optional<storage::Output> parquet;
};

/// Claims all files before any work, so that a name which is taken, is among the `inputs` or cannot be
/// written is refused at once. The result is a deque because a claim cannot be moved. Collective.
std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Settings& settings,
                                      const std::vector<std::string>& inputs);

}  // namespace temporank::study
