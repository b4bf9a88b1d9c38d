// Closes file descriptors here, so that the header does not need <unistd.h>.
#include "temporank/base/owner.hpp"

#include <unistd.h>

namespace temporank {
inline namespace base {

void DescriptorKind::close(int descriptor) {
  ::close(descriptor);
}

}  // namespace base
}  // namespace temporank
