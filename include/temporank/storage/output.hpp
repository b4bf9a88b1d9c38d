// Output files that appear under their name only when they are complete.
//
// The data go to NAME.JOB.partial, which is flushed to the disk and renamed to NAME at the end. Renaming is
// atomic, so a job that fails or is killed leaves an earlier file of that name intact. Meanwhile rank 0 holds
// a lock on the hidden file .NAME.lock, which refuses a second job with the same output. On some file systems
// a lock holds only within one host. Both jobs then run, and JOB, which is different for each, keeps their
// data apart.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::storage {

/// The absolute path behind `name`. It follows symbolic links, even to a file that does not exist yet, and
/// gives up after 40 of them, as Linux does.
std::filesystem::path resolved(const std::string& name);

/// Refuses outputs that are also inputs, or that name one file twice. Collective.
void require_distinct(const parallel::Comm& comm, const std::vector<std::string>& outputs,
                      const std::vector<std::string>& inputs);

/// A claim on a file name, which is held until destruction so that a second job cannot take the name. Writers
/// fill the file `partial()`, and `publish()` renames that to the name. Destruction removes any partial file
/// that has not been published.
class Output {
 public:
  /// Refuses a name that another job has claimed, or that cannot be written. Collective.
  Output(const parallel::Comm& comm, const std::string& name);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  const std::string& name() const { return _name; }
  const std::string& partial() const { return _partial; }
  /// Refuses to start a write of `bytes` that the disk, or the limit on file size, cannot hold. Collective.
  void require_space(double bytes) const;
  /// Replaces the named file by the partial one, and keeps the permissions of the file that it replaces. The
  /// file and its new name are then on the disk. It may be called again after `partial()` has been written
  /// again. Collective.
  void publish();

 private:
  /// Takes the lock, and chooses the name of the partial file. Only rank 0 calls it.
  void claim();

  parallel::Comm _comm;
  std::string _name;
  std::string _target;  // the name with symbolic links resolved
  std::string _partial;
  std::string _lock_name;
  Descriptor _lock;  // open on rank 0 only
};

/// A text output, which only rank 0 writes. An ordinary file is claimed and published as an `Output`. A
/// device, a pipe or "-", which means standard output, is written directly.
class TextOutput {
 public:
  /// Collective.
  TextOutput(const parallel::Comm& comm, const std::string& name);
  const std::string& name() const { return _name; }
  /// Appends `text` on rank 0, and does nothing on the others. A failure is reported by `finish`. Not
  /// collective.
  void write(std::string_view text);
  /// Appends every rank's text in rank order. Each call of `more` is given an empty string, and puts the
  /// rank's next chunk of text in it, or nothing when there is no more. Chunks should be of bounded size,
  /// since each is one message. Collective.
  void write_in_rank_order(const std::function<void(std::string&)>& more);
  /// Closes the file and reports any failed write. Collective.
  void finish();
  /// Calls `finish`, and then gives an ordinary file its name. Collective.
  void publish();

 private:
  parallel::Comm _comm;
  std::string _name;
  std::optional<Output> _file;  // empty for a device or a pipe
  Descriptor _descriptor;
  int _error = 0;  // the errno of the first write that failed
};

}  // namespace temporank::storage
