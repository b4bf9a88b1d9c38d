// Implements `ParquetWriter` with Arrow's column writers.
#include <arrow/io/file.h>
#include <parquet/column_writer.h>
#include <parquet/exception.h>
#include <parquet/file_writer.h>

#include "temporank/base/error.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {
namespace {

std::shared_ptr<parquet::schema::GroupNode> schema_of(const std::vector<std::string>& columns) {
  using parquet::schema::PrimitiveNode;
  constexpr auto required = parquet::Repetition::REQUIRED;
  parquet::schema::NodeVector fields{
      PrimitiveNode::Make("rank", required, parquet::Type::INT64),
      PrimitiveNode::Make("node", required, parquet::LogicalType::String(), parquet::Type::BYTE_ARRAY)};
  for (const std::string& name : columns)
    fields.push_back(PrimitiveNode::Make(name, required, parquet::Type::DOUBLE));
  return std::static_pointer_cast<parquet::schema::GroupNode>(
      parquet::schema::GroupNode::Make("schema", required, fields));
}

class ArrowWriter final : public ParquetWriter {
 public:
  ArrowWriter(const std::string& path, std::string name, const std::vector<std::string>& columns)
      : _name(std::move(name)) {
    guarded([&] {
      PARQUET_ASSIGN_OR_THROW(_stream, arrow::io::FileOutputStream::Open(path));
      parquet::WriterProperties::Builder properties;
      properties.disable_dictionary();  // Hardly any value occurs twice.
      if (parquet::IsCodecSupported(parquet::Compression::SNAPPY))
        properties.compression(parquet::Compression::SNAPPY);
      _file = parquet::ParquetFileWriter::Open(_stream, schema_of(columns), properties.build());
    });
  }

  void write(const Texts& labels, const std::vector<Buffer<double>>& values) override {
    std::vector<std::int64_t> ranks;
    std::vector<parquet::ByteArray> nodes;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      ranks.push_back(++_rows);
      nodes.emplace_back(labels[k]);
    }
    guarded([&] {
      parquet::RowGroupWriter& group = *_file->AppendRowGroup();
      dynamic_cast<parquet::Int64Writer&>(*group.NextColumn())
          .WriteBatch(count_of(ranks), nullptr, nullptr, ranks.data());
      dynamic_cast<parquet::ByteArrayWriter&>(*group.NextColumn())
          .WriteBatch(count_of(nodes), nullptr, nullptr, nodes.data());
      for (const Buffer<double>& column : values)
        dynamic_cast<parquet::DoubleWriter&>(*group.NextColumn())
            .WriteBatch(count_of(column), nullptr, nullptr, column.data());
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
  std::int64_t _rows = 0;
};

}  // namespace

void temporank_create_parquet(const std::string& path, const std::string& name,
                              const std::vector<std::string>& columns,
                              std::unique_ptr<ParquetWriter>& writer) {
  writer = std::make_unique<ArrowWriter>(path, name, columns);
}

}  // namespace temporank::input
