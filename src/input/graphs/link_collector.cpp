// Makes a label of each number, and lets the dictionary treat it like any other.
#include "temporank/input/graphs/link_collector.hpp"

namespace temporank::input {

/// Turns the numbers of the nodes into labels. Those of a bipartite graph, and huge ones, need a text.
void LinkCollector::make_labels() {
  for (std::size_t k = 0; k < _ends.size(); ++k) {
    const auto number = static_cast<std::uint64_t>(_ends[k]);
    if (!_bipartite && number < LabelList::packable_numbers) {
      _labels.keys.push_back(LabelList::number_key(number));
    } else {
      const char* side = k % 2 == 0 ? "left:" : "right:";
      _labels.push(fmt::format("{}{}", _bipartite ? side : "", _ends[k]));
    }
  }
}

void LinkCollector::add(std::int64_t snapshot, std::int64_t source, std::int64_t target, double weight) {
  if (const bool is_loop = source == target && !_bipartite; is_loop || weight == 0) {
    ++(is_loop ? _contacts.dropped.self_contacts : _contacts.dropped.zero_weights);
    return;
  }
  _ends.push_back(source);
  _ends.push_back(target);
  _times.push_whole(snapshot);
  _weights.push_back(weight);
}

void LinkCollector::exchange() {
  make_labels();
  Batch batch{_dictionary.number(_labels), _times.finish(), {}, {}, {}};
  if (std::ranges::any_of(_weights, [](double weight) { return weight != 1; })) batch.weight = _weights;
  _ends.clear();
  _labels.clear();
  _weights.clear();
  if (_rotation != 0) rotate_ranks(_comm, _rotation, batch);
  _rotation = (_rotation + 1) % _comm.size();
  if (batch.size() > 0) _contacts.batches.push_back(std::move(batch));
}

Contacts LinkCollector::finish() && {
  exchange();
  _contacts.labels = std::move(_dictionary).finish();
  for (std::int64_t* count : {&_contacts.dropped.self_contacts, &_contacts.dropped.zero_weights})
    *count = _comm.sum(*count);
  return std::move(_contacts);
}

}  // namespace temporank::input
