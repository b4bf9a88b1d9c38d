// The hashes of the two labels are added if the order of the ends does not matter.
#include "temporank/network/contact_hash.hpp"

#include "temporank/base/hash.hpp"

namespace temporank::network {

ContactHasher::ContactHasher(const parallel::Comm& comm, const Texts& labels, bool directed)
    : _node_map(comm), _label_hashes(labels.size()), _directed(directed) {
  for (std::size_t i = 0; i < labels.size(); ++i) _label_hashes[i] = hash_text(labels[i]);
}

Buffer<std::uint64_t> ContactHasher::operator()(const ContactBlock& block) const {
  const Buffer<std::uint64_t> ends = _node_map.look_up(block.ends, _label_hashes);
  Buffer<std::uint64_t> hashes(block.size());
  block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const std::uint64_t link =
          _directed ? mix(ends[2 * k], ends[2 * k + 1]) : mix(ends[2 * k]) + mix(ends[2 * k + 1]);
      hashes[k] = mix(mix(link, static_cast<std::uint64_t>(snapshot)),
                      std::bit_cast<std::uint64_t>(block.weight_of(k)));
    }
  });
  return hashes;
}

}  // namespace temporank::network
