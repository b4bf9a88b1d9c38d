// Implements the public library on top of the internal one. It turns the caller's contacts into the form that
// the file readers give, and the caller's settings into options. It then runs the study that `temporank rank`
// would, without any files or printing.
#define TEMPORANK_DEFINING_LIBRARY
#include "temporank/temporank.hpp"

#include <slepcsys.h>

#include "temporank/base/text.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/network/node_weights.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/ranking.hpp"
#include "temporank/study/study.hpp"

namespace temporank {
namespace {

/// Duplicates the caller's communicator, so that the caller's messages cannot be matched with ours.
/// Collective.
Owner<parallel::CommKind> duplicate(MPI_Comm comm) {
  Owner<parallel::CommKind> copy;
  MPI_Comm_dup(comm, copy.out());
  return copy;
}

/// Makes PETSc return its errors quietly for a scope. Its default handler would end all ranks but the first.
class ReturnedErrors {
 public:
  ReturnedErrors() { linalg::check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr)); }
  ReturnedErrors(const ReturnedErrors&) = delete;
  ReturnedErrors& operator=(const ReturnedErrors&) = delete;
  ~ReturnedErrors() { static_cast<void>(PetscPopErrorHandler()); }
};

/// Returns whether all ranks of `comm` call this within some seconds of this one. If not, the others are
/// waiting for this rank somewhere else, and `comm` is left with a barrier that cannot be cancelled, so it is
/// never freed.
bool all_ranks_arrive(Owner<parallel::CommKind> comm) {
  constexpr double patience = 10;
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &barrier);
  int arrived = 0;
  for (const double start = MPI_Wtime(); arrived == 0 && MPI_Wtime() - start < patience;)
    MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
  if (arrived == 0) static_cast<void>(comm.detach());
  return arrived != 0;
}

/// Throws a `Failure` for a bad contact or teleportation weight of this rank.
void require_valid(std::span<const Contact> contacts, const Settings& settings) {
  const auto is_weight = [](double weight) {
    return weight == 0 || (weight >= input::min_weight && weight <= input::max_weight);
  };
  for (const auto& [label, weight] : settings.teleport_to) {
    if (label.empty() || !is_weight(weight))
      reject("teleport_to gives '{}' the weight {}; it needs a label, and 0 or a weight from 1e-100 to 1e100",
             printable(label), weight);
  }
  for (const Contact& contact : contacts) {
    if (contact.source.empty() || contact.target.empty())
      reject("the contact at time {} has an empty label", contact.time);
    if (!is_weight(contact.weight)) {
      reject("the contact at time {} has the weight {}; it must be 0, or from 1e-100 to 1e100", contact.time,
             contact.weight);
    }
  }
}

/// Numbers the labels and packs the contacts into batches, one slice at a time. Self-contacts and contacts of
/// weight 0 are dropped. Collective.
input::Contacts contacts_of(const parallel::Comm& comm, std::span<const Contact> given) {
  input::Contacts contacts;
  input::Dictionary dictionary(comm);
  runtime::in_slices(comm, given.size(), parallel::slice_size(comm), [&](std::size_t begin, std::size_t end) {
    input::LabelList labels;
    input::TimeColumnBuilder times;
    Buffer<double> weights;
    for (const Contact& contact : given.subspan(begin, end - begin)) {
      if (contact.source == contact.target || contact.weight == 0) continue;
      labels.push(contact.source);
      labels.push(contact.target);
      times.push_whole(contact.time);
      weights.push_back(contact.weight);
    }
    // A batch without weights means that all are 1.
    if (std::ranges::all_of(weights, [](double weight) { return weight == 1; })) release(weights);
    input::Batch batch{dictionary.number(labels), times.finish(), {}, std::move(weights), {}};
    if (batch.size() > 0) contacts.batches.push_back(std::move(batch));
  });
  contacts.labels = std::move(dictionary).finish();
  return contacts;
}

/// The options for which `Settings` has members, with their values. The caller's unit of time is treated as
/// one second, for both the times and the window.
std::map<std::string, std::optional<std::string>> member_options(const Settings& settings) {
  const auto text = [](auto value) { return fmt::format("{}", value); };
  return {
      {"window", text(settings.window)},
      {"q", text(settings.q)},
      {"directed", text(settings.directed || settings.web)},
      {"teleport", settings.teleport ? std::optional(text(*settings.teleport)) : std::nullopt},
      {"solver", settings.solver},
      {"tol", text(std::min(settings.tolerance, 1.0))},
      {"max-cycles", text(std::min(static_cast<double>(settings.max_cycles), study::whole_from_one.high))},
      {"dangling", settings.dangling},
      {"teleport-to", std::nullopt},
      {"web", text(settings.web)},
      {"repeats", settings.repeats},
      {"certify", text(settings.certify)},
      {"skip-empty", text(settings.skip_empty)},
      {"weight-unit", text(settings.weight_unit)}};
}

