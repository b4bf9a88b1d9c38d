// Implements `ParquetWriter` with Arrow's column writers.
#include <arrow/io/file.h>
#include <parquet/column_writer.h>
#include <parquet/exception.h>
#include <parquet/file_writer.h>

#include "temporank/base/error.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {
namespace {

std::shared_ptr<parquet::schema::GroupNode> schema_of(const std::vector<std::string>& columns,
                                                      const std::optional<PeriodColumns>& period) {
  using parquet::schema::PrimitiveNode;
  constexpr auto required = parquet::Repetition::REQUIRED;
  parquet::schema::NodeVector fields{
      PrimitiveNode::Make("rank", required, parquet::Type::INT64),
      PrimitiveNode::Make("node", required, parquet::LogicalType::String(), parquet::Type::BYTE_ARRAY)};
  for (const std::string& name : columns)
    fields.push_back(PrimitiveNode::Make(name, required, parquet::Type::DOUBLE));
  if (period) {
    const auto timestamp = parquet::LogicalType::Timestamp(true, parquet::LogicalType::TimeUnit::MICROS);
    fields.push_back(PrimitiveNode::Make("period", required, parquet::Type::INT64));
    fields.push_back(period->clock.dates
                         ? PrimitiveNode::Make("period_start", required, timestamp, parquet::Type::INT64)
                         : PrimitiveNode::Make("period_start", required, parquet::Type::DOUBLE));
  }
  return std::static_pointer_cast<parquet::schema::GroupNode>(
      parquet::schema::GroupNode::Make("schema", required, fields));
}

template <class Writer, class Values>
void write_column(parquet::RowGroupWriter& group, const Values& values) {
  dynamic_cast<Writer&>(*group.NextColumn()).WriteBatch(count_of(values), nullptr, nullptr, values.data());
}

class ArrowWriter final : public ParquetWriter {
 public:
  ArrowWriter(const std::string& path, std::string name, const std::vector<std::string>& columns,
              const std::optional<PeriodColumns>& period)
      : _name(std::move(name)) {
    guarded([&] {
      PARQUET_ASSIGN_OR_THROW(_stream, arrow::io::FileOutputStream::Open(path));
      parquet::WriterProperties::Builder properties;
      properties.disable_dictionary();  // Hardly any value occurs twice.
      if (parquet::IsCodecSupported(parquet::Compression::SNAPPY))
        properties.compression(parquet::Compression::SNAPPY);
      _file = parquet::ParquetFileWriter::Open(_stream, schema_of(columns, period), properties.build());
    });
  }

  void write(std::int64_t first_rank, const Texts& labels, const std::vector<Buffer<double>>& values,
             const std::optional<PeriodColumns>& period) override {
    std::vector<std::int64_t> ranks;
    std::vector<parquet::ByteArray> nodes;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      ranks.push_back(first_rank++);
      nodes.emplace_back(labels[k]);
    }
    guarded([&] {
      parquet::RowGroupWriter& group = *_file->AppendRowGroup();
      write_column<parquet::Int64Writer>(group, ranks);
      write_column<parquet::ByteArrayWriter>(group, nodes);
      for (const Buffer<double>& column : values) write_column<parquet::DoubleWriter>(group, column);
      if (period) {
        const auto repeated = [&](auto value) { return std::vector(labels.size(), value); };
        write_column<parquet::Int64Writer>(group, repeated(period->number));
        period->clock.dates
            ? write_column<parquet::Int64Writer>(
                  group, repeated(static_cast<std::int64_t>(floor_divide(period->start, 1000))))
            : write_column<parquet::DoubleWriter>(
                  group, repeated(static_cast<double>(static_cast<long double>(period->start) /
                                                      period->clock.unit)));
      }
      group.Close();
    });
  }

  void close() override {
    guarded([&] {
      _file->Close();
      PARQUET_THROW_NOT_OK(_stream->Close());
    });
  }

 private:
  template <class Work>
  void guarded(Work work) const {
    try {
      work();
    } catch (const parquet::ParquetException& error) {
      throw Failure(Exit::failure, fmt::format("cannot write '{}': {}", _name, error.what()));
    }
  }

  std::string _name;
  std::shared_ptr<arrow::io::FileOutputStream> _stream;
  std::unique_ptr<parquet::ParquetFileWriter> _file;
};

}  // namespace

void temporank_create_parquet(const std::string& path, const std::string& name,
                              const std::vector<std::string>& columns,
                              const std::optional<PeriodColumns>& period,
                              std::unique_ptr<ParquetWriter>& writer) {
  writer = std::make_unique<ArrowWriter>(path, name, columns, period);
}

}  // namespace temporank::input
