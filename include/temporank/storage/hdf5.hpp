// The part of HDF5 that the file formats use: contiguous arrays, of which each rank moves its own block.
#pragma once

#include <hdf5.h>

#include <array>
#include <span>
#include <string>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/texts.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::storage {

struct Hdf5Kind {
  using Handle = hid_t;
  static hid_t none() { return H5I_INVALID_HID; }
  static void close(hid_t id) { H5Idec_ref(id); }
};
using Hdf5Id = Owner<Hdf5Kind>;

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
/// Fixed-length UTF-8, padded with zeros.
Hdf5Id hdf5_text_type(std::size_t width);

/// A block of an array; a one-dimensional array is a single row.
struct Hyperslab {
  std::int64_t column = 0;
  std::int64_t columns = 0;
  std::int64_t row = 0;
  std::int64_t rows = 1;
};

struct Axis {
  std::string name;  // of its dimension scale in the array's group
  std::int64_t length = 0;
};

/// Writes one file from all ranks. Every method is collective, with equal arguments, unless it says not.
class Hdf5Writer {
 public:
  /// `name` is for messages.
  Hdf5Writer(const parallel::Comm& comm, std::string path, std::string name);
  Hdf5Writer(const Hdf5Writer&) = delete;
  Hdf5Writer& operator=(const Hdf5Writer&) = delete;
  ~Hdf5Writer();

  void attribute(const std::string& name, double value);
  void attribute(const std::string& name, std::int64_t value);
  void attribute(const std::string& name, const std::string& value);

  /// Creates an array, and its groups, and reserves its disk space. The writer owns the handle.
  hid_t create(const std::string& name, hid_t type, const std::vector<Axis>& axes);
  /// Not collective; a failure surfaces in `close`.
  void write(hid_t array, hid_t type, const Hyperslab& selection, const void* data);
  template <class T>
  void write(hid_t array, std::int64_t offset, std::span<const T> values) {
    write(array, hdf5_type<T>(), {offset, count_of(values)}, values.data());
  }

  /// An array of every rank's `values`, in rank order.
  template <class Values>
  void column(const std::string& name, const std::string& axis, const Values& values) {
    using T = typename Values::value_type;
    const hid_t array = create(name, hdf5_type<T>(), {{axis, _comm.sum(count_of(values))}});
    write(array, _comm.sum_before(count_of(values)), std::span<const T>(values));
  }
  /// Every rank's `texts` as `group`/bytes and `group`/end.
  void texts(const std::string& group, const Texts& texts);
  /// Every rank's `texts` as fixed-length strings of `width`, which none exceeds.
  void fixed_texts(const std::string& name, const std::string& axis, const Texts& texts, std::size_t width);

  /// Finishes the file, and throws on all ranks if any write failed.
  void close();

 private:
  void attribute(const std::string& name, hid_t type, const void* value);
  void expect(bool success);
  void raise() const;
  void close_file();
  void attach_scales();

  parallel::Comm _comm;
  std::string _path;
  std::string _name;
  Hdf5Id _file;
  std::vector<Hdf5Id> _arrays;
  std::vector<std::pair<std::string, std::vector<Axis>>> _axes;
  std::string _error;
};

/// Reads a file on one rank; any number of ranks may do so at once. Throws a `Failure` on damage.
class Hdf5Reader {
 public:
  explicit Hdf5Reader(std::string path);

  /// Refuses a file that is not of `kind`, or is newer than `version`.
  void require_format(const std::string& kind, std::int64_t version) const;

  bool has(const std::string& name) const;
  bool has_attribute(const std::string& name) const;
  std::int64_t integer(const std::string& name) const;
  double real(const std::string& name) const;
  std::string text(const std::string& name) const;

  /// The length of the last axis.
  std::int64_t length(const std::string& name) const;
  template <class T>
  Buffer<T> read(const std::string& name, const Hyperslab& selection) const {
    require_selection(name, selection);
    Buffer<T> values(static_cast<std::size_t>(selection.rows * selection.columns));
    read(name, hdf5_type<T>(), selection, values.data());
    return values;
  }
  /// What `Hdf5Writer::texts` wrote.
  Texts texts(const std::string& group, std::int64_t first, std::int64_t count) const;
  Texts fixed_texts(const std::string& name, std::int64_t first, std::int64_t count) const;
  [[noreturn]] void damaged(std::string_view what) const;

 private:
  Hdf5Id open(const std::string& name) const;
  void require_selection(const std::string& name, const Hyperslab& selection) const;
  void read(const std::string& name, hid_t type, const Hyperslab& selection, void* data) const;
  void read_attribute(const std::string& name, hid_t type, void* value) const;

  std::string _path;
  Hdf5Id _file;
};

}  // namespace temporank::storage
