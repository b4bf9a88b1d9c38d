// Writes each number as a label, and lets the dictionary treat it like any other.
#include "temporank/contacts/link_collector.hpp"

#include <charconv>

namespace temporank::contacts {

void LinkCollector::push_label(std::int64_t node) {
  std::array<char, 24> digits{};  // `pack` reads 16 bytes, however short the label
  const std::string_view label(digits.data(),
                               std::to_chars(digits.data(), digits.data() + digits.size(), node).ptr);
  _labels.push(label, tables::LabelList::pack(label));
}

void LinkCollector::add(std::int64_t snapshot, std::int64_t source, std::int64_t target, double weight) {
  if (source == target || weight == 0) {
    ++(source == target ? _contacts.dropped.self_contacts : _contacts.dropped.zero_weights);
    return;
  }
  push_label(source);
  push_label(target);
  _times.push_whole(snapshot);
  _weights.push_back(weight);
}

void LinkCollector::exchange() {
  Batch batch{_dictionary.number(_labels), _times.finish(), {}, {}, {}};
  if (std::ranges::any_of(_weights, [](double weight) { return weight != 1; })) batch.weight = _weights;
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

}  // namespace temporank::contacts
