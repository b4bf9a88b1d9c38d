// A library for LD_PRELOAD that stands in for a cluster's file systems.
//
// All below a folder whose name starts with "nfs" claims to be on NFS. If MOCK_LOCAL_LOCKS is set, every lock
// succeeds, as it does for jobs on two hosts where locks are local. Flushes, renames and MPI-IO's locks are
// appended to the file MOCK_LOG.
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include <cstdarg>
#include <filesystem>
#include <fstream>

namespace {

void record(const std::string& line) {
  if (const char* log = std::getenv("MOCK_LOG")) std::ofstream(log, std::ios::app) << line + "\n";
}

std::string name_of(int descriptor) {
  std::error_code error;
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), error).filename();
}

template <class... Arguments>
int call_real(const char* name, Arguments... arguments) {
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" {

int fsync(int descriptor) {
  record("fsync " + name_of(descriptor));
  return call_real("fsync", descriptor);
}

int rename(const char* from, const char* to) noexcept {
  record("rename " + std::filesystem::path(to).filename().string());
  return call_real("rename", from, to);
}

int statfs(const char* path, struct statfs* disk) noexcept {
  const int status = call_real("statfs", path, disk);
  if (std::filesystem::absolute(path).lexically_normal().string().find("/nfs") != std::string::npos)
    disk->f_type = NFS_SUPER_MAGIC;
  return status;
}

int fcntl(int descriptor, int command, ...) {
  std::va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  if (command == F_OFD_SETLK && std::getenv("MOCK_LOCAL_LOCKS") != nullptr) return 0;
  if (const auto* lock = static_cast<struct flock*>(argument);
      command == F_SETLKW && lock->l_type == F_WRLCK && name_of(descriptor).ends_with(".partial"))
    record(lock->l_len == 0 ? "lock file" : "lock range");
  return call_real("fcntl", descriptor, command, argument);
}

// HDF5 2 makes its users compile with 64-bit file offsets, and they then call these names.
int statfs64(const char* path, struct statfs64* disk) noexcept {
  return statfs(path, reinterpret_cast<struct statfs*>(disk));
}
[[gnu::alias("fcntl")]] int fcntl64(int descriptor, int command, ...);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
