// The state of long computations, kept where it can be saved. The format is in docs/formats.md.
#pragma once

#include <map>

#include "temporank/storage/output.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

class Checkpoint {
 public:
  /// Resumes from the file if it exists, on any rank count. Refuses one that is damaged, or is of another
  /// walk. `output` is the claim on the file, or null to save nothing; the network needs its fingerprint.
  /// `interval` is in seconds. Collective.
  Checkpoint(const walk::Walk& walk, storage::Output* output, double interval, runtime::Report& report);

  /// A value for each node of this rank; empty until it is first filled. Computations work on these in place.
  Buffer<double>& vector(const std::string& name) { return _vectors[name]; }
  /// Equal on all ranks; 0 at first.
  double& number(const std::string& name) { return _numbers[name]; }

  /// Empties the vectors, and zeroes the numbers, whose names start with `prefix`. References stay valid.
  void forget(std::string_view prefix);

  /// Whether it is time to save, by the clock or a signal. Collective.
  bool due() const;
  /// For moments when the state is whole. Saves if it is due, and after a signal throws `Exit::interrupted`.
  /// Collective.
  void save_if_due();
  /// Collective.
  void save();

 private:
  void load();
  std::uint64_t checksum(std::span<const std::uint64_t> keys) const;

  const walk::Walk& _walk;
  storage::Output* _output;
  double _interval;
  double _saved_at;
  std::map<std::string, Buffer<double>> _vectors;
  std::map<std::string, double> _numbers;
};

}  // namespace temporank::solve
