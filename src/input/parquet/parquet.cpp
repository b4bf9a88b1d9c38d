// Loads the module, which lies in the folder `temporank` beside the library, in the build tree as when
// installed.
#include "temporank/input/parquet/parquet.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"

namespace temporank::input {
namespace {

struct ModuleKind {
  using Handle = void*;
  static void* none() { return nullptr; }
  static void close(void* module) { dlclose(module); }
};

/// The address of a function of the module, which stays in memory once it has been loaded.
void* entry_point(const char* name, const std::string& path) {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&require_parquet), &library);
  const std::filesystem::path file =
      std::filesystem::path(library.dli_fname).parent_path() / "temporank/parquet.so";
  if (std::error_code error; !std::filesystem::exists(file, error)) {
    reject(
        "'{}' is a Parquet file, and this temporank was built without Apache Arrow; run 'pip install "
        "pyarrow' and build it again, "
        "as jobs/quickstart.sh does, or use CSV",
        path);
  }
  const Owner<ModuleKind> module(dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE));
  void* address = module.empty() ? nullptr : dlsym(module, name);
  if (address == nullptr)
    throw Failure(
        Exit::failure,
        fmt::format(
            "'{}' needs Apache Arrow, which cannot be loaded ({}); load its module, or build temporank again",
            path, dlerror()));
  return address;
}

}  // namespace

void require_parquet(const std::string& path) {
  entry_point("temporank_open_parquet", path);
}

std::unique_ptr<ParquetReader> open_parquet(const std::string& path) {
  std::unique_ptr<ParquetReader> reader;
  reinterpret_cast<decltype(&temporank_open_parquet)>(entry_point("temporank_open_parquet", path))(path,
                                                                                                   reader);
  return reader;
}

std::unique_ptr<ParquetWriter> create_parquet(const std::string& path, const std::string& name,
                                              const std::vector<std::string>& columns,
                                              const std::optional<PeriodColumns>& period) {
  std::unique_ptr<ParquetWriter> writer;
  reinterpret_cast<decltype(&temporank_create_parquet)>(entry_point("temporank_create_parquet", name))(
      path, name, columns, period, writer);
  return writer;
}

}  // namespace temporank::input
