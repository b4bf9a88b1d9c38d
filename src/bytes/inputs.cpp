// Lists folders, and classifies each file by its first bytes.
#include "temporank/bytes/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "temporank/base/text.hpp"
#include "temporank/bytes/stream.hpp"
#include "temporank/bytes/unpacker.hpp"

namespace temporank::bytes {
namespace {

namespace fs = std::filesystem;

/// A sort key under which the numbers in names compare by value, because each is padded with zeros to 20
/// digits. The name itself is appended, to order names such as part-1 and part-01.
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

/// Appends the files in and below `folder` to `paths`, and the names of companion files to `skipped`.
/// Symbolic links are followed, so `depth` is limited in case they form a loop.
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

/// Finds the kind of the input at `path`. A pipe is not opened, because that would use up its first bytes.
Input classify(const std::string& path) {
  std::error_code error;
  if (path == "-" || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd/") ||
      fs::is_other(path, error)) {
    return {path, Input::Kind::pipe, 0, {}};
  }
  const auto file = open_file(path);
  const std::string_view start = file->fill(signature_bytes);
  const auto size = static_cast<std::int64_t>(fs::file_size(path, error));
  return {path, needs_decoding(start) ? Input::Kind::encoded : Input::Kind::plain, size,
          std::string(start.substr(0, 16))};
}

}  // namespace

std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report) {
  std::vector<std::string> paths;
  std::vector<std::string> signatures;
  std::vector<std::int64_t> kinds_and_sizes;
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
      kinds_and_sizes.insert(kinds_and_sizes.end(), {static_cast<std::int64_t>(input.kind), input.size});
    }
    if (!skipped.empty()) {
      report.note("passed over: {}", printable(fmt::format("{}", fmt::join(skipped, ", ")), 200));
    }
  });
  // The lists are empty on the other ranks, so joining them copies those of rank 0 to all.
  paths = comm.join(paths);
  signatures = comm.join(signatures);
  kinds_and_sizes = comm.join(kinds_and_sizes);
  std::vector<Input> inputs;
  inputs.reserve(paths.size());
  for (std::size_t k = 0; k < paths.size(); ++k) {
    inputs.push_back({paths[k], static_cast<Input::Kind>(kinds_and_sizes[2 * k]), kinds_and_sizes[2 * k + 1],
                      signatures[k]});
  }
  return inputs;
}

}  // namespace temporank::bytes