/// Spells a setting as a C++ caller gives it, such as `Settings::q = 0.9` or `Settings::options["null"]`.
std::string as_member(const Mention& mention) {
  const bool is_member = member_options({}).contains(mention.name);
  std::string name = mention.name == "tol" ? "tolerance" : mention.name;
  if (is_member) std::ranges::replace(name, '-', '_');
  name = is_member ? "Settings::" + name : fmt::format("Settings::options[\"{}\"]", name);
  if (mention.kind == Mention::Kind::name) return name;
  std::string value = mention.kind == Mention::Kind::value
                          ? mention.value
                          : fmt::format("{}", mention.kind == Mention::Kind::on);
  if (mention.name == "window") value = decimal_text(parse_span(value, one_second).value_or(0), one_second);
  const bool is_text = !is_member || (mention.kind == Mention::Kind::value && !is_digit(value[0]));
  return is_text ? fmt::format("{} = \"{}\"", name, value) : fmt::format("{} = {}", name, value);
}

/// Passes the caller's settings through the options of a study, which check them.
study::Settings study_settings(const Settings& given) {
  study::Settings settings;
  settings.store_results = false;
  settings.ranking.compare = given.options.contains("top");
  study::Options options;
  study::add_ranking_options(options, settings);
  study::add_merge_options(options, settings);
  auto values = member_options(given);
  for (const auto& [key, value] : given.options) {
    std::string name = key;
    std::ranges::replace(name, '_', '-');
    if (!values.emplace(name, value).second)
      reject("'{}' is no entry of Settings::options; set {}", key, option(name));
  }
  for (const auto& [name, value] : values) {
    if (!value) continue;
    const auto found = std::ranges::find(options.all(), name, &study::Option::name);
    if (found == options.all().end()) reject("the library has no option '{}'", printable(name));
    found->set(*value);
  }
  study::complete(settings);
  for (const std::string& name : given.scores) study::require_column(settings, name, "Settings::scores");
  return settings;
}

/// Collective.
study::Data data_of(const parallel::Comm& comm, std::span<const Contact> contacts, const Settings& settings) {
  study::Data data{contacts_of(comm, contacts)};
  if (!comm.any(!settings.teleport_to.empty())) return data;
  input::LabelList labels;
  Buffer<double> weights;
  for (const auto& [label, weight] : settings.teleport_to) {
    labels.push(label);
    weights.push_back(weight);
  }
  data.teleport_to.emplace(comm, "teleport_to").add(labels, weights);
  return data;
}

/// Copies the settings of a program for which they take `size` bytes. Those that its release of the header
/// did not have keep their defaults, and their memory is not read.
Settings settings_known_to_caller(const Settings& given, std::size_t size) {
  if (size >= sizeof(Settings)) return given;
  Settings known{given.window, given.q,         given.directed,  given.teleport,
                 given.solver, given.tolerance, given.max_cycles};
  const auto end_of_repeats =
      reinterpret_cast<const char*>(&known.repeats + 1) - reinterpret_cast<const char*>(&known);
  if (size >= static_cast<std::size_t>(end_of_repeats)) {
    std::tie(known.dangling, known.teleport_to, known.web, known.repeats) =
        std::tie(given.dangling, given.teleport_to, given.web, given.repeats);
  }
  return known;
}

}  // namespace

/// Everything that a `TempoRank` owns. The constructor does all the work. Each member may refer to those
/// before it, so their order matters.
struct TempoRank::State {
  State(MPI_Comm given, std::span<const Contact> contacts, const Settings& settings)
      : handle(duplicate(given)), report(parallel::Comm(handle), runtime::Report::Level::silent) {
    const parallel::Comm comm(handle);
    study::Settings complete;
    comm.agree([&] {
      complete = study_settings(settings);
      require_valid(contacts, settings);
    });
    study::run_study(
        comm, complete, report,
        [&](study::Run ended, const scores::NamedScores& /*scores*/) { run = std::move(ended); },
        data_of(comm, contacts, settings));
    cycle = run.walk->cycle_matrix();
    for (const std::string& warning : report.warnings()) warnings.push_back(spelled(warning, as_member));
  }

