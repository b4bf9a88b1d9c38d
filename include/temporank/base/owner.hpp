// The one move-only owner of C handles.
#pragma once

#include <utility>

namespace temporank::inline base {

/// `Kind` gives `Handle`, the empty value `none()` and `close(Handle&)`.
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
  /// For C functions that create through a pointer.
  Handle* out() {
    reset();
    return &_handle;
  }
  /// For C functions that replace the object.
  Handle* in_place() { return &_handle; }
  Handle detach() { return std::exchange(_handle, Kind::none()); }
  void reset() {
    if (!empty()) Kind::close(_handle);
    _handle = Kind::none();
  }

 private:
  Handle _handle = Kind::none();
};

struct DescriptorKind {
  using Handle = int;
  static int none() { return -1; }
  static void close(int descriptor);
};
using Descriptor = Owner<DescriptorKind>;

}  // namespace temporank::inline base
