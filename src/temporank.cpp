// Implements the public library on top of the internal one. It turns the caller's contacts into the form that
// the file readers give, and then builds and ranks the network as `temporank rank` does, without any files or
// printing.
#define TEMPORANK_DEFINING_LIBRARY
#include "temporank/temporank.hpp"

#include <slepcsys.h>

#include "temporank/base/text.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/network/node_weights.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank {
namespace {

/// Tells `Owner` how to free a communicator.
struct CommKind {
  using Handle = MPI_Comm;
  static MPI_Comm none() { return MPI_COMM_NULL; }
  static void close(MPI_Comm& comm) { MPI_Comm_free(&comm); }
};

/// Duplicates the caller's communicator, so that the caller's messages cannot be matched with ours.
/// Collective.
Owner<CommKind> duplicate(MPI_Comm comm) {
  Owner<CommKind> copy;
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
bool all_ranks_arrive(Owner<CommKind> comm) {
  constexpr double patience = 10;
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &barrier);
  int arrived = 0;
  for (const double start = MPI_Wtime(); arrived == 0 && MPI_Wtime() - start < patience;)
    MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
  if (arrived == 0) static_cast<void>(comm.detach());
  return arrived != 0;
}

/// Throws a `Failure` for bad settings, or for a bad contact of this rank.
void require_valid(std::span<const Contact> contacts, const Settings& settings) {
  const auto is_probability = [](double value) { return value >= 0 && value < 1; };
  if (settings.window < 1) reject("the window must be positive");
  if (!is_probability(settings.q) || !is_probability(settings.teleport.value_or(0)))
    reject("q and teleport must be in [0, 1)");
  if (!solve::solver_names().contains(settings.solver))
    reject("there is no solver '{}'", printable(settings.solver));
  if (!(settings.tolerance > 0) || settings.max_cycles < 1)
    reject("the tolerance and the cap on cycles must be positive");
  if (settings.dangling && settings.dangling != "stay" && settings.dangling != "jump")
    reject("dangling must be 'stay' or 'jump'");
  if (settings.repeats != "add" && settings.repeats != "once") reject("repeats must be 'add' or 'once'");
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

bool jumps(const Settings& settings) {
  return settings.dangling ? settings.dangling == "jump" : settings.web;
}

/// Checks the input, and builds the network. The caller's unit of time is treated as one second, for both the
/// times and the window. Collective.
network::Network network_of(const parallel::Comm& comm, std::span<const Contact> given,
                            const Settings& settings, runtime::Report& report) {
  comm.agree([&] { require_valid(given, settings); });
  input::Contacts contacts = contacts_of(comm, given);
  network::NetworkOptions options;
  options.windows.width = Time{settings.window} * one_second;
  options.directed = settings.directed || settings.web;
  options.repeats = settings.repeats == "once" ? network::Repeats::once : network::Repeats::add;
  options.share_rounds = !jumps(settings);
  return network::build_network(comm, std::move(contacts), options, report);
}

/// Builds the walk that the settings describe. Collective.
walk::Walk walk_of(const network::Network& network, const walk::Steps& steps, const Settings& settings,
                   runtime::Report& report) {
  walk::WalkOptions options{settings.q, settings.teleport};
  if (settings.web && !settings.teleport) options.teleport = walk::web_teleport;
  if (jumps(settings)) options.dangling = walk::Dangling::jump;
  Buffer<double> target_weights;
  if (network.comm.any(!settings.teleport_to.empty())) {
    input::LabelList labels;
    for (const auto& [label, weight] : settings.teleport_to) {
      labels.push(label);
      target_weights.push_back(weight);
    }
    network::NodeWeights table(network.comm, "teleport_to");
    table.add(labels, target_weights);
    target_weights = std::move(table).for_nodes(network.nodes, report);
    options.target_weights = &target_weights;
  }
  return {network, steps, options, report};
}

/// Copies the settings of a program for which they take `size` bytes. Those that its release of the header
/// did not have keep their defaults, and their memory is not read.
Settings settings_known_to_caller(const Settings& given, std::size_t size) {
  if (size >= sizeof(Settings)) return given;
  return {given.window, given.q,         given.directed,  given.teleport,
          given.solver, given.tolerance, given.max_cycles};
}

}  // namespace

/// Everything that a `TempoRank` owns. The constructor does all the work. Each member may refer to those
/// before it, so their order matters.
struct TempoRank::State {
  State(MPI_Comm given, std::span<const Contact> contacts, const Settings& settings)
      : handle(duplicate(given)),
        report(parallel::Comm(handle), runtime::Report::Level::silent),
        network(network_of(parallel::Comm(handle), contacts, settings, report)),
        steps(walk::build_steps(network, report)),
        walk(walk_of(network, steps, settings, report)),
        cycle(walk.cycle_matrix()) {
    scores::RankingOptions options;
    options.solve = {solve::solver_names().at(settings.solver), settings.tolerance, settings.max_cycles};
    options.overlap = 0;
    solve::Checkpoint unsaved(walk, nullptr, 0, report);
    ranking = scores::rank_nodes(walk, options, unsaved, report);
    if (!ranking.solution.converged) report.warn("{}", ranking.solution.failure_reason);
  }

  Owner<CommKind> handle;
  runtime::Report report;
  network::Network network;
  walk::Steps steps;
  walk::Walk walk;
  linalg::Matrix cycle;                              // P
  std::map<std::int64_t, linalg::Matrix> snapshots;  // B(t) by t, each made when it is first asked for
  scores::Ranking ranking;
};

TempoRank::TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings)
    : TempoRank(comm, contacts, settings, 0) {}

TempoRank::TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings,
                     std::size_t settings_size) {
  PetscBool running = PETSC_FALSE;
  linalg::check(PetscInitialized(&running));
  if (running == PETSC_FALSE) throw Error("call PetscInitialize or SlepcInitialize first");
  linalg::check(SlepcInitialized(&running));
  if (running == PETSC_FALSE && settings.solver == "slepc")
    throw Error("the slepc solver needs SlepcInitialize first");
  const ReturnedErrors returned;
  Owner<CommKind> after_errors = duplicate(comm);  // No other message may be under way on it.
  try {
    _state = std::make_unique<State>(comm, contacts, settings_known_to_caller(settings, settings_size));
  } catch (const CollectiveError& error) {
    throw Error(error.what());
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
  return _state->ranking.solution.converged;
}
double TempoRank::error_estimate() const {
  return _state->ranking.solution.error_estimate;
}
const std::vector<std::string>& TempoRank::warnings() const {
  return _state->report.warnings();
}
std::int64_t TempoRank::snapshots() const {
  return _state->walk.snapshots();
}
std::size_t TempoRank::size() const {
  return _state->walk.size();
}
std::string_view TempoRank::label(std::size_t node) const {
  return _state->network.nodes.labels[node];
}
std::span<const double> TempoRank::scores() const {
  return _state->ranking.average.temporank;
}
std::span<const double> TempoRank::v1() const {
  return _state->ranking.solution.v1;
}
Mat TempoRank::cycle_matrix() const {
  return _state->cycle;
}

Mat TempoRank::snapshot_matrix(std::int64_t t) const {
  if (t < 1 || t > snapshots())
    throw Error(fmt::format("there is no snapshot {}; they run from 1 to {}", t, snapshots()));
  linalg::Matrix& matrix = _state->snapshots[t];
  if (matrix.empty()) matrix = _state->walk.snapshot_matrix(t - 1);
  return matrix;
}

}  // namespace temporank
