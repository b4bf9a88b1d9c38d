// Names, claims and writes the files of a study, for each window, period and q.
#pragma once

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

/// Refuses the names of `output_names` that are among the `inputs`, or that name one file twice. Collective.
void check_names(const parallel::Comm& comm, const std::vector<OutputNames>& names,
                 const std::vector<std::string>& inputs);

/// The claims on the files that the ranks of one run write. A name that is taken or cannot be written is
/// refused.
struct RunFiles {
  /// Collective.
  RunFiles(const parallel::Comm& comm, const OutputNames& names);

  std::optional<storage::Output> result;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
};

/// The claims on the tables of scores, which all ranks write. All methods are collective.
class ScoreTables {
 public:
  ScoreTables(const parallel::Comm& comm, const OutputNames& names);

  /// Appends the scores of a run, with the columns of its period if there is one.
  void add(const scores::NamedScores& scores, const std::string& sort_by,
           const std::optional<input::PeriodColumns>& period, runtime::Report& report);
  /// Gives the tables their names, if any scores were added.
  void publish();

 private:
  std::optional<storage::TextOutput> _csv;
  std::optional<storage::Output> _parquet;
  std::optional<output::ParquetTable> _table;  // in `_parquet`
  bool _has_scores = false;
};

}  // namespace temporank::study
