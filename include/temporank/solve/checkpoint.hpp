// Holds the state of long computations, and saves it to a file from which a later run resumes.
//
// The state is a set of named vectors, with one double for each node, and of named numbers. A solver takes
// references to these and works on them in place, so it needs no code of its own to save or load. It does so
// even when there is no file. The names are part of the file format, which is in docs/formats.md.
//
// The file identifies each node by hashes of its label, not by its number, so a run may resume on any number
// of ranks. It is written under a temporary name and then renamed, so a failure leaves the previous
// checkpoint intact. Saving costs a write of all vectors; loading also costs two exchanges for each.
#pragma once

#include <functional>
#include <map>

#include "temporank/storage/output.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// The named state of one walk.
class Checkpoint {
 public:
  /// Resumes from the file if it exists, and refuses one that is damaged or belongs to another walk. `output`
  /// is the claim on the file, or null to save nothing. With a file, the network's fingerprint must have been
  /// computed. `interval` is the time between saves, in seconds. Collective.
  Checkpoint(const walk::Walk& walk, storage::Output* output, double interval, runtime::Report& report);
  /// Makes the state of a solve that is one part of a longer computation. It is never saved itself, but
  /// `save_and_run` saves `whole`.
  Checkpoint(const walk::Walk& walk, Checkpoint& whole) : _walk(walk), _whole(&whole) {}

  /// The vector of this name, with a value for each node of this rank. It is empty until it is first filled.
  /// The reference stays valid as long as the checkpoint does.
  Buffer<double>& vector(const std::string& name) { return _vectors[name]; }
  /// The number of this name, which is 0 at first. The caller must keep it equal on all ranks.
  double& number(const std::string& name) { return _numbers[name]; }

  /// Empties the vectors, and zeroes the numbers, whose names start with `prefix`. References stay valid.
  void forget(std::string_view prefix);

  /// Whether it is time to save, because the interval has passed or a signal has asked to stop. Collective.
  bool due() const;
  /// Saves if that is due, and then throws `Exit::interrupted` if a signal has asked to stop. Call it only
  /// where a later run could resume from the state. Collective.
  void save_if_due();
  /// Writes the file, if there is one. Collective.
  void save();
  /// Saves, and then calls `work`, which cannot pause and must leave the state alone. A signal to stop ends
  /// the process while it runs. Collective.
  void save_and_run(const std::function<void()>& work);

 private:
  std::string stop_message() const;
  void load();
  std::uint64_t checksum(std::span<const std::uint64_t> keys) const;

  const walk::Walk& _walk;
  Checkpoint* _whole = nullptr;
  storage::Output* _output = nullptr;
  double _interval = 0;
  double _saved_at = 0;  // by `MPI_Wtime`
  std::map<std::string, Buffer<double>> _vectors;
  std::map<std::string, double> _numbers;
};

}  // namespace temporank::solve
