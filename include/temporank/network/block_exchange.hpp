// Sends one array of a `ContactBlock` to other ranks, where it becomes that array of a new block.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Exchanges `packed`, which is grouped by destination. What comes from rank p becomes the array `member` of
/// `arrived[p]`. Collective.
template <class T>
void exchange_packed(const parallel::Comm& comm, Buffer<T> packed, const parallel::Counts& sent,
                     Buffer<T> ContactBlock::*member, ContactBlocks& arrived) {
  const parallel::Counts received = parallel::transpose(comm, sent);
  packed = parallel::exchange(comm, std::move(packed), sent, received);
  const T* next = packed.data();
  for (std::size_t origin = 0; origin < received.size(); next += received[origin++]) {
    (arrived[origin].*member).resize(received[origin]);
    std::copy_n(next, received[origin], (arrived[origin].*member).data());
  }
}

}  // namespace temporank::network
