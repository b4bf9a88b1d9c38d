// Reads the memory limits from Linux's /proc and /sys. A limit that cannot be read counts as no limit. The
// sizes in /proc are in units of 1024 bytes.
#include "temporank/runtime/memory.hpp"

#include <malloc.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>

#include "temporank/base/text.hpp"

namespace temporank::runtime {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// Reads the number that follows the word `key` in a file, or the file's first word if `key` is empty. It
/// returns `otherwise` if there is no such file or number.
double number_in(const std::filesystem::path& path, std::string_view key, double otherwise) {
  std::ifstream file(path);
  std::string word;
  while (!key.empty() && file >> word && word != key) {
  }
  double value = 0;
  return file >> value ? value : otherwise;
}

/// The bytes that are left in the tightest of this process's control group and its ancestors. Only anonymous
/// memory counts as used, because the page cache can be evicted.
double control_group_room() {
  double room = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // Version 2 of control groups has one unified hierarchy. Version 1 has a separate one for memory.
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::filesystem::path mount = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::filesystem::path group = line.substr(line.find(":/") + 2);; group = group.parent_path()) {
      const double limit =
          number_in(mount / group / (unified ? "memory.max" : "memory.limit_in_bytes"), "", unlimited);
      room =
          std::min(room, limit - number_in(mount / group / "memory.stat", unified ? "anon" : "total_rss", 0));
      if (group == group.parent_path()) break;
    }
  }
  return room;
}

/// The bytes that are left under a resource limit. `used` is the key in /proc/self/status of the amount in
/// use.
double resource_room(int resource, std::string_view used) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  return static_cast<double>(limit.rlim_cur) - 1024 * number_in("/proc/self/status", used, 0);
}

/// The bytes that are left for all ranks on this host together.
double host_room() {
  return std::min(1024 * number_in("/proc/meminfo", "MemAvailable:", unlimited), control_group_room());
}

/// The bytes that are left under this process's own limits, `ulimit -v` and `ulimit -d`.
double process_room() {
  return std::min(resource_room(RLIMIT_AS, "VmSize:"), resource_room(RLIMIT_DATA, "VmData:"));
}

}  // namespace

double available_memory(const parallel::Comm& comm) {
  return std::max(0.0, std::min(host_room() / comm.ranks_on_this_host(), process_room()));
}

bool has_room(const parallel::Comm& comm, double bytes) {
  const double available = available_memory(comm);
  return !comm.any(std::getenv("TEMPORANK_NO_MEMORY_CHECK") != nullptr ? std::isinf(bytes)
                                                                       : bytes > available);
}

void require_memory(const parallel::Comm& comm, double bytes, std::string_view purpose) {
  // Requests of up to 16 MB are not checked. The check reads several files, and splits the communicator.
  if (!comm.any(bytes > 16e6 && std::getenv("TEMPORANK_NO_MEMORY_CHECK") == nullptr)) return;
  const double room = available_memory(comm);
  comm.agree([&] {
    if (bytes <= room) return;
    throw Failure(
        Exit::failure,
        fmt::format("not enough memory: {} needs about {} more on a rank, which has {} left; use "
                    "more hosts or raise the memory limit (TEMPORANK_NO_MEMORY_CHECK=1 tries anyway)",
                    purpose, bytes_text(bytes), bytes_text(room)));
  });
}

double peak_memory() {
  return 1024 * number_in("/proc/self/status", "VmHWM:", 0);
}

void return_free_memory() {
  malloc_trim(0);
}

}  // namespace temporank::runtime
