// MPI may not have started when these functions are called, so they learn about the job from the environment
// variables that mpirun and srun set.
#include "temporank/cli/process.hpp"

#include <dlfcn.h>
#include <linux/magic.h>
#include <malloc.h>
#include <mpi.h>
#include <sched.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/storage/output.hpp"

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
namespace {

/// The files in which Open MPI may find parameters. Its folder of settings is known only to itself, so the
/// usual places are all listed.
std::vector<std::filesystem::path> parameter_files() {
  std::vector<std::filesystem::path> files;
  for (const char* list : {"mca_base_param_files", "mca_param_files", "mca_base_param_file_prefix",
                           "mca_base_envar_file_prefix"}) {
    std::string names(environment_variable(std::string("OMPI_MCA_") + list));
    std::ranges::replace(names, ':', ',');
    std::istringstream stream(names);
    for (std::string name; std::getline(stream, name, ',');) files.emplace_back(name);
  }
  files.push_back(std::filesystem::path(environment_variable("HOME")) / ".openmpi/mca-params.conf");
  Dl_info library{};
  dladdr(dlsym(RTLD_DEFAULT, "PMPI_Init"), &library);
  const std::filesystem::path prefix =
      std::filesystem::path(library.dli_fname == nullptr ? "" : library.dli_fname)
          .parent_path()
          .parent_path();
  for (const std::filesystem::path& folder :
       {std::filesystem::path(environment_variable("OPAL_SYSCONFDIR")),
        std::filesystem::path(environment_variable("OPAL_PREFIX")) / "etc",
        std::filesystem::path(TEMPORANK_MPI_SYSCONFDIR), prefix / "etc"}) {
    if (folder.is_absolute()) files.push_back(folder / "openmpi-mca-params.conf");
  }
  return files;
}

/// The value that the user or the site has given a parameter. A file has lines of `name = value`, or, if it
/// is named with mpirun's --tune, of `--mca name value`.
std::optional<std::string> given_value(const std::string& name) {
  if (const char* value = std::getenv(("OMPI_MCA_" + name).c_str())) return value;
  for (const std::filesystem::path& path : parameter_files()) {
    std::ifstream file(path);
    std::optional<std::string> value;
    for (std::string line; std::getline(file, line);) {
      std::ranges::replace(line, '=', ' ');
      std::istringstream words(line.substr(0, line.find('#')));
      for (std::string word; words >> word;) {
        if (word == name) words >> value.emplace();
      }
    }
    if (value) return value;
  }
  return {};
}

void set_default(const std::string& name, const std::string& value) {
  if (!given_value(name)) setenv(("OMPI_MCA_" + name).c_str(), value.c_str(), 0);
}

/// Whether all ranks are known to be on this host. That is so if mpirun says it, or if there is no launcher.
bool on_one_host() {
  if (!environment_variable("OMPI_COMM_WORLD_SIZE").empty())
    return environment_variable("OMPI_COMM_WORLD_SIZE") == environment_variable("OMPI_COMM_WORLD_LOCAL_SIZE");
  return environment_variable("PMIX_RANK").empty() && environment_variable("PMI_RANK").empty();
}

/// Whether the site leaves Open MPI free to use shared memory through `ob1`. It does if it only rules out
/// other transports, as Debian does.
bool allows_ob1() {
  return std::ranges::all_of(std::array{"pml", "mtl", "btl"}, [](const char* name) {
    std::string value = given_value(name).value_or("^");
    if (!value.starts_with('^')) return false;
    value = "," + value.substr(1) + ",";
    return std::ranges::none_of(std::array{",ob1,", ",self,", ",vader,", ",sm,"},
                                [&](const char* needed) { return value.find(needed) != std::string::npos; });
  });
}

/// A run without a launcher starts a third of a second sooner if it does without Open MPI's daemon. But all
/// such runs then have the same job number, and one that ends would remove the temporary folder that another
/// is just making. So each gets a folder of its own, which Open MPI makes and removes.
void isolate_single_run() {
  if (given_value("orte_top_session_dir") || given_value("orte_jobfam_session_dir")) return;
  std::string base = given_value("orte_tmpdir_base").value_or("");
  for (const char* name : {"TMPDIR", "TEMP", "TMP"}) base = base.empty() ? environment_variable(name) : base;
  set_default("orte_top_session_dir", fmt::format("{}/temporank-mpi.{}.{:08x}", base.empty() ? "/tmp" : base,
                                                  getpid(), std::random_device()()));
  set_default("ess_singleton_isolated", "1");
}

/// Makes MPI start and run quickly and safely on one host, and avoids a fault of its file reading.
void prepare_open_mpi() {
  set_default("fbtl_posix_read_datasieving", "0");  // Before version 4.1.5, that can read wrong data.
  if (!on_one_host()) return;
  // One host needs no fast network, and Open MPI's search for one takes a third of a second.
  if (std::getenv("OMPI_MCA_pml") == nullptr && allows_ob1()) setenv("OMPI_MCA_pml", "ob1", 0);
  // Our messages have some tens of kilobytes, which Open MPI 4 copies twice in less time than the kernel
  // copies them once. That saves a tenth of a job.
  set_default("btl_vader_single_copy_mechanism", "none");
  if (environment_variable("OMPI_COMM_WORLD_SIZE").empty()) isolate_single_run();
}

/// Open MPI 4 takes any process in a Slurm step for a task of srun, and dies if srun offers it no PMI. But
/// the step may have only one task, or be an interactive shell in which this program was typed. Such a
/// process is alone, and hides the step.
void leave_slurm_step() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"}) {
    if (!environment_variable(name).empty()) return;
  }
  const std::string_view tasks = environment_variable("SLURM_STEP_NUM_TASKS");
  const bool in_shell = !environment_variable("SLURM_PTY_PORT").empty() &&
                        environment_variable("SLURM_TASK_PID") != std::to_string(getpid());
  if (!tasks.empty() && tasks != "1" && !in_shell) return;
  for (const char* name : {"SLURM_STEP_ID", "SLURM_STEPID", "SLURM_STEP_NUM_TASKS"}) unsetenv(name);
}

