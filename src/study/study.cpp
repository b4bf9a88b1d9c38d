// The loops over windows, periods and q, and the notes on what the runs share.
#include "temporank/study/study.hpp"

#include <deque>
#include <filesystem>

#include "temporank/input/contacts/team_contacts.hpp"
#include "temporank/input/reader.hpp"
#include "temporank/study/loading.hpp"

namespace temporank::study {
namespace {

void require_window(const Settings& settings) {
  if (!settings.window.empty()) return;
  reject_together(
      "{} is missing: it is the length of a snapshot, such as 5min or 1d; 'temporank inspect {}' suggests "
      "one",
      option("window"), printable(settings.files[0], 200));
}

struct SweepRun {
  std::string name;
  std::vector<parallel::Ranked> best;
  std::string reliability;
};

/// Those of `nodes` that are among `others` too.
std::vector<parallel::Ranked> shared_with(std::vector<parallel::Ranked> nodes,
                                          const std::vector<parallel::Ranked>& others) {
  std::set<std::string_view> labels;
  for (const parallel::Ranked& node : others) labels.insert(node.label);
  std::erase_if(nodes, [&](const parallel::Ranked& node) { return !labels.contains(node.label); });
  return nodes;
}

/// Notes each run's reliability, how many of its best nodes it shares with the first and with the one before,
/// and the nodes that all have. Nodes are matched by label, because each window has a partition of its own.
void note_stability(const std::vector<SweepRun>& runs, runtime::Report& report) {
  if (runs.size() < 2) return;
  const std::size_t top = runs[0].best.size();
  report.note("{:<42}{:>16}{:>22}{:>13}", fmt::format("stability: the top {} shared", top), "with the first",
              "with the one before", "reliability");
  report.note("  {:<78}{:>13}", runs[0].name, runs[0].reliability);
  std::vector<parallel::Ranked> always = runs[0].best;
  for (std::size_t k = 1; k < runs.size(); ++k) {
    report.note("  {:<40}{:>16}{:>22}{:>13}", runs[k].name, shared_with(runs[k].best, runs[0].best).size(),
                shared_with(runs[k].best, runs[k - 1].best).size(), runs[k].reliability);
    always = shared_with(std::move(always), runs[k].best);
  }
  constexpr std::size_t most_named = 10;
  const std::size_t count = always.size();
  always.resize(std::min(count, most_named));
  report.note("in the top {} of all {} runs: {}{}", top, runs.size(),
              count == 0 ? "none" : parallel::quoted_labels(always),
              count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

/// One run of a study.
struct Task {
  std::size_t window;    // its index
  const Period* period;  // null if there are none
  std::size_t q;         // its index
};

/// What a team holds of its current run.
struct TeamRun {
  RunFiles* files = nullptr;
  Run run;  // without a walk if it was not ranked
  std::optional<Failure> error;
};

/// Returns the scores that `team` has in its `run`, as all ranks see them, or none if it has not ranked that.
/// Collective.
scores::NamedScores scores_of(const parallel::Teams& teams, int team, const Run& run) {
  static const Texts no_labels;
  const bool is_own = team == teams.index() && run.walk != nullptr;
  std::vector<scores::Score> columns = is_own ? run.ranking.columns() : std::vector<scores::Score>();
  std::vector<std::string> names;
  std::vector<char> are_whole;
  for (const scores::Score& score : columns) {
    names.push_back(score.column.name);
    are_whole.push_back(score.is_whole ? 1 : 0);
  }
  names = teams.across().join(names);
  are_whole = teams.across().join(are_whole);
  for (std::size_t k = columns.size(); k < names.size(); ++k)
    columns.push_back({scores::column_named(names[k]), {}, {}, are_whole[k] != 0});
  return {teams.all(), is_own ? run.walk->network().nodes.labels : no_labels, std::move(columns)};
}

/// What the runs of a study share. Its constructor and the methods that rank are collective.
class Study {
 public:
  /// Claims the outputs, and reads the tables, so that a mistake in either shows before the long work.
  Study(const parallel::Comm& comm, const Settings& settings, const std::vector<input::Input>& inputs,
        runtime::Report& report, const TakeRun& take)
      : _comm(comm), _settings(settings), _report(report), _take(take), _result_options(settings.result) {
    _inputs = _result_options.inputs = paths_of(inputs);
    for (const std::string& table : NodeTables::files(settings)) _inputs.push_back(table);
    _inputs.push_back(settings.read.merge);
    std::erase(_inputs, "");
    for (const OutputNames& names : checked_names(0)) {
      _files.try_emplace(_tables.size(), comm, names);
      _tables.emplace_back(comm, names);
    }
    for (const OutputNames& names : settings.period.empty() ? std::vector<OutputNames>() : checked_names(1)) {
      const RunFiles trial_files(comm, names);
      const ScoreTables trial_tables(comm, names);
    }
    _node_tables.emplace(comm, settings, report);
  }

  /// Does all runs, and returns whether they have converged.
  bool rank(Data data) {
    if (data.teleport_to) _node_tables.value().target = std::move(data.teleport_to);
    _contacts = std::move(data.contacts);
    _options = network_options(_comm, _settings, _contacts, _report);
    list_tasks();
    const std::int64_t rows_in_study = _periods.empty() ? 0 : input::count_rows(_comm, _contacts);
    const parallel::Teams teams(_comm, most_teams());
    if (teams.count() > 1) prepare_teams(teams);
    if (_periods.empty()) {
      _contacts = input::copy_to_teams(teams, std::move(_contacts));
    } else {
      input::give_labels_to_teams(teams, _contacts);
      _rows = std::exchange(_contacts.batches, {});
      _files.clear();
    }

    runtime::Report held = _report;
    held.hold();
    runtime::Report& report = teams.count() > 1 ? held : _report;
    Ranker ranker(teams.own(), _settings, _result_options, std::exchange(_node_tables, {}).value(),
                  rows_in_study, report);
    for (std::size_t first = 0; first < _tasks.size(); first += static_cast<std::size_t>(teams.count()))
      rank_together(teams, std::span(_tasks).subspan(first), ranker, report);
    summarise();
    return _converged;
  }

 private:
  std::vector<OutputNames> checked_names(std::int64_t period) const {
    std::vector<OutputNames> names = output_names(_settings, period);
    check_names(_comm, names, _inputs);
    return names;
  }
  /// The place of a task's run in `output_names`.
  std::size_t index_of(const Task& task) const { return task.window * _settings.q.size() + task.q; }
  /// The window and the q of the run with this index in `output_names`.
  std::string run_name(std::size_t index) const {
    const std::size_t count = _settings.q.size();
    return fmt::format(
        "{}q = {}", _settings.windows.size() > 1 ? "window " + _settings.windows[index / count] + ", " : "",
        _settings.q[index % count]);
  }
  std::string run_name(const Task& task) const {
    return (task.period != nullptr ? fmt::format("period {}, ", task.period->number) : "") +
           run_name(index_of(task));
  }

  void list_tasks() {
    const auto add = [&](std::size_t window, const Period* period) {
      for (std::size_t q = 0; q < _settings.q.size(); ++q) _tasks.push_back({window, period, q});
    };
    if (_settings.period.empty()) {
      for (std::size_t window = 0; window < _options.size(); ++window) add(window, nullptr);
      return;
    }
    if (_contacts.kind == input::RowKind::events)
      network::pair_events(_comm, _contacts, _options[0].directed, _report);
    for (std::size_t window = 0; window < _options.size(); ++window) {
      for (const Period& period :
           _periods.emplace_back(cut_into_periods(_comm, _settings, _contacts, _options[window].windows)))
        add(window, &period);
    }
    _series.resize(_settings.runs());
  }

  /// Each team reads the tables of nodes again, which a pipe does not allow.
  std::int64_t most_teams() const {
    bool can_split = _comm.size() > 1 && _tasks.size() > 1;
    for (const std::string& table : NodeTables::files(_settings)) {
      std::error_code error;
      can_split =
          can_split &&
          (table.empty() || (!table.starts_with("/dev/") && std::filesystem::is_regular_file(table, error)));
    }
    if (_comm.any(!can_split)) return 1;
    if (_settings.ranking.teams > 0) return std::min(count_of(_tasks), _settings.ranking.teams);
    std::int64_t rows = _periods.empty() ? input::count_rows(_comm, _contacts) : 0;
    for (std::size_t k = 0; !_periods.empty() && k < _periods[0].size(); ++k) {
      input::Contacts within;
      within.batches = network::rows_within(_contacts.batches, _periods[0][k].windows);
      rows = std::max(rows, input::count_rows(_comm, within));
    }
    return input::most_teams(_comm, _contacts, rows, count_of(_tasks));
  }

  /// Lets each team read the tables of nodes again, and take over the claims on its files.
  void prepare_teams(const parallel::Teams& teams) {
    _report.note("teams: {} of {} take the runs in turn", teams.count(), counted(teams.own().size(), "rank"));
    _files.clear();
    _comm.barrier();  // Rank 0 has then given up its locks.
    const std::vector<OutputNames> names = output_names(_settings, 0);
    const std::optional<Failure> error = parallel::Teams::attempt([&] {
      runtime::Report silent(_comm, runtime::Report::Level::silent);
      _node_tables.emplace(teams.own(), _settings, silent);
      for (std::int64_t k = teams.index(); k < count_of(names); k += teams.count())
        _files.try_emplace(k, teams.own(), names[k]);
    });
    teams.rethrow(teams.index(), error);
  }

  /// Lets team k do `tasks[k]`, as far as there are both. A team's error is thrown when its run's turn comes,
  /// so the runs before that are complete.
  void rank_together(const parallel::Teams& teams, std::span<const Task> tasks, Ranker& ranker,
                     runtime::Report& report) {
    const int count = static_cast<int>(std::min<std::int64_t>(count_of(tasks), teams.count()));
    // A team still has the network if its last task was an earlier q of the same.
    const auto builds = [&](int team) {
      return team < count && tasks[team].q < static_cast<std::size_t>(teams.count());
    };
    std::vector<OutputNames> names;
    std::deque<ScoreTables> tables;  // those of single periods
    for (const Task& task : tasks.first(count)) {
      const std::int64_t period = task.period != nullptr ? task.period->number : 0;
      names.push_back(
          (task.q == 0 ? checked_names(period) : output_names(_settings, period))[index_of(task)]);
      if (period > 0) tables.emplace_back(_comm, names.back());
    }
    std::vector<input::Batch> rows = input::give_rows_to_teams(teams, [&](int team) {
      return builds(team) && !_periods.empty() ? network::rows_within(_rows, tasks[team].period->windows)
                                               : std::vector<input::Batch>();
    });

    TeamRun own;
    own.error = parallel::Teams::attempt([&] {
      if (teams.index() >= count) return;
      const Task& task = tasks[teams.index()];
      own.files = &_files.try_emplace(index_of(task), teams.own(), names[teams.index()]).first->second;
      if (builds(teams.index())) build(task, std::move(rows), ranker);
      if (builds(teams.index()) && task.q > 0)
        report.take_held();  // The team of the first q tells of the network.
      if (ranker.has_network()) own.run = ranker.rank(run_name(task), _settings.q[task.q], *own.files);
    });
    for (int team = 0; team < count && !_periods.empty(); ++team)
      add_to_series(teams, team, tasks[team], own.run);
    // The result comes first, so that it is safe if the disk of another file is full.
    if (own.run.walk) own.error = parallel::Teams::attempt([&] { ranker.write(own.run, *own.files); });
    if (!_periods.empty()) _files.clear();
    report.clear_progress();
    for (int team = 0; team < count; ++team) {
      _report.replay(
          teams.across().join(team == teams.index() ? report.take_held() : std::vector<std::string>()));
      teams.rethrow(team, own.error);
      conclude(teams, team, tasks[team], own.run,
               tables.empty() ? _tables[index_of(tasks[team])] : tables[team]);
    }
  }

  /// A network consumes its contacts, so all but the last get a copy. `rows` are those of the period, if any.
  void build(const Task& task, std::vector<input::Batch> rows, Ranker& ranker) {
    const network::NetworkOptions& options = _options[task.window];
    if (task.period != nullptr)
      return ranker.build(contacts_of(*task.period, _contacts, std::move(rows)), options, task.period, false);
    const bool last = task.window + 1 == _options.size();
    ranker.build(last ? std::exchange(_contacts, {}) : _contacts, options, nullptr, last);
  }

  /// Compares the period of one team with the one before. `run` is that of this rank's team.
  void add_to_series(const parallel::Teams& teams, int team, const Task& task, Run& run) {
    const scores::NamedScores scores = scores_of(teams, team, run);
    if (scores.columns.empty()) return;
    const double agreement = _series[index_of(task)].add(*task.period, scores, _settings.ranking);
    if (team != teams.index()) return;
    run.ranking.attributes["period"] = task.period->number;
    if (!std::isnan(agreement)) run.ranking.attributes["period_agreement"] = agreement;
  }

  /// Adds the scores of one team's run to the tables, and hands the run on. `run` is that of this rank's
  /// team.
  void conclude(const parallel::Teams& teams, int team, const Task& task, Run& run, ScoreTables& tables) {
    const scores::NamedScores scores = scores_of(teams, team, run);
    if (scores.columns.empty()) return;
    ++_ranked;
    const scores::RankingOptions& options = _settings.ranking;
    tables.add(scores, options.sort_by, {}, _report);
    tables.publish();
    if (task.period != nullptr)
      _tables[index_of(task)].add(
          scores, options.sort_by,
          input::PeriodColumns{task.period->number, task.period->start, _contacts.clock}, _report);

    const std::string name = run_name(task);
    std::string failure = run.ranking.solution.failure_reason;
    const auto found = run.ranking.attributes.find("reliability");
    std::string reliability =
        found == run.ranking.attributes.end() ? "-" : fmt::format("{:.2f}", std::get<double>(found->second));
    for (std::string* text : {&failure, &reliability}) teams.across().broadcast(*text, team);
    if (!failure.empty()) {
      _converged = false;
      _report.warn("not converged to {} at {}, and the result is marked so: {}",
                   option("tol", fmt::format("{:g}", options.solve.tolerance)), name, failure);
    }
    if (_settings.runs() > 1 && task.period == nullptr)
      _runs.push_back({failure.empty() ? name : name + " (not converged)",
                       scores.best(options.sort_by, options.top), reliability});
    _take(team == teams.index() ? std::move(run) : Run{name}, scores);
  }

  void summarise() {
    note_stability(_runs, _report);
    if (_ranked == 0)
      reject_together("no period could be ranked; check {} and {}", option("from"), option("until"));
    for (std::size_t k = 0; k < _series.size(); ++k) {
      _tables[k].publish();
      _series[k].summarise(_series.size() > 1 ? run_name(k) : "", _settings.ranking, _report);
    }
  }

  parallel::Comm _comm;
  const Settings& _settings;
  runtime::Report& _report;
  const TakeRun& _take;
  output::ResultOptions _result_options;
  std::vector<std::string> _inputs;  // all files that no output may replace
  /// The claims of this team, by `index_of`. With periods, only those of the current run.
  std::map<std::size_t, RunFiles> _files;
  std::deque<ScoreTables> _tables;  // for each window and q; with periods, those that hold all of them
  std::optional<NodeTables> _node_tables;
  input::Contacts _contacts;        // as this rank's team has them; with periods, without their rows
  std::vector<input::Batch> _rows;  // those rows, on the ranks that have read them
  std::vector<network::NetworkOptions> _options;  // by window
  std::deque<std::vector<Period>> _periods;       // likewise, or else empty
  std::vector<Task> _tasks;
  std::vector<PeriodSeries> _series;  // for each window and q
  std::int64_t _ranked = 0;
  std::vector<SweepRun> _runs;
  bool _converged = true;
};

}  // namespace

bool run_study(const parallel::Comm& comm, const Settings& settings, runtime::Report& report,
               const TakeRun& take, std::optional<Data> data) {
  if (data) {
    data->contacts = input::merge_nodes(comm, std::move(data->contacts), settings.read, report);
    return Study(comm, settings, {}, report, take).rank(std::move(*data));
  }
  const std::vector<input::Input> inputs = input::find_inputs(comm, settings.files, report);
  // For a table a missing window is refused before the reading. A converted file may hold snapshot files,
  // which need no window, so it is checked after loading.
  if (!settings.read.has_no_times() && input::format_of(inputs[0]).has_times &&
      &input::format_of(inputs[0]) != &input::converted_format)
    require_window(settings);
  Study study(comm, settings, inputs, report, take);
  input::Contacts contacts = load_contacts(comm, settings, inputs, report);
  if (contacts.snapshot_files == 0) require_window(settings);
  return study.rank({std::move(contacts)});
}

}  // namespace temporank::study
