// Recognises the files of Delta Lake, Iceberg and Hudi tables.
//
// Such a table keeps the files of deleted and replaced rows, and only its log says which are live. The log is
// not interpreted here. It is only searched for any sign that rows were ever taken out.
#pragma once

#include "temporank/input/bytes/inputs.hpp"

namespace temporank::input {

/// Refuses a folder in a table whose log shows that rows were removed, or does not show that none were. It
/// only warns of other tables, and of files that the user has named one by one. Not collective.
void check_table_logs(const std::vector<Input>& inputs, runtime::Report& report);

}  // namespace temporank::input
