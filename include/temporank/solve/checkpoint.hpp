// Holds the state of long computations, and saves it to a file from which a later run resumes.
//
// Each part of a computation keeps its state in a struct, which it gets from the checkpoint and works on in
// place. It does so even when there is no file. The struct's `name_members` gives each member its name in the
// file, and the part needs no other code to save or load. The names belong to the file format, which is in
// docs/formats.md, and which stores every value as a double.
//
// The file identifies each node by hashes of its label, not by its number, so a run may resume on any number
// of ranks. It is written under a temporary name and then renamed, so a failure leaves the previous
// checkpoint intact. Saving costs a write of all vectors; loading also costs two exchanges for each.
#pragma once

#include <any>
#include <functional>
#include <map>
#include <typeindex>
#include <variant>

#include "temporank/storage/output.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// The state of the computations on one walk.
class Checkpoint {
 public:
  /// Resumes from the file if it exists, and refuses one that is damaged or belongs to another walk. `output`
  /// is the claim on the file, or null to save nothing. With a file, the network's fingerprint must have been
  /// computed. `interval` is the time between saves, in seconds. Collective.
  Checkpoint(const walk::Walk& walk, storage::Output* output, double interval, runtime::Report& report);
  /// Makes a state that is never saved, as for a solve that is one part of a longer computation.
  explicit Checkpoint(const walk::Walk& walk) : _walk(walk) {}
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;
  ~Checkpoint() = default;

  /// Returns the one `State` whose members' names in the file begin with `prefix`. It stays valid as long as
  /// the checkpoint does. `State::name_members(name)` must call `name(text, member)` for each member. A
  /// member is a number, which starts as 0 and must be kept equal on all ranks, or a vector, which starts
  /// empty and is otherwise filled with a value for each node of this rank. `Number` and `Vector` list their
  /// types.
  template <class State>
  State& state(const std::string& prefix = {}) {
    std::any& held = _states[{typeid(State), prefix}];
    if (!held.has_value())
      held.emplace<State>().name_members(
          [&](const char* name, auto& member) { adopt(prefix + name, &member); });
    return std::any_cast<State&>(held);
  }
  /// Empties the vectors, and zeroes the numbers, whose names start with `prefix`. That includes what the
  /// file had for states that nobody has asked for yet.
  void forget(std::string_view prefix);

  /// Whether it is time to save, because the interval has passed or a signal has asked to stop. Collective.
  bool due() const;
  /// Saves if that is due, and then throws `Exit::interrupted` if a signal has asked to stop. Call it only
  /// where a later run could resume from the state. Collective.
  void save_if_due();
  /// Writes the file, if there is one. A failure, such as a full disk, is only a warning, because the work is
  /// worth more than its copy. Collective.
  void save();

 private:
  using Number = std::variant<double*, std::int64_t*>;
  using Vector =
      std::variant<Buffer<double>*, Buffer<std::int64_t>*, Buffer<std::uint8_t>*, std::vector<bool>*>;

  void adopt(const std::string& name, Number member);
  void adopt(const std::string& name, Vector member);
  std::string stop_message() const;
  void load();
  void write();
  std::uint64_t checksum(std::span<const std::uint64_t> keys) const;

  const walk::Walk& _walk;
  storage::Output* _output = nullptr;
  runtime::Report* _report = nullptr;
  std::string _failure;  // why the last save failed, if it did
  double _interval = 0;
  double _saved_at = 0;  // by `MPI_Wtime`
  std::map<std::pair<std::type_index, std::string>, std::any> _states;
  // What the file had, until a state takes it. The rest is saved again, for a later run with other options.
  std::map<std::string, double> _loaded_numbers;
  std::map<std::string, Buffer<double>> _loaded_vectors;
  // Where the value of each name is: in a state, or among the loaded ones.
  std::map<std::string, Number> _numbers;
  std::map<std::string, Vector> _vectors;
};

}  // namespace temporank::solve
