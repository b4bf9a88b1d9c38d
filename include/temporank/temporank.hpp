// TempoRank as a library: contacts in memory go in, and scores and PETSc operators come out. This is the only
// installed header.
//
// The caller starts and ends MPI and PETSc; `SlepcInitialize` does both. Everything that is not a plain
// accessor is collective over the communicator given. Bad input throws `temporank::Error` on all its ranks.
// So does any other error that all of them meet. One that only some meet, such as a lack of memory, calls
// that communicator's error handler on those, and is thrown there if the handler returns.
//
// The solvers take the PETSc options that start with -temporank_, such as -temporank_ksp_monitor, and set
// none.
#pragma once

#include <petscmat.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace temporank {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Contact {
  std::int64_t time = 0;  // in any unit
  std::string source;
  std::string target;
  double weight = 1;
};

/// As on the command line, and equal on all ranks.
struct Settings {
  std::int64_t window = 1;  // in the unit of the times
  double q = 0.5;
  bool directed = false;
  std::optional<double> teleport = {};
  std::string solver = "auto";
  double tolerance = 1e-8;
  std::int64_t max_cycles = 100'000;
  std::optional<std::string> dangling = {};  // "stay" or "jump"; by default "stay", or "jump" with `web`
  /// Weights by label of where walkers teleport and jump to. If all ranks leave it empty, that is uniform.
  /// Unlike the other settings, each rank may give any part of it, and the parts are added.
  std::map<std::string, double> teleport_to = {};
  bool web = false;             // directed, and by default with dangling = "jump" and teleport = 0.15
  std::string repeats = "add";  // or "once"
  bool certify = false;         // whether only a proved error counts as converged
  bool skip_empty = false;      // whether to leave out the snapshots without a contact
  double weight_unit = 1;       // the weight that counts as one contact
  /// Further scores to compute, by the names of their columns, such as "pagerank".
  std::vector<std::string> scores = {};
  /// Any other options of `temporank rank` that name no file, with their values as the command line gives
  /// them, such as {{"shuffles", "99"}, {"component", "largest"}, {"gap", "true"}}.
  std::map<std::string, std::string> options = {};
};

/// The ranked network. Each rank holds some nodes, which need not be those of its own contacts.
class TempoRank {
 public:
  /// Each rank gives any part of the contacts, in any order. Destroy the result before PETSc ends. Leave the
  /// last argument out: it tells a later release of the library which settings this program knows of.
  TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings,
            std::size_t settings_size = sizeof(Settings));
  TempoRank(TempoRank&& other) noexcept;
  TempoRank& operator=(TempoRank&& other) noexcept;
  ~TempoRank();

  /// If false, the scores are not within the tolerance, and the last of `warnings` says why.
  bool converged() const;
  double error_estimate() const;
  const std::vector<std::string>& warnings() const;
  std::int64_t snapshots() const;

  /// This rank's nodes, in the order of the matrices' local rows.
  std::size_t size() const;
  std::string_view label(std::size_t node) const;
  std::span<const double> scores() const;
  std::span<const double> v1() const;
  /// The names of the columns that a result file would have, and the values of one of them. Whole numbers,
  /// such as those of "component", are converted.
  std::vector<std::string> score_names() const;
  std::span<const double> score(const std::string& name) const;
  /// The numbers that the analyses found, by the names of a result file's attributes, such as "mixing_time".
  std::map<std::string, double> figures() const;
  /// This rank's part of an array that the analyses found, by its name in a result file, such as
  /// "explain/share". Nodes in it are numbered like the rows of the matrices.
  std::vector<double> array(const std::string& name) const;

  /// P, and B(t) for t from 1 to `snapshots()`, as N x N shell matrices with `MatMult` and
  /// `MatMultTranspose`. They belong to this object. Rows sum to 1, so `MatMultTranspose` moves a density.
  Mat cycle_matrix() const;
  Mat snapshot_matrix(std::int64_t t) const;

 private:
#ifdef TEMPORANK_DEFINING_LIBRARY
  /// Programs that were compiled when `Settings` ended at `max_cycles` call this constructor.
  TempoRank(MPI_Comm comm, std::span<const Contact> contacts, const Settings& settings);
#endif

  struct State;
  std::unique_ptr<State> _state;
};

}  // namespace temporank
