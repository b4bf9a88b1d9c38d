// Takes a path apart.
#include "temporank/input/detect/path_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/dates.hpp"

namespace temporank::input {
namespace {

/// Hive writes a character that a folder's name cannot have as %XX, and a missing value as a fixed word.
std::string unescaped(std::string_view text) {
  if (text == "__HIVE_DEFAULT_PARTITION__") return {};
  std::string plain;
  for (std::size_t k = 0; k < text.size(); ++k) {
    unsigned code = 0;
    const bool escape = text[k] == '%' && k + 2 < text.size() &&
                        std::from_chars(&text[k + 1], &text[k + 1] + 2, code, 16).ptr == &text[k + 1] + 2;
    plain += escape ? static_cast<char>(code) : text[k];
    k += escape ? 2 : 0;
  }
  return as_utf8(trimmed(plain));
}

/// The part of `path` after its last folder or archive.
std::string_view last_name(std::string_view path) {
  path.remove_prefix(path.rfind('/') + 1);
  for (const std::string_view archive :
       {".zip:", ".tar:", ".tgz:", ".gz:", ".bz2:", ".xz:", ".zst:", ".lz4:"}) {
    if (const std::size_t place = path.rfind(archive); place != std::string_view::npos)
      path.remove_prefix(place + archive.size());
  }
  return path;
}

/// A label may have dots of its own, as an e-mail address has, so only the endings of data files are taken
/// off.
std::string_view without_endings(std::string_view name) {
  constexpr std::array<std::string_view, 19> endings{
      ".csv",  ".tsv", ".psv",    ".tab",  ".txt", ".dat", ".log", ".edges", ".edgelist", ".parquet",
      ".parq", ".pq",  ".snappy", ".zstd", ".gz",  ".bz2", ".xz",  ".zst",   ".lz4"};
  for (std::size_t dot = 0; (dot = name.rfind('.')) != std::string_view::npos && dot > 0 &&
                            std::ranges::count(endings, lower_case(name.substr(dot))) > 0;)
    name = name.substr(0, dot);
  return name;
}

/// The last date in `path` that is written with the year first, as in calls-2024-03-04.csv or 2024/03/04/, or
/// else nothing.
std::string last_date_in(std::string_view path) {
  for (std::size_t begin = path.size(); begin-- > 0;) {
    if ((begin > 0 && is_digit(path[begin - 1])) ||
        !(path.substr(begin).starts_with("19") || path.substr(begin).starts_with("20")))
      continue;
    for (const char* format : {"%Y-%m-%d", "%Y_%m_%d", "%Y.%m.%d", "%Y/%m/%d", "%Y%m%d"}) {
      const std::string_view text = path.substr(begin, std::string_view(format).size() + 2);
      if (text.size() < 8 || !is_digit(text.back()) ||
          (begin + text.size() < path.size() && is_digit(path[begin + text.size()])))
        continue;
      if (const std::optional<Time> date = parse_date(text, format))
        return time_text(*date, {one_second, true}).substr(0, 10);
    }
  }
  return {};
}

}  // namespace

std::vector<PathColumn> path_columns_of(std::string_view path, const ReadOptions& options) {
  std::vector<PathColumn> columns;
  const auto value_of = [&](std::string_view name) {
    const auto found = std::ranges::find_if(
        columns, [&](const PathColumn& column) { return lower_case(column.name) == name; });
    return found == columns.end() ? std::string() : found->value;
  };
  for (std::size_t end = path.find('/'); end != std::string_view::npos; end = path.find('/', end + 1)) {
    const std::string_view folder = last_name(path.substr(0, end));
    const std::size_t equals = folder.find('=');
    if (equals == 0 || equals == std::string_view::npos) continue;
    const std::string name = unescaped(folder.substr(0, equals));
    std::erase_if(columns, [&](const PathColumn& outer) { return outer.name == name; });
    columns.push_back({name, unescaped(folder.substr(equals + 1))});
  }
  const std::string date =
      fmt::format("{}-{:0>2}-{:0>2}", value_of("year"), value_of("month"), value_of("day"));
  if (value_of("date").empty() && parse_date(date).valid()) columns.push_back({"date", date});
  if (options.source_from_file)
    columns.push_back({std::string(file_name_column), as_utf8(without_endings(last_name(path)))});
  if (const std::string found = options.several_files ? last_date_in(path) : ""; !found.empty())
    columns.push_back({std::string(file_date_column), found});
  return columns;
}

}  // namespace temporank::input
