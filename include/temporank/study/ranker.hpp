// Does single runs of a study on one team of ranks, which mostly is all of them: it builds a network, ranks
// it for a value of q, and writes the result.
#pragma once

#include <memory>

#include "temporank/input/text/label_table.hpp"
#include "temporank/network/node_weights.hpp"
#include "temporank/study/outputs.hpp"
#include "temporank/study/periods.hpp"

namespace temporank::study {

/// The network of one window, and its steps, which all values of q share.
struct WindowedNetwork {
  network::Network network;
  walk::Steps steps = {};
};

/// One ranked walk. The members refer to those before them.
struct Run {
  std::string name;  // such as "window 1h, q = 0.5"
  std::shared_ptr<const WindowedNetwork> shared = {};
  std::unique_ptr<const walk::Walk> walk = {};
  scores::Ranking ranking = {};
};

/// The warnings and timings up to some point. Each result records those of the work that it shares with
/// others, and its own, but not those of an earlier result.
class ReportMark {
 public:
  explicit ReportMark(runtime::Report& report)
      : _report(report), _warnings(report.warnings()), _phases(report.phases()) {}
  void go_back() const {
    _report.warnings() = _warnings;
    _report.phases() = _phases;
  }

 private:
  runtime::Report& _report;
  std::vector<std::string> _warnings;
  std::vector<std::pair<std::string, double>> _phases;
};

/// The tables that give nodes a weight or a group.
struct NodeTables {
  /// The names of their files, some of which may be empty.
  static std::vector<std::string> files(const Settings& settings);
  /// Reads them. Collective.
  NodeTables(const parallel::Comm& comm, const Settings& settings, runtime::Report& report);

  std::optional<network::NodeWeights> target;
  std::optional<network::NodeWeights> start;
  std::optional<input::GroupTable> groups;
};

/// All methods are collective within the team. Call `build`, and then `rank` and `write` for each q.
class Ranker {
 public:
  /// Keeps references to the settings, the options and the report. `rows_in_study` is as in `RankingOptions`.
  Ranker(const parallel::Comm& comm, const Settings& settings, const output::ResultOptions& result_options,
         NodeTables tables, std::int64_t rows_in_study, runtime::Report& report);

  /// Builds the next network, of a period unless that is null. If it is the `last`, the tables are freed.
  void build(input::Contacts contacts, const network::NetworkOptions& options, const Period* period,
             bool last);
  /// False if the period could not be ranked, which `build` has then told the user. Not collective.
  bool has_network() const { return _built != nullptr; }
  /// Ranks the network, and writes its checkpoints and its effective network. `files` must live until
  /// `write`.
  Run rank(std::string name, double q, RunFiles& files);
  /// Writes the result, and gives the files their names.
  void write(const Run& run, RunFiles& files);

 private:
  void look_up_nodes(const network::Nodes& nodes);
  bool look_up_nodes(const Period& period, const network::Nodes& nodes);

  parallel::Comm _comm;
  const Settings& _settings;
  const output::ResultOptions& _result_options;
  NodeTables _tables;
  runtime::Report& _report;
  const ReportMark _before_networks;
  scores::RankingOptions _options;  // those of the settings, as they apply to the current period

  // These belong to the current network.
  std::optional<scores::Replicator> _replicator;
  std::shared_ptr<WindowedNetwork> _built;
  Buffer<double> _target_weights;
  Buffer<double> _start_weights;
  std::optional<scores::NodeGroups> _groups;
  std::optional<ReportMark> _before_runs;
  std::optional<output::ResultFile> _file;  // between `rank` and `write`
};

}  // namespace temporank::study
