// The interface to Parquet files, which Apache Arrow reads and writes for us.
//
// Arrow is optional and large, so the code that calls it (the files arrow_*.cpp) is a module
// of its own. That is loaded when a Parquet file is first opened, and other runs do not pay for it. Nothing
// here is collective, and errors are `Failure`s that name the file.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/time.hpp"

namespace temporank::input {

/// A column of a file. A member of a structure counts as a column, and is called structure.member.
struct ParquetColumn {
  enum class Kind {
    text,  // This includes integers, decimals, booleans and UUIDs, which are written out.
    real,
    timestamp,
    date,
    time_of_day,
    duration,
    unsupported,  // such as a list
  };
  std::string name;
  Kind kind = Kind::unsupported;
  bool is_integer = false;
  bool is_single = false;        // whether it is floating point of 32 bits
  bool may_be_duration = false;  // It has integers, and Arrow cannot read the metadata that would say more.
};

/// Consecutive cells of one column. A cell means what its text would mean in a CSV file, so most are given as
/// that text. Times and floating-point numbers are not, because writing one out takes longer than all else in
/// its row.
struct ParquetCells {
  /// If the kind is `text`, these are the trimmed cells. A null is empty. They are followed by
  /// `text_padding` readable bytes, so that the parsers may read past the end of any cell.
  Texts texts;
  /// If the kind is `real`, these are the cells, with NaN for a null.
  Buffer<double> reals;
  /// For the four kinds about time, these are the cells in nanoseconds, with nothing for a null.
  std::vector<std::optional<Time>> times;
};

/// The rows [begin, end) of a row group, counted from its start.
struct RowRange {
  std::size_t group;
  std::int64_t begin;
  std::int64_t end;
};

/// Reads some columns of one row group at a time. It holds about one page of each, and its dictionary.
class ParquetReader {
 public:
  virtual ~ParquetReader() = default;

  /// Moves to the start of `range`, of which the columns with these indices will be read. The pages of its
  /// group that come before it must be unpacked, but most need not be decoded.
  virtual void start(const RowRange& range, const std::vector<std::size_t>& wanted) = 0;
  /// Reads up to `rows` more rows of the range into `cells`, by column index. Returns their number, which is
  /// 0 only at the end of the range.
  virtual std::size_t read(std::size_t rows, std::vector<ParquetCells>& cells) = 0;

  std::vector<ParquetColumn> columns;
  std::vector<std::int64_t> group_rows;  // the number of rows in each row group
};

/// The values of the columns `period` and `period_start`. In Parquet the second is a timestamp if the input
/// had dates, and otherwise a double in the input's unit.
struct PeriodColumns {
  std::int64_t number;
  Time start;
  Clock clock;
};

/// Writes scores: an integer column `rank`, a text column `node`, columns of doubles, and perhaps those of
/// the period.
class ParquetWriter {
 public:
  virtual ~ParquetWriter() = default;

  /// Appends a row group, with a row for each label.
  virtual void write(std::int64_t first_rank, const Texts& labels, const std::vector<Buffer<double>>& values,
                     const std::optional<PeriodColumns>& period) = 0;
  virtual void close() = 0;
};

/// Throws a `Failure` that says how to get Arrow, if this build has none. `path` is the file that needs it.
void require_parquet(const std::string& path);
std::unique_ptr<ParquetReader> open_parquet(const std::string& path);
/// `name` is what messages call the file.
std::unique_ptr<ParquetWriter> create_parquet(const std::string& path, const std::string& name,
                                              const std::vector<std::string>& columns,
                                              const std::optional<PeriodColumns>& period);

/// These are the entry points of the module.
extern "C" void temporank_open_parquet(const std::string& path, std::unique_ptr<ParquetReader>& reader);
extern "C" void temporank_create_parquet(const std::string& path, const std::string& name,
                                         const std::vector<std::string>& columns,
                                         const std::optional<PeriodColumns>& period,
                                         std::unique_ptr<ParquetWriter>& writer);

}  // namespace temporank::input
