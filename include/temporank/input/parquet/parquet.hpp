// The interface to Parquet files, which Apache Arrow reads and writes for us.
//
// Arrow is optional and large, so the code that calls it (the files arrow_*.cpp) is a module
// of its own. That is loaded when a Parquet file is first opened, and other runs do not pay for it. Nothing
// here is collective, and errors are `Failure`s that name the file.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/time.hpp"

namespace temporank::input {

/// A column of a file. A member of a structure counts as a column, and is called structure.member.
struct ParquetColumn {
  enum class Kind {
    integer,
    unsigned_integer,  // of 64 bits, which are stored in `integers` as they are
    real,
    text,  // This includes booleans, UUIDs and decimal fractions, written out.
    timestamp,
    date,
    time_of_day,
    duration,
    unsupported,  // such as a list
  };

  std::string name;
  Kind kind = Kind::unsupported;
  std::int64_t unit =
      1;  // for the four kinds about time, the nanoseconds that one step of `integers` stands for
};

/// A view of a string, with the layout in which Arrow's decoders write one. Nothing may be read beyond its
/// end.
struct ParquetText {
  std::uint32_t size;
  const char* data;

  std::string_view view() const { return {data, size}; }
};

/// Consecutive values of one column. The array that its kind uses has an element for every row, which is 0 or
/// empty for a null. They are views into the reader's pages and buffers, and are valid until it reads again.
struct ParquetValues {
  std::span<const std::int64_t> integers;
  std::span<const double> reals;
  std::span<const ParquetText> texts;  // The rows that use one entry of a dictionary share its address.
  std::span<const Time> times;  // replaces `integers` for INT96 timestamps, if some do not fit in 64 bits
  std::span<const std::uint8_t> missing;  // 1 for each null; may be empty if there is none

  bool is_missing(std::size_t row) const { return !missing.empty() && missing[row] != 0; }
};

/// The rows [begin, end) of a row group, counted from its start.
struct RowRange {
  std::size_t group;
  std::int64_t begin;
  std::int64_t end;
};

/// Reads some columns of one row group at a time. It holds about two pages of each.
class ParquetReader {
 public:
  ParquetReader() = default;
  ParquetReader(const ParquetReader&) = delete;
  ParquetReader& operator=(const ParquetReader&) = delete;
  virtual ~ParquetReader() = default;

  /// Moves to the start of `range`, of which the columns with these indices will be read. The pages of its
  /// group that come before it are passed over without unpacking them.
  virtual void start(const RowRange& range, const std::vector<std::size_t>& wanted) = 0;
  /// Reads up to `rows` more rows of the range into `values`, by column index. Returns their number, which is
  /// smaller where a page ends, and 0 only at the end of the range.
  virtual std::size_t read(std::size_t rows, std::vector<ParquetValues>& values) = 0;

  std::vector<ParquetColumn> columns;
  std::vector<std::int64_t> group_rows;  // the number of rows in each row group
};

/// Writes scores: an integer column `rank`, a text column `node`, and columns of doubles.
class ParquetWriter {
 public:
  ParquetWriter() = default;
  ParquetWriter(const ParquetWriter&) = delete;
  ParquetWriter& operator=(const ParquetWriter&) = delete;
  virtual ~ParquetWriter() = default;

  /// Appends a row group, with a row for each label. The ranks count on from the group before.
  virtual void write(const Texts& labels, const std::vector<Buffer<double>>& values) = 0;
  virtual void close() = 0;
};

/// Throws a `Failure` that says how to get Arrow, if this build has none. `path` is the file that needs it.
void require_parquet(const std::string& path);
std::unique_ptr<ParquetReader> open_parquet(const std::string& path);
/// `name` is what messages call the file.
std::unique_ptr<ParquetWriter> create_parquet(const std::string& path, const std::string& name,
                                              const std::vector<std::string>& columns);

/// These are the entry points of the module.
extern "C" void temporank_open_parquet(const std::string& path, std::unique_ptr<ParquetReader>& reader);
extern "C" void temporank_create_parquet(const std::string& path, const std::string& name,
                                         const std::vector<std::string>& columns,
                                         std::unique_ptr<ParquetWriter>& writer);

}  // namespace temporank::input
