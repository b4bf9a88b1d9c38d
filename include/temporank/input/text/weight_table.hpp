// Parses a table of node labels and weights.
//
// The table may be compressed, and its fields may be separated by commas, tabs, semicolons or blanks. A
// header is optional. If it has the names `node` and `weight`, those columns are used, and otherwise there
// must be two columns in that order. A table of one column gives each of its labels the weight 1.
#pragma once

#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/contacts/labels.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// Nothing here is collective. A bad table throws a `Failure` that names the file and the line.
class WeightTable {
 public:
  WeightTable(const std::string& path, runtime::Report& report);

  /// Appends up to `count` rows to `labels` and `weights`, and returns whether more may follow.
  bool read(std::size_t count, LabelList& labels, Buffer<double>& weights);

 private:
  bool next_row();
  bool take_header();
  [[noreturn]] void reject_row(std::string_view cause) const;

  Unpacker _unpacker;
  Stream* _text;
  Splitter _fields;
  runtime::Report& _report;
  std::size_t _width = 0;  // the fields in a row; 0 before the first
  std::size_t _label_field = 0;
  std::size_t _weight_field = 1;
};

}  // namespace temporank::input
