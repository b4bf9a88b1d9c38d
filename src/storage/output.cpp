// Claims, writes and publishes output files. Rank 0 makes all the system calls, and `Comm::on_root` passes
// its failures on to the other ranks.
#include "temporank/storage/output.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <random>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::storage {
namespace {

namespace fs = std::filesystem;

/// Whether `name` is a standard stream, a device or a pipe, none of which can be replaced by renaming.
bool is_stream(const std::string& name) {
  std::error_code error;
  return name == "-" || name == "/dev/stdout" || name == "/dev/stderr" || fs::is_other(name, error);
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code error;
  return fs::equivalent(a, b, error) || resolved(a) == resolved(b);
}

/// Whether `path` still names the file that is open as `descriptor`.
bool names_descriptor(const std::string& path, int descriptor) {
  struct stat named {};
  struct stat held {};
  return stat(path.c_str(), &named) == 0 && fstat(descriptor, &held) == 0 && named.st_ino == held.st_ino;
}

/// A hash that is the same exactly for processes that can see each other's ids: those of one boot of one
/// host, and of one container there.
std::string process_space() {
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  std::error_code error;
  const std::string space = fs::read_symlink("/proc/self/ns/pid", error);
  return fmt::format("{:08x}", boot.empty() ? std::random_device()() : hash_text(boot + space) >> 32U);
}

/// A killed process keeps its id until its parent has noticed, but it no longer has a program by then.
bool has_ended(pid_t process) {
  if (kill(process, 0) != 0) return errno == ESRCH;
  std::error_code error;
  const fs::path folder = fmt::format("/proc/{}", process);
  return fs::exists(folder, error) && fs::read_symlink(folder / "exe", error).empty() &&
         error == std::errc::no_such_file_or_directory;
}

/// Removes the partial files whose names start with `stem`, if the process whose id follows has ended. Those
/// of other hosts have another stem, and stay, since their jobs may be running.
void remove_abandoned(const fs::path& stem) {
  std::error_code error;
  const std::string start = stem.filename();
  for (fs::directory_iterator entry(stem.parent_path(), error); entry != fs::directory_iterator();
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!name.starts_with(start) || !name.ends_with(".partial")) continue;
    const auto process = static_cast<pid_t>(std::strtol(name.c_str() + start.size(), nullptr, 10));
    if (has_ended(process)) unlink(entry->path().c_str());
  }
}

/// Waits until a file or a folder is on the disk, and returns false if it cannot be written there. Some file
/// systems cannot flush, and some folders cannot be opened for reading; neither is a failure.
bool flush(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  return file.empty() || fsync(file) == 0 || errno == EINVAL || errno == ENOTSUP || errno == ENOSYS;
}

}  // namespace

fs::path resolved(const std::string& name) {
  std::error_code error;
  fs::path path = fs::absolute(name, error);
  for (int depth = 0; depth < 40 && fs::is_symlink(path, error); ++depth) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  const fs::path canonical = fs::weakly_canonical(path, error);
  return error ? path : canonical;
}

void require_distinct(const parallel::Comm& comm, const std::vector<std::string>& outputs,
                      const std::vector<std::string>& inputs) {
  comm.on_root([&] {
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      if (outputs[k].empty() || is_stream(outputs[k])) continue;
      for (const std::string& input : inputs) {
        if (same_file(outputs[k], input == "-" ? "/dev/stdin" : input)) {
          reject("'{}' is both an input and an output; choose another output name", outputs[k]);
        }
      }
      for (std::size_t other = 0; other < k; ++other) {
        if (!outputs[other].empty() && same_file(outputs[k], outputs[other])) {
          reject("two outputs are both named '{}'; give each its own name", outputs[k]);
        }
      }
    }
  });
}

Output::Output(const parallel::Comm& comm, const std::string& name) : _comm(comm), _name(name) {
  comm.on_root([&] { claim(); });
  comm.broadcast(_partial);
  runtime::add_partial_output(_partial.c_str());
  if (!_lock.empty()) runtime::add_partial_output(_lock_name.c_str());
}

