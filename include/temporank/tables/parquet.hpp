// The interface to Parquet files, which Apache Arrow reads and writes for us.
//
// Arrow is optional and large, so the code that calls it (arrow_reader.cpp and arrow_writer.cpp) is a module
// of its own. That is loaded when a Parquet file is first opened, and other runs do not pay for it. Nothing
// here is collective, and errors are `Failure`s that name the file.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "temporank/base/texts.hpp"
#include "temporank/tables/time.hpp"

namespace temporank::tables {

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

/// Consecutive values of one column. The array that its kind uses has an element for every row.
struct ParquetValues {
  Buffer<std::int64_t> integers;
  Buffer<double> reals;
  Texts texts;  // followed by one more, of `bytes::text_padding` bytes
  /// Empty, or for each row 0 or `LabelList::pack` of its text, which is then left empty in `texts`.
  Buffer<std::uint64_t> packed;
  Buffer<Time> times;            // replaces `integers` for INT96 timestamps, which have a wider range
  Buffer<std::uint8_t> missing;  // 1 for each null; empty if there is none

  std::uint64_t packed_text(std::size_t row) const { return packed.empty() ? 0 : packed[row]; }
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
  /// 0 at its end.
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

}  // namespace temporank::tables