  Owner<parallel::CommKind> handle;
  runtime::Report report;
  study::Run run;
  std::vector<std::string> warnings;
  linalg::Matrix cycle;                              // P
  std::map<std::int64_t, linalg::Matrix> snapshots;  // B(t) by t, each made when it is first asked for
  std::map<std::string, Buffer<double>> converted;   // the whole-numbered columns that were asked for
};

TempoRank::TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings)
    : TempoRank(comm, contacts, settings, 0) {}

TempoRank::TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings,
                     std::size_t settings_size) {
  PetscBool running = PETSC_FALSE;
  linalg::check(PetscInitialized(&running));
  if (running == PETSC_FALSE) throw Error("call PetscInitialize or SlepcInitialize first");
  linalg::check(SlepcInitialized(&running));
  const Settings known = settings_known_to_caller(settings, settings_size);
  if (running == PETSC_FALSE && (known.solver == "slepc" || known.options.contains("gap")))
    throw Error("the slepc solver and the gap need SlepcInitialize first");
  const ReturnedErrors returned;
  Owner<parallel::CommKind> after_errors = duplicate(comm);  // No other message may be under way on it.
  try {
    _state = std::make_unique<State>(comm, contacts, known);
  } catch (const CollectiveError& error) {
    throw Error(spelled(error.message(), as_member));
  } catch (const std::exception& error) {
    // Most such errors, like a bad PETSc option, come on all ranks. For the others the caller's communicator
    // decides, as for an error of MPI's own.
    if (!all_ranks_arrive(std::move(after_errors))) {
      fmt::print(stderr, "temporank: error on only some ranks: {}\n", error.what());
      MPI_Comm_call_errhandler(comm, MPI_ERR_OTHER);
    }
    throw Error(error.what());
  }
}

TempoRank::TempoRank(TempoRank&& other) noexcept = default;
TempoRank& TempoRank::operator=(TempoRank&& other) noexcept = default;
TempoRank::~TempoRank() = default;

bool TempoRank::converged() const {
  return _state->run.ranking.solution.converged;
}
double TempoRank::error_estimate() const {
  return _state->run.ranking.solution.error_estimate;
}
const std::vector<std::string>& TempoRank::warnings() const {
  return _state->warnings;
}
std::int64_t TempoRank::snapshots() const {
  return _state->run.walk->snapshots();
}
std::size_t TempoRank::size() const {
  return _state->run.walk->size();
}
std::string_view TempoRank::label(std::size_t node) const {
  return _state->run.walk->network().nodes.labels[node];
}
std::span<const double> TempoRank::scores() const {
  return _state->run.ranking.average.temporank;
}
std::span<const double> TempoRank::v1() const {
  return _state->run.ranking.solution.v1;
}
std::vector<std::string> TempoRank::score_names() const {
  std::vector<std::string> names;
  for (const scores::Score& one : _state->run.ranking.columns()) names.push_back(one.column.name);
  return names;
}

std::span<const double> TempoRank::score(const std::string& name) const {
  if (!_state->run.ranking.has(name))
    throw Error(fmt::format("there is no score '{}'; ask for it in Settings::scores", printable(name)));
  const scores::Score& found = _state->run.ranking.score(name);
  if (!found.is_whole) return found.values;
  return _state->converted.try_emplace(name, found.whole.begin(), found.whole.end()).first->second;
}

std::map<std::string, double> TempoRank::figures() const {
  std::map<std::string, double> numbers;
  for (const auto& [name, value] : _state->run.ranking.attributes) {
    if (const auto* real = std::get_if<double>(&value)) numbers[name] = *real;
    if (const auto* whole = std::get_if<std::int64_t>(&value)) numbers[name] = static_cast<double>(*whole);
  }
  return numbers;
}

std::vector<double> TempoRank::array(const std::string& name) const {
  const auto found = _state->run.ranking.arrays.find(name);
  if (found == _state->run.ranking.arrays.end())
    throw Error(
        fmt::format("there is no array '{}'; ask for its analysis in Settings::options", printable(name)));
  if (const auto* whole = std::get_if<std::vector<std::int64_t>>(&found->second))
    return {whole->begin(), whole->end()};
  return std::get<std::vector<double>>(found->second);
}

Mat TempoRank::cycle_matrix() const {
  return _state->cycle;
}

Mat TempoRank::snapshot_matrix(std::int64_t t) const {
  if (t < 1 || t > snapshots())
    throw Error(fmt::format("there is no snapshot {}; they run from 1 to {}", t, snapshots()));
  linalg::Matrix& matrix = _state->snapshots[t];
  if (matrix.empty()) matrix = _state->run.walk->snapshot_matrix(t - 1);
  return matrix;
}

}  // namespace temporank
