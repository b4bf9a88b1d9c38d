// A name may hold {window} and {q}, which stand for those values as the user typed them, and {period}.
#include "temporank/study/outputs.hpp"

#include <filesystem>

namespace temporank::study {
namespace {

OutputNames names_for(const Settings& settings, const std::string& window, const std::string& q,
                      std::int64_t period) {
  const bool several_windows = settings.windows.size() > 1;
  const bool several_q = settings.q.size() > 1;
  const bool has_periods = !settings.period.empty();
  const auto fill = [&](const char* setting, const std::string& given, bool is_table = false) {
    std::string name = given;
    const auto replace = [&](std::string_view placeholder, const std::string& value, bool several) {
      if (several && !name.empty() && name.find(placeholder) == std::string::npos)
        reject_together("{} '{}': with several values, put {} in the name, as in 'run-{}'", option(setting),
                        given, placeholder, placeholder);
      for (std::size_t position = 0; (position = name.find(placeholder, position)) != std::string::npos;)
        name.replace(position, placeholder.size(), value);
    };
    replace("{window}", window, several_windows);
    replace("{q}", q, several_q);
    if (has_periods) replace("{period}", std::to_string(period), !is_table);
    // A name with {period} is for the single periods, and one without it for all of them together.
    if (has_periods && (given.find("{period}") == std::string::npos) != (period == 0)) name.clear();
    return name;
  };
  const std::string default_name = fmt::format("temporank{}{}{}.h5", several_windows ? "-{window}" : "",
                                               several_q ? "-q{q}" : "", has_periods ? "-p{period}" : "");
  // Nobody opens a checkpoint by name, so its name may be completed.
  std::string checkpoint = settings.checkpoint;
  if (has_periods && !checkpoint.empty() && checkpoint.find("{period}") == std::string::npos)
    checkpoint.insert(checkpoint.size() - std::filesystem::path(checkpoint).extension().string().size(),
                      "-p{period}");
  return {fill("output", settings.output.empty() && settings.store_results ? default_name : settings.output),
          fill("csv", settings.csv, true), fill("effective", settings.effective_file),
          fill("checkpoint", checkpoint), fill("parquet", settings.parquet, true)};
}

}  // namespace

std::vector<OutputNames> output_names(const Settings& settings, std::int64_t period) {
  std::vector<OutputNames> names;
  for (const std::string& window : settings.windows) {
    for (const std::string& q : settings.q_texts) names.push_back(names_for(settings, window, q, period));
  }
  return names;
}

void check_names(const parallel::Comm& comm, const std::vector<OutputNames>& names,
                 const std::vector<std::string>& inputs) {
  std::vector<std::string> all;
  for (const OutputNames& one : names)
    all.insert(all.end(), {one.result, one.csv, one.effective, one.checkpoint, one.parquet});
  if (std::ranges::count(all, "-") > 1)
    reject_together("only one output can go to standard output; name a file for the other");
  storage::require_distinct(comm, all, inputs);
}

RunFiles::RunFiles(const parallel::Comm& comm, const OutputNames& names) {
  if (!names.result.empty()) result.emplace(comm, names.result);
  if (!names.effective.empty()) effective.emplace(comm, names.effective);
  if (!names.checkpoint.empty()) checkpoint.emplace(comm, names.checkpoint);
}

ScoreTables::ScoreTables(const parallel::Comm& comm, const OutputNames& names) {
  if (!names.csv.empty()) _csv.emplace(comm, names.csv);
  if (names.parquet.empty()) return;
  comm.on_root([&] { input::require_parquet(names.parquet); });
  _table.emplace(comm, _parquet.emplace(comm, names.parquet));
}

void ScoreTables::add(const scores::NamedScores& scores, const std::string& sort_by,
                      const std::optional<input::PeriodColumns>& period, runtime::Report& report) {
  if (!_csv && !_parquet) return;
  const runtime::Phase phase(report, "csv");
  output::SortedScores sorted =
      output::sort_scores(scores.comm, scores.labels, scores.shown_in(scores::Column::Shown::csv),
                          scores::sort_keys(scores.comm, scores.columns, sort_by), INT64_MAX);
  sorted.period = period;
  if (_csv) output::write_csv(sorted, *_csv, !_has_scores);
  if (_table) _table->append(sorted);
  _has_scores = true;
}

void ScoreTables::publish() {
  if (_has_scores && _csv) _csv->publish();
  if (!_has_scores || !_table || !_parquet) return;
  _table->finish();
  _parquet->publish();
}

}  // namespace temporank::study
