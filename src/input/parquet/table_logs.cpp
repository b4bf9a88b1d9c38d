// Each folder above the inputs is looked at once.
#include "temporank/input/parquet/table_logs.hpp"

#include <filesystem>
#include <fstream>
#include <set>

#include "temporank/base/text.hpp"

namespace temporank::input {
namespace {

namespace fs = std::filesystem;

struct TableLog {
  const char* kind;
  const char* loader;  // what gives the live rows in Python
  bool only_appends;
};

/// The files in `folder` whose names have this ending.
std::vector<fs::path> files_in(const fs::path& folder, std::string_view ending) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (entry->path().string().ends_with(ending)) files.push_back(entry->path());
  }
  return files;
}

bool any_has(const std::vector<fs::path>& files, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(files, [&](const fs::path& path) {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
      if (std::ranges::any_of(words,
                              [&](std::string_view word) { return line.find(word) != std::string::npos; }))
        return true;
    }
    return false;
  });
}

std::optional<TableLog> log_in(const fs::path& folder) {
  std::error_code error;
  if (const fs::path log = folder / "_delta_log"; fs::is_directory(log, error)) {
    const bool complete = fs::exists(log / "00000000000000000000.json", error);
    return TableLog{"a Delta Lake", "deltalake.DeltaTable(FOLDER).to_pyarrow_table()",
                    complete && !any_has(files_in(log, ".json"), {"\"remove\"", "\"deletionVector\":{"})};
  }
  if (const std::vector<fs::path> logs = files_in(folder / "metadata", ".metadata.json"); !logs.empty()) {
    return TableLog{
        "an Iceberg", "table.scan().to_arrow() in pyiceberg",
        any_has(logs, {"\"append\""}) && !any_has(logs, {"\"overwrite\"", "\"delete\"", "\"replace\""})};
  }
  if (fs::is_directory(folder / ".hoodie", error))
    return TableLog{"a Hudi", "spark.read.format('hudi').load(FOLDER)", true};
  return {};
}

}  // namespace

void check_table_logs(const std::vector<Input>& inputs, runtime::Report& report) {
  std::set<fs::path> seen;
  for (const Input& input : inputs) {
    std::error_code error;
    for (fs::path folder = fs::absolute(input.path, error).lexically_normal().parent_path();
         seen.insert(folder).second; folder = folder.parent_path()) {
      const std::optional<TableLog> log = log_in(folder);
      if (!log) continue;
      const std::string message = fmt::format(
          "'{}' is {} table, whose log is not read, so rows that it has deleted, replaced or never committed "
          "would count too; "
          "load its live rows, as by {}, and write them to a Parquet file",
          printable(folder.string(), 200), log->kind, log->loader);
      if (!log->only_appends && !input.folder.empty()) reject("{}", message);
      report.warn("{}", message);
    }
  }
}

}  // namespace temporank::input
