#include "temporank/bytes/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "temporank/base/text.hpp"
#include "temporank/bytes/stream.hpp"

namespace temporank::bytes {
namespace {

namespace fs = std::filesystem;

/// A key that sorts runs of digits by their value.
std::string natural_key(const std::string& name) {
  std::string key;
  for (std::size_t k = 0; k < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", k), name.size()) - k;
    if (digits > 0 && digits < 20) key.append(20 - digits, '0');
    key.append(name, k, std::max<std::size_t>(digits, 1));
    k += std::max<std::size_t>(digits, 1);
  }
  return key + '\0' + name;
}

void list_folder(const fs::path& folder, int depth, std::vector<std::string>& paths,
                 std::vector<std::string>& skipped) {
  std::error_code error;
  std::vector<std::pair<std::string, fs::path>> entries;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    entries.emplace_back(natural_key(entry->path().filename().string()), entry->path());
  }
  if (error || depth > 32)
    reject("cannot list '{}': {}", folder.string(), error ? error.message() : "too deep");
  std::sort(entries.begin(), entries.end());
  for (const auto& [key, path] : entries) {
    if (is_companion(path.filename().string())) {
      skipped.push_back(printable(path.filename().string()));
    } else if (fs::is_directory(path, error)) {
      list_folder(path, depth + 1, paths, skipped);
    } else {
      paths.push_back(path.string());
    }
  }
}

Input classify(const std::string& path) {
  std::error_code error;
  if (path == "-" || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd/") ||
      fs::is_other(path, error)) {
    return {path, Input::Kind::pipe, 0, {}};
  }
  const auto file = open_file(path);
  const std::string_view start = file->fill(512);
  const auto size = static_cast<std::int64_t>(fs::file_size(path, error));
  return {path, needs_decoding(start) ? Input::Kind::encoded : Input::Kind::plain, size,
          std::string(start.substr(0, 16))};
}

}  // namespace

std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report) {
  std::vector<std::string> paths;
  std::vector<std::string> signatures;
  std::vector<std::int64_t> facts;
  comm.on_root([&] {
    if (names.empty()) reject("no input: name a file, a folder, or - for standard input");
    std::vector<std::string> skipped;
    for (const std::string& name : names) {
      std::error_code error;
      const std::size_t before = paths.size();
      if (fs::is_directory(name, error)) {
        list_folder(name, 0, paths, skipped);
      } else {
        paths.push_back(name);
      }
      if (paths.size() == before) reject("the folder '{}' holds no data file", name);
    }
    for (const std::string& path : paths) {
      const Input input = classify(path);
      signatures.push_back(input.signature);
      facts.insert(facts.end(), {static_cast<std::int64_t>(input.kind), input.size});
    }
    if (!skipped.empty()) {
      report.note("passed over: {}", printable(fmt::format("{}", fmt::join(skipped, ", ")), 200));
    }
  });
  paths = comm.join(paths);
  signatures = comm.join(signatures);
  facts = comm.join(facts);
  std::vector<Input> inputs;
  inputs.reserve(paths.size());
  for (std::size_t k = 0; k < paths.size(); ++k) {
    inputs.push_back({paths[k], static_cast<Input::Kind>(facts[2 * k]), facts[2 * k + 1], signatures[k]});
  }
  return inputs;
}

}  // namespace temporank::bytes