#ifdef OPEN_MPI
constexpr const char* mpi_name = "Open MPI";
constexpr const char* slurm_plugin = "pmix";
#else
constexpr const char* mpi_name = "MPICH, or an MPI that derives from it";
constexpr const char* slurm_plugin = "pmi2";
#endif

/// The processors that this process was given. It is set before any constructor has run.
constinit cpu_set_t all_processors{};

bool is_on_nfs(const std::string& output) {
  struct statfs disk {};
  return statfs(storage::resolved(output).parent_path().c_str(), &disk) == 0 &&
         disk.f_type == NFS_SUPER_MAGIC;
}

}  // namespace

void hide_processors() {
  if (sched_getaffinity(0, sizeof all_processors, &all_processors) != 0) return;
  cpu_set_t one{};
  CPU_SET(std::max(0, sched_getcpu()), &one);
  sched_setaffinity(0, sizeof one, &one);
}

void restore_processors() {
  if (CPU_COUNT(&all_processors) > 0) sched_setaffinity(0, sizeof all_processors, &all_processors);
}

void require_one_job(int ranks) {
  if (ranks > 1) return;
  const auto several = [](const char* name) {
    return !environment_variable(name).empty() && environment_variable(name) != "1";
  };
  const bool under_mpirun = !environment_variable("OMPI_COMM_WORLD_SIZE").empty() ||
                            !environment_variable("MPI_LOCALNRANKS").empty();
  if (several("SLURM_STEP_NUM_TASKS") && !under_mpirun) {
    reject_together("srun started {} tasks that cannot see each other; use 'srun --mpi={}', or mpirun",
                    environment_variable("SLURM_STEP_NUM_TASKS"), slurm_plugin);
  }
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (several(name)) {
      reject_together(
          "the launcher started {} copies that cannot see each other, because it belongs to another MPI; "
          "this "
          "temporank was built for {}, so use the mpirun that came with that",
          environment_variable(name), mpi_name);
    }
    // The variables of an outer launcher say nothing of a job that Open MPI's mpirun has started inside it.
    if (!environment_variable(name).empty()) return;
  }
}

void prepare_process() {
  leave_slurm_step();
  prepare_open_mpi();
  // With MPICH on NFS, HDF5 1.14 refuses independent writes, lest a rank read what another has not yet
  // flushed. No rank here reads a file that is being written.
  setenv("HDF5_DO_MPI_FILE_SYNC", "0", 0);
  // This is for an OpenBLAS that does not ask which processors it may use.
  if (void* set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(set_threads)(1);
  // Keep freed memory in the heap for reuse, rather than return it to the kernel and fault it back in.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
}

void choose_file_locking(const std::vector<std::string>& outputs) {
  // Before version 4.1.7 the default is right only on NFS, where it locks whole files (2). Elsewhere it takes
  // no locks, and can corrupt writes, which locks on ranges (3) prevent. One setting serves all files of a
  // run.
  const auto on_nfs = static_cast<std::size_t>(std::ranges::count_if(outputs, is_on_nfs));
  if (on_nfs < outputs.size()) set_default("fs_ufs_lock_algorithm", on_nfs == 0 ? "3" : "2");
}

}  // namespace temporank::cli
