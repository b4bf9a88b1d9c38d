// The columns that the path of a file gives to all its rows.
//
// Hive and Spark store a table in folders such as day=2024-03-04, and leave that column out of the files. The
// name of a file is a column too with --source-from-file. And a date in the path of one of several files can
// complete a time of day.
#pragma once

#include <string>
#include <vector>

#include "temporank/input/contacts/read_options.hpp"

namespace temporank::input {

struct PathColumn {
  std::string name;
  std::string value;
};

/// The names of the two columns that come from no `key=value` folder. A key cannot have a slash, so none is
/// mistaken for them.
constexpr std::string_view file_name_column = "file/name";
constexpr std::string_view file_date_column = "file/date";

/// The columns of the file or archive member with this `path`. The folders year, month and day also give a
/// column `date`.
std::vector<PathColumn> path_columns_of(std::string_view path, const ReadOptions& options);

}  // namespace temporank::input
