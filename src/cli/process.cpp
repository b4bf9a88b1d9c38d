// MPI has not started when these functions are called, so they learn about the job from the environment
// variables that mpirun and srun set.
#include "temporank/cli/process.hpp"

#include <dlfcn.h>
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "temporank/base/error.hpp"
#include "temporank/cli/open_mpi.hpp"

namespace temporank::cli {
namespace {

/// Returns this process's rank according to its launcher, or an empty text if it runs alone.
std::string_view launched_rank() {
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (!environment_variable(name).empty()) return environment_variable(name);
  }
  return {};
}

/// Whether `word` looks like one of PETSc's options: a single dash and a name with an underscore, such as
/// -log_view, or -info. The underscore tells those from our own short options with a value attached, such as
/// -oresult.
bool is_petsc_option(std::string_view word) {
  if (word.size() < 3 || word[0] != '-' || word[1] < 'a' || word[1] > 'z') return false;
  // -omy_result names our output, so of the words that start with -o only PETSc's own families count.
  if (word[1] == 'o' && !word.starts_with("-options_") && !word.starts_with("-on_error_") &&
      !word.starts_with("-objects_") && !word.starts_with("-omp_"))
    return false;
  const bool name_like =
      std::ranges::all_of(word.substr(1), [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
  return word == "-info" || (name_like && word.find('_') != std::string_view::npos);
}

}  // namespace

std::string_view environment_variable(const std::string& name) {
  const char* value = std::getenv(name.c_str());
  return value == nullptr ? "" : value;
}

bool is_first_process() {
  return launched_rank().empty() || launched_rank() == "0";
}

void prepare_process() {
  prepare_open_mpi();
  // The ranks already use all the cores, so the threads of a BLAS would only compete with them.
  if (void* set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(set_threads)(1);
  // Keep freed memory in the heap for reuse, rather than return it to the kernel and fault it back in.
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
    // The next word is the option's value, unless it is another option (a negative number is not), the
    // command, or an existing file, which is taken for an input. An option that ends in _file does take an
    // existing file.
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
