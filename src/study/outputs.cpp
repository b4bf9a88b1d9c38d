// A name may hold {window} and {q}, which stand for those values as the user typed them.
#include "temporank/study/outputs.hpp"

#include "temporank/input/parquet/parquet.hpp"
#include "temporank/output/score_table.hpp"

namespace temporank::study {
namespace {

OutputNames names_for(const Settings& settings, const std::string& window, const std::string& q) {
  const bool several_windows = settings.windows.size() > 1;
  const bool several_q = settings.q.size() > 1;
  const auto fill = [&](const char* setting, const std::string& given) {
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
    return name;
  };
  const std::string default_name =
      fmt::format("temporank{}{}.h5", several_windows ? "-{window}" : "", several_q ? "-q{q}" : "");
  return {fill("output", settings.output.empty() && settings.store_results ? default_name : settings.output),
          fill("csv", settings.csv), fill("effective", settings.effective_file),
          fill("checkpoint", settings.checkpoint), fill("parquet", settings.parquet)};
}

}  // namespace

std::vector<OutputNames> output_names(const Settings& settings) {
  std::vector<OutputNames> names;
  for (const std::string& window : settings.windows) {
    for (const std::string& q : settings.q_texts) names.push_back(names_for(settings, window, q));
  }
  return names;
}

OutputFiles::OutputFiles(const parallel::Comm& comm, const OutputNames& names) {
  if (!names.result.empty()) result.emplace(comm, names.result);
  if (!names.csv.empty()) csv.emplace(comm, names.csv);
  if (!names.effective.empty()) effective.emplace(comm, names.effective);
  if (!names.checkpoint.empty()) checkpoint.emplace(comm, names.checkpoint);
  if (!names.parquet.empty()) {
    comm.on_root([&] { input::require_parquet(names.parquet); });
    parquet.emplace(comm, names.parquet);
  }
}

void OutputFiles::publish(const network::Network& network, const scores::Ranking& ranking,
                          const std::string& sort_by, runtime::Report& report) {
  if (csv || parquet) {
    const runtime::Phase phase(report, "csv");
    const output::SortedScores sorted =
        output::sort_scores(network.comm, network.nodes.labels, ranking.columns(scores::Column::Shown::csv),
                            scores::sort_keys(network.comm, ranking.columns(), sort_by), INT64_MAX);
    if (parquet) output::write_parquet(network.comm, sorted, *parquet);
    if (csv) output::write_csv(sorted, *csv);
    if (csv) csv->finish();
  }
  if (result) result->publish();
  if (csv) csv->publish();
  if (parquet) parquet->publish();
  if (effective) effective->publish();
  if (result) report.note("wrote '{}'", result->name());
}

std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Settings& settings,
                                      const std::vector<std::string>& inputs) {
  const std::vector<OutputNames> names = output_names(settings);
  std::vector<std::string> all;
  for (const OutputNames& one : names)
    all.insert(all.end(), {one.result, one.csv, one.effective, one.checkpoint, one.parquet});
  if (std::ranges::count(all, "-") > 1)
    reject_together("only one output can go to standard output; name a file for the other");
  storage::require_distinct(comm, all, inputs);
  std::deque<OutputFiles> outputs;
  for (const OutputNames& one : names) outputs.emplace_back(comm, one);
  return outputs;
}

}  // namespace temporank::study
