// A move-only owner for the handles of C libraries: file descriptors, PETSc objects and HDF5 identifiers.
#pragma once

#include <unistd.h>

#include <utility>

namespace temporank {
inline namespace base {

/// Owns one handle, and closes it on destruction. `Kind` describes the sort of handle: it gives the type
/// `Handle`, the empty value `none()` and the function `close(Handle&)`.
template <class Kind>
class Owner {
 public:
  using Handle = typename Kind::Handle;
  Owner() = default;
  explicit Owner(Handle handle) : _handle(handle) {}
  Owner(Owner&& other) noexcept : _handle(other.detach()) {}
  Owner& operator=(Owner&& other) noexcept {
    std::swap(_handle, other._handle);
    return *this;
  }
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner() { reset(); }

  // NOLINTNEXTLINE(google-explicit-constructor): stands in for the handle in C calls
  operator Handle() const { return _handle; }
  bool empty() const { return _handle == Kind::none(); }
  /// Closes the handle, and returns its address for a C function that creates an object through a pointer.
  Handle* out() {
    reset();
    return &_handle;
  }
  /// Returns the address of the open handle, for a C function that replaces the object.
  Handle* in_place() { return &_handle; }
  /// Gives up the handle without closing it.
  Handle detach() { return std::exchange(_handle, Kind::none()); }
  void reset() {
    if (!empty()) Kind::close(_handle);
    _handle = Kind::none();
  }

 private:
  Handle _handle = Kind::none();
};

/// Describes POSIX file descriptors to `Owner`.
struct DescriptorKind {
  using Handle = int;
  static int none() { return -1; }
  static void close(int descriptor) { ::close(descriptor); }
};
using Descriptor = Owner<DescriptorKind>;

}  // namespace base
}  // namespace temporank