void Output::claim() {
  std::error_code error;
  if (_name.empty() || is_stream(_name) || fs::is_directory(_name, error)) {
    reject("cannot write '{}': this output must be an ordinary file", _name);
  }
  const fs::path target = resolved(_name);
  _target = target.string();
  if (fs::exists(target, error) && access(_target.c_str(), W_OK) != 0) {
    fail_on_file(Exit::bad_input, "cannot write", _name);
  }
  _lock_name = (target.parent_path() / ("." + target.filename().string() + ".lock")).string();
  const std::string stem = fmt::format("{}.{}-", _target, process_space());
  _partial = fmt::format("{}{}.partial", stem, getpid());
  // A lock file that is there already may be that of a killed job.
  const bool was_claimed = fs::exists(_lock_name, error);
  // The lock dies with its process, so a killed job blocks nobody. It is taken by `fcntl`, because on GPFS
  // `flock` holds only within a host. A job that is just ending may unlink the lock file before we lock it.
  // Then we try again.
  do {
    _lock = Descriptor(open(_lock_name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (_lock.empty()) {
      _lock = Descriptor(open(_lock_name.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
    } else {
      fchmod(_lock, 0666);  // If this job is killed, a colleague's must be able to lock the empty file.
    }
    if (_lock.empty()) fail_on_file(Exit::bad_input, "cannot write", _name);
    struct flock whole_file {};
    whole_file.l_type = F_WRLCK;
    const auto is_held = [] { return errno == EAGAIN || errno == EACCES; };
    // The ranks of a job that has just been killed may outlive their launcher by a second.
    const auto lock = [&] { return fcntl(_lock, F_OFD_SETLK, &whole_file) == 0; };
    for (int tries = 0; tries < 40 && !lock() && is_held(); ++tries) usleep(50'000);
    if (!lock()) {
      if (is_held()) reject("another job is writing '{}'; wait for it, or choose another name", _name);
      break;  // This file system has no locks.
    }
  } while (!names_descriptor(_lock_name, _lock));
  if (was_claimed) remove_abandoned(stem);
  unlink(_partial.c_str());
}

Output::~Output() {
  runtime::forget_partial_output(_partial.c_str());
  if (_lock.empty()) return;
  runtime::forget_partial_output(_lock_name.c_str());
  unlink(_partial.c_str());
  unlink(_lock_name.c_str());
}

void Output::require_space(double bytes) const {
  _comm.on_root([&] {
    if (rlimit limit{}; getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes > static_cast<double>(limit.rlim_cur)) {
      throw Failure(
          Exit::failure,
          fmt::format(
              "cannot write '{}': it needs about {}, and 'ulimit -f' allows {}; raise that, or write less",
              _name, bytes_text(bytes), bytes_text(static_cast<double>(limit.rlim_cur))));
    }
    struct statvfs disk {};
    if (fstatvfs(_lock, &disk) != 0 || disk.f_blocks == 0) return;
    const double room = static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize);
    if (bytes <= room) return;
    throw Failure(Exit::failure,
                  fmt::format("cannot write '{}': no space: it needs about {}, and the disk has "
                              "{} free; free some, or write less or elsewhere",
                              _name, bytes_text(bytes), bytes_text(room)));
  });
}

void Output::publish() {
  _comm.barrier();
  _comm.on_root([&] {
    // Without the flushes, a crash of the host could leave an empty file under the name, or the earlier one.
    if (!flush(_partial)) fail_on_file(Exit::failure, "cannot write", _name);
    struct stat earlier {};
    if (stat(_target.c_str(), &earlier) == 0) chmod(_partial.c_str(), earlier.st_mode & 0777U);
    if (rename(_partial.c_str(), _target.c_str()) != 0 || !flush(fs::path(_target).parent_path()))
      fail_on_file(Exit::failure, "cannot write", _name);
  });
}

TextOutput::TextOutput(const parallel::Comm& comm, const std::string& name) : _comm(comm), _name(name) {
  bool stream = comm.root() && is_stream(name);
  comm.broadcast(stream);
  if (!stream) _file.emplace(comm, name);
  comm.on_root([&] {
    if (name == "-" || name == "/dev/stdout") {
      _descriptor = Descriptor(dup(STDOUT_FILENO));
    } else {
      const std::string& path = _file ? _file->partial() : name;
      _descriptor = Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
    }
    if (_descriptor.empty()) fail_on_file(Exit::bad_input, "cannot write", name);
  });
}

void TextOutput::write(std::string_view text) {
  while (_comm.root() && _error == 0 && !text.empty()) {
    const ssize_t written = ::write(_descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno != EINTR) {
      _error = errno;
    }
  }
}

void TextOutput::write_in_rank_order(const std::function<void(std::string&)>& more) {
  parallel::stream_to_root(_comm, more, [&](std::string_view chunk) { write(chunk); });
}

void TextOutput::finish() {
  _comm.on_root([&] {
    if (!_descriptor.empty() && ::close(_descriptor.detach()) != 0 && _error == 0) _error = errno;
    errno = _error;
    // A broken pipe is no failure, because a reader such as `head` may leave early.
    if (_error != 0 && _error != EPIPE) fail_on_file(Exit::failure, "cannot write", _name);
  });
}

void TextOutput::publish() {
  finish();
  if (_file) _file->publish();
}

}  // namespace temporank::storage
