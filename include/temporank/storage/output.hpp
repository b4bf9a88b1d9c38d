// Output files that appear under their name only when complete.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::storage {

/// Refuses outputs that are also inputs, or that name one file twice. Collective.
void require_distinct(const parallel::Comm& comm, const std::vector<std::string>& outputs,
                      const std::vector<std::string>& inputs);

/// A claim on a file name, held until destruction, so that a second job cannot take it. Writers fill
/// `partial()`, and `publish()` renames that over the name.
class Output {
 public:
  /// Refuses a name that is taken or not writable. Collective.
  Output(const parallel::Comm& comm, const std::string& name);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  const std::string& name() const { return _name; }
  const std::string& partial() const { return _partial; }
  /// Refuses to start a write of `bytes` that the disk cannot hold. Collective.
  void require_space(double bytes) const;
  /// Collective. May be repeated, after writing `partial()` again.
  void publish();

 private:
  void claim();

  parallel::Comm _comm;
  std::string _name;
  std::string _target;  // the name with links resolved
  std::string _partial;
  std::string _lock_name;
  Descriptor _lock;
};

/// Text that the root writes: to a claimed file, or straight to a device, a pipe or "-", standard output.
class TextOutput {
 public:
  /// Collective.
  TextOutput(const parallel::Comm& comm, const std::string& name);
  const std::string& name() const { return _name; }
  /// Appends the root's `text`. Not collective; a failure surfaces in `finish`.
  void write(std::string_view text);
  /// Appends every rank's text in rank order. `more` fills a bounded piece, and leaves it empty at the
  /// end. Collective.
  void write_in_rank_order(const std::function<void(std::string&)>& more);
  /// Closes the file and reports any failed write. Collective.
  void finish();
  /// Collective.
  void publish();

 private:
  parallel::Comm _comm;
  std::string _name;
  std::optional<Output> _file;
  Descriptor _descriptor;
  int _error = 0;
};

}  // namespace temporank::storage
