// Names, claims and writes the files of a study, for each window, period and q.
#pragma once

#include <deque>

#include "temporank/output/score_table.hpp"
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

/// The names for each window, and within that for each q. A study with periods has these for each `period`,
/// from 1, and for period 0 the tables that hold all periods. It refuses a name that lacks the placeholder of
/// a list, as its files would overwrite each other. Not collective, but all ranks throw together.
std::vector<OutputNames> output_names(const Settings& settings, std::int64_t period);

/// The claims on one such set of files. All methods are collective.
struct OutputFiles {
  OutputFiles(const parallel::Comm& comm, const OutputNames& names);

  /// Appends the scores of a run to the tables, with the columns of its period if there is one.
  void add_scores(const network::Network& network, const scores::Ranking& ranking, const std::string& sort_by,
                  const std::optional<input::PeriodColumns>& period, runtime::Report& report);
  /// Gives the tables their names, if any scores were added.
  void publish_scores();

  std::optional<storage::Output> result;
  std::optional<storage::TextOutput> csv;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
  std::optional<storage::Output> parquet;

 private:
  std::optional<output::ParquetTable> _table;  // in `parquet`
  bool _has_scores = false;
};

/// Claims the files of `output_names` before the work, so that a name which is taken, is among the `inputs`
/// or cannot be written is refused at once. The result is a deque because a claim cannot be moved.
/// Collective.
std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Settings& settings,
                                      std::int64_t period, const std::vector<std::string>& inputs);

}  // namespace temporank::study
