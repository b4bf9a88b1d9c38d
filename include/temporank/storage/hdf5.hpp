// Writes and reads HDF5 files: results, checkpoints and converted contacts.
//
// The formats (docs/formats.md) need only a small part of HDF5. A file has scalar attributes, and
// uncompressed arrays of one or two dimensions, of which each rank writes or reads its own part. Every axis
// has a named dimension scale, as in netCDF. Writing uses parallel HDF5, whereas each reading rank opens the
// file by itself.
#pragma once

#include <hdf5.h>

#include <span>
#include <string>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::storage {

/// Describes HDF5 identifiers to `Owner`. Dropping the last reference closes an object of any type.
struct Hdf5Kind {
  using Handle = hid_t;
  static hid_t none() { return H5I_INVALID_HID; }
  static void close(hid_t id) { H5Idec_ref(id); }
};
using Hdf5Id = Owner<Hdf5Kind>;

/// HDF5's native type for the number type `T`.
template <class T>
hid_t hdf5_type() {
  if constexpr (std::is_same_v<T, double>) {
    return H5T_NATIVE_DOUBLE;
  } else if constexpr (sizeof(T) == 1) {
    return std::is_same_v<T, std::int8_t> ? H5T_NATIVE_INT8 : H5T_NATIVE_UINT8;
  } else if constexpr (sizeof(T) == 4) {
    return std::is_signed_v<T> ? H5T_NATIVE_INT32 : H5T_NATIVE_UINT32;
  } else {
    static_assert(std::is_integral_v<T> && sizeof(T) == 8);
    return std::is_signed_v<T> ? H5T_NATIVE_INT64 : H5T_NATIVE_UINT64;
  }
}
/// The type of UTF-8 strings that are padded with zeros to `width` bytes.
Hdf5Id hdf5_text_type(std::size_t width);

/// A rectangular part of an array, given by its first column and row and their numbers. A one-dimensional
/// array counts as a single row, so `{first, count}` selects a range of it.
struct Hyperslab {
  std::int64_t column = 0;
  std::int64_t columns = 0;
  std::int64_t row = 0;
  std::int64_t rows = 1;
};

/// One dimension of an array.
struct Axis {
  std::string name;  // of its dimension scale, which is at the top of the file or in the array's group
  std::int64_t length = 0;
};

/// Writes one file from all ranks, through MPI-IO. Every method is collective unless it says otherwise, and
/// all ranks must give the same names, types and axes. A failure is recorded where it happens, and thrown on
/// all ranks by the next `create` or `close`.
class Hdf5Writer {
 public:
  /// Creates the file at `path`. Messages call it `name`, since `path` is usually a temporary file.
  Hdf5Writer(const parallel::Comm& comm, std::string path, std::string name);
  Hdf5Writer(const Hdf5Writer&) = delete;
  Hdf5Writer& operator=(const Hdf5Writer&) = delete;
  ~Hdf5Writer();

  /// Adds an attribute to the file, with the value that rank 0 gives.
  void attribute(const std::string& name, double value);
  void attribute(const std::string& name, std::int64_t value);
  void attribute(const std::string& name, const std::string& value);

  /// Creates an array and any groups in its name, and reserves its disk space. The writer owns the handle.
  hid_t create(const std::string& name, hid_t type, const std::vector<Axis>& axes);
  /// Writes `data`, whose elements have `type`, into a part of an array. Not collective.
  void write(hid_t array, hid_t type, const Hyperslab& selection, const void* data);
  template <class T>
  void write(hid_t array, std::int64_t offset, std::span<const T> values) {
    write(array, hdf5_type<T>(), {offset, count_of(values)}, values.data());
  }

  /// Creates a one-dimensional array, and fills it with every rank's `values` in rank order.
  template <class Values>
  void column(const std::string& name, const std::string& axis, const Values& values) {
    using T = typename Values::value_type;
    const hid_t array = create(name, hdf5_type<T>(), {{axis, _comm.sum(count_of(values))}});
    write(array, _comm.sum_before(count_of(values)), std::span<const T>(values));
  }
  /// Writes every rank's `texts`, in rank order, as two arrays. `group`/bytes holds the characters, and
  /// `group`/end says where each string ends.
  void texts(const std::string& group, const Texts& texts);
  /// Writes every rank's `texts`, in rank order, as one array of strings of `width` bytes. None may be
  /// longer.
  void fixed_texts(const std::string& name, const std::string& axis, const Texts& texts, std::size_t width);

  /// Finishes the file, and throws on all ranks if any write failed.
  void close();

 private:
  void attribute(const std::string& name, hid_t type, const void* value);
  /// Records the cause of this rank's first failure. Not collective.
  void expect(bool success);
  /// Throws on all ranks if any has recorded a failure.
  void throw_if_failed() const;
  /// Closes the arrays and the file, and ends the job if that fails.
  void close_file();
  /// Opens the closed file again, and attaches a dimension scale to every axis. Only rank 0 calls it.
  void attach_scales();

  parallel::Comm _comm;
  std::string _path;
  std::string _name;
  Hdf5Id _file;
  std::vector<Hdf5Id> _arrays;
  std::vector<std::pair<std::string, std::vector<Axis>>> _axes;  // each array's name and axes
  std::string _error;  // the cause of this rank's first failure, or empty
};

/// Reads a file on one rank. No method is collective, and any number of ranks may read the same file at once.
/// If the file is damaged it throws a `Failure` on this rank only, so use it inside `Comm::agree`.
class Hdf5Reader {
 public:
  explicit Hdf5Reader(std::string path);

  /// Refuses a file whose attribute `format` is not `kind`, or whose `format_version` is above `version`.
  void require_format(const std::string& kind, std::int64_t version) const;

  /// Whether the file has an array or a group of this name.
  bool has(const std::string& name) const;
  bool has_attribute(const std::string& name) const;
  /// This, `real` and `text` return the value of an attribute of the file.
  std::int64_t integer(const std::string& name) const;
  double real(const std::string& name) const;
  std::string text(const std::string& name) const;

  /// The length of an array's last axis.
  std::int64_t length(const std::string& name) const;
  /// Reads a part of an array, row by row, and converts its elements to `T`.
  template <class T>
  Buffer<T> read(const std::string& name, const Hyperslab& selection) const {
    require_selection(name, selection);
    Buffer<T> values(static_cast<std::size_t>(selection.rows * selection.columns));
    read(name, hdf5_type<T>(), selection, values.data());
    return values;
  }
  /// Reads `count` of the strings that `Hdf5Writer::texts` wrote, starting at number `first`.
  Texts texts(const std::string& group, std::int64_t first, std::int64_t count) const;
  /// Does the same for the strings that `Hdf5Writer::fixed_texts` wrote.
  Texts fixed_texts(const std::string& name, std::int64_t first, std::int64_t count) const;
  /// Refuses the file as damaged. `what` says what is wrong with it.
  [[noreturn]] void damaged(std::string_view what) const;

 private:
  Hdf5Id open(const std::string& name) const;
  /// Refuses columns that the array does not have, before any memory is allocated for them.
  void require_selection(const std::string& name, const Hyperslab& selection) const;
  void read(const std::string& name, hid_t type, const Hyperslab& selection, void* data) const;
  void read_attribute(const std::string& name, hid_t type, void* value) const;

  std::string _path;
  Hdf5Id _file;
};

}  // namespace temporank::storage
