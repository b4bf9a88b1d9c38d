#include "temporank/cli/process.hpp"

#include <dlfcn.h>
#include <linux/magic.h>
#include <malloc.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "temporank/base/error.hpp"

namespace temporank::cli {
namespace {

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool on_one_host() {
  if (!variable("OMPI_COMM_WORLD_SIZE").empty())
    return variable("OMPI_COMM_WORLD_SIZE") == variable("OMPI_COMM_WORLD_LOCAL_SIZE");
  return variable("PMIX_RANK").empty() && variable("PMI_RANK").empty();
}

/// What a launcher says this process's rank is; empty if it runs alone.
std::string_view launched_rank() {
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (!variable(name).empty()) return variable(name);
  }
  return {};
}

bool is_petsc_option(std::string_view word) {
  if (word.size() < 3 || word[0] != '-' || word[1] < 'a' || word[1] > 'z') return false;
  const bool name_like =
      std::ranges::all_of(word.substr(1), [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
  return word == "-info" || (name_like && word.find('_') != std::string_view::npos);
}

}  // namespace

bool is_first_process() {
  return launched_rank().empty() || launched_rank() == "0";
}

void prepare_process() {
  // Before 4.1.7, Open MPI's own MPI-IO can corrupt writes and misread. On NFS its default locking is right.
  if (struct statfs disk{}; statfs(".", &disk) != 0 || disk.f_type != NFS_SUPER_MAGIC)
    setenv("OMPI_MCA_fs_ufs_lock_algorithm", "3", 0);
  setenv("OMPI_MCA_fbtl_posix_read_datasieving", "0", 0);
  if (on_one_host()) {
    setenv("OMPI_MCA_pml", "ob1", 0);  // the search for fast networks takes a third of a second
    if (variable("OMPI_COMM_WORLD_SIZE").empty()) setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  }
  // The ranks use the cores, and a threaded BLAS would fight them.
  if (void* set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(set_threads)(1);
  // Freed memory is used again, rather than returned and faulted back in.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
}

std::vector<std::string> take_petsc_options(std::vector<std::string>& arguments) {
  std::vector<std::string> petsc;
  std::vector<std::string> own;
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    if (!is_petsc_option(arguments[k]) || std::ranges::count(own, "--") > 0) {
      own.push_back(arguments[k]);
      continue;
    }
    petsc.push_back(arguments[k]);
    if (k + 1 == arguments.size()) break;
    // What follows is its value, unless it is an option, the command, or an input file.
    const std::string& next = arguments[k + 1];
    const bool option =
        next.starts_with('-') &&
        (next.size() == 1 || (std::isdigit(static_cast<unsigned char>(next[1])) == 0 && next[1] != '.'));
    const bool command = own.empty() && (next == "rank" || next == "inspect" || next == "convert" ||
                                         next == "generate" || next == "export");
    std::error_code error;
    if (!option && !command && (petsc.back().ends_with("_file") || !std::filesystem::exists(next, error)))
      petsc.push_back(arguments[++k]);
  }
  arguments = std::move(own);
  return petsc;
}

int run_plot(std::vector<std::string> arguments) {
  if (!is_first_process()) return 0;
  std::error_code error;
  const std::string script = std::filesystem::read_symlink("/proc/self/exe", error).parent_path() /
                             TEMPORANK_DATA_FROM_BIN / "python/plot.sh";
  arguments.insert(arguments.begin(), script);
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  execv(script.c_str(), pointers.data());
  fmt::print(
      stderr,
      "temporank: error: cannot run '{}'; install temporank with 'cmake --install', which puts it there\n",
      script);
  return static_cast<int>(Exit::failure);
}

}  // namespace temporank::cli
