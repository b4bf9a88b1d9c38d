// What the HDF5 writer and reader share. Only the sources in this folder include it.
#pragma once

#include <algorithm>
#include <array>

#include "temporank/parallel/exchange.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::storage {

/// Stops HDF5 from printing its error stack while this object lives, because callers word their own messages.
class QuietErrors {
 public:
  QuietErrors() {
    H5Eget_auto2(H5E_DEFAULT, &_handler, &_data);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietErrors(const QuietErrors&) = delete;
  QuietErrors& operator=(const QuietErrors&) = delete;
  ~QuietErrors() { H5Eset_auto2(H5E_DEFAULT, _handler, _data); }

 private:
  H5E_auto2_t _handler = nullptr;
  void* _data = nullptr;
};

/// The properties for opening a file from one process. They turn off HDF5's file locking, because outputs
/// have their own lock, and many cluster file systems have no `flock`.
Hdf5Id serial_access();

/// Cuts `selection` into parts of at most `parallel::message_bound()` bytes: several whole rows if they fit,
/// and otherwise parts of one row. For each part it calls `transfer(memory, file, offset)`, with the two
/// dataspaces and the part's offset in bytes in the caller's data. `transfer` returns HDF5's status. The
/// result is false if anything failed.
template <class Transfer>
bool in_bounded_parts(hid_t array, hid_t type, const Hyperslab& selection, Transfer transfer) {
  if (selection.rows == 0 || selection.columns == 0) return true;
  const Hdf5Id file(H5Dget_space(array));
  // The selection has two axes. For a one-dimensional array, the first of them is left out.
  const int missing_axes = 2 - H5Sget_simple_extent_ndims(file);
  const auto item_size = static_cast<std::int64_t>(H5Tget_size(type));
  if (missing_axes < 0 || missing_axes > 1 || item_size == 0) return false;
  const std::int64_t max_items =
      std::max<std::int64_t>(1, static_cast<std::int64_t>(parallel::message_bound()) / item_size);
  const std::int64_t rows = std::max<std::int64_t>(1, max_items / selection.columns);
  for (std::int64_t row = 0; row < selection.rows; row += rows) {
    for (std::int64_t column = 0; column < selection.columns; column += max_items) {
      const std::array start{static_cast<hsize_t>(selection.row + row),
                             static_cast<hsize_t>(selection.column + column)};
      const std::array count{static_cast<hsize_t>(std::min(rows, selection.rows - row)),
                             static_cast<hsize_t>(std::min(max_items, selection.columns - column))};
      const Hdf5Id memory(H5Screate_simple(2 - missing_axes, count.data() + missing_axes, nullptr));
      if (H5Sselect_hyperslab(file, H5S_SELECT_SET, start.data() + missing_axes, nullptr,
                              count.data() + missing_axes, nullptr) < 0 ||
          transfer(memory, file, (row * selection.columns + column) * item_size) < 0) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace temporank::storage
