// The file lists the nodes in the order of the run that wrote it. To load it, each rank reads an even share
// of the rows, and `KeyMatching` sends each value to the rank that owns its node in this run.
#include "temporank/solve/checkpoint.hpp"

#include <filesystem>
#include <iterator>
#include <sstream>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::solve {
namespace {

constexpr const char* checkpoint_format = "temporank checkpoint";
constexpr std::int64_t checkpoint_version = 2;

/// A signed integer of 128 bits. It has nothing to do with time, but that type has the right size.
using NodeKey = Time;

/// The keys of a list of nodes. A key is two 64-bit hashes of the label, so it does not depend on the rank.
struct Keys {
  Buffer<std::uint64_t> high;
  Buffer<std::uint64_t> low;
  /// Joins the two hashes. One bit is dropped, to keep clear of the sign bit.
  NodeKey operator[](std::size_t k) const { return NodeKey{high[k] >> 1U} << 64U | low[k]; }
};

Keys keys_of(const Texts& labels) {
  Keys keys{Buffer<std::uint64_t>(labels.size()), Buffer<std::uint64_t>(labels.size())};
  for (std::size_t i = 0; i < labels.size(); ++i) {
    keys.high[i] = hash_text(labels[i], 1);
    keys.low[i] = hash_text(labels[i], 2);
  }
  return keys;
}

/// Moves values from the ranks that read them to the ranks that own their nodes. Neither side knows the
/// other, so both send each key to a third rank that follows from the key. There the two lists are equal once
/// they are sorted, which pairs them up. Every method is collective.
class KeyMatching {
 public:
  KeyMatching(const parallel::Comm& comm, const Keys& stored, const Keys& own)
      : _stored(route(comm, stored)), _own(route(comm, own)) {
    const auto stored_keys = send_and_sort(_stored, stored, _stored_order);
    const auto own_keys = send_and_sort(_own, own, _own_order);
    complete = !comm.any(stored_keys != own_keys);
  }
  /// Takes values in the order of the stored keys, and returns them in the order of this rank's nodes.
  Buffer<double> to_owners(const Buffer<double>& values) const {
    const Buffer<double> arrived = _stored.send([&](std::size_t k) { return values[k]; });
    Buffer<double> answers(arrived.size());
    for (std::size_t k = 0; k < arrived.size(); ++k) answers[_own_order[k]] = arrived[_stored_order[k]];
    return _own.reply(std::move(answers));
  }
  bool complete = false;  // whether the file has exactly the network's nodes

 private:
  static parallel::Router route(const parallel::Comm& comm, const Keys& keys) {
    return {comm, keys.low.size(),
            [&](std::size_t k) { return keys.low[k] % static_cast<std::uint64_t>(comm.size()); }};
  }
  /// Returns the keys that arrive at this rank, sorted. `order[k]` becomes the position at which the k-th of
  /// them arrived.
  static Buffer<NodeKey> send_and_sort(const parallel::Router& router, const Keys& keys,
                                       Buffer<std::uint32_t>& order) {
    Buffer<NodeKey> arrived = router.send([&](std::size_t k) { return keys[k]; });
    order.resize(arrived.size());
    std::iota(order.begin(), order.end(), 0U);
    std::sort(order.begin(), order.end(),
              [&](std::uint32_t a, std::uint32_t b) { return arrived[a] < arrived[b]; });
    std::sort(arrived.begin(), arrived.end());
    return arrived;
  }

  parallel::Router _stored;
  parallel::Router _own;
  Buffer<std::uint32_t> _stored_order;
  Buffer<std::uint32_t> _own_order;
};

std::vector<std::string> words_of(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

/// A number of the state, and a copy of a vector, as the file stores them.
template <class... Types>
double as_double(std::variant<Types*...> number) {
  return std::visit([](const auto* value) { return static_cast<double>(*value); }, number);
}
template <class... Types>
Buffer<double> as_doubles(std::variant<Types*...> vector) {
  return std::visit([](const auto* values) { return Buffer<double>(values->begin(), values->end()); },
                    vector);
}

/// A hash of the contacts, and of the rules for the walkers. With the default rules it is that of the
/// contacts alone.
std::uint64_t fingerprint_of(const walk::Walk& walk) {
  const bool is_default = walk.rule().dangling == walk::Dangling::stay;
  return walk.network().fingerprint + walk.target().fingerprint() +
         (is_default ? 0 : hash_text(walk.rule().name)) +
         (walk.sojourn().per_snapshot ? hash_text("snapshot") : 0) +
         (walk.start() ? mix(walk.start()->fingerprint()) : 0);
}

/// Refuses a file that was written for other data, or for another q, window or teleportation.
void require_same_walk(const storage::Hdf5Reader& file, const walk::Walk& walk, const std::string& name) {
  const auto refuse = [&](std::string_view what) {
    reject("checkpoint '{}' belongs to a run with {}; remove it, or name another with {}", name, what,
           option("checkpoint"));
  };
  const network::Network& network = walk.network();
  if (file.real("q") != walk.q()) refuse(fmt::format("q = {}", file.real("q")));
  if (file.text("window") != network.windows.length_text())
    refuse("a window of " + printable(file.text("window")));
  if (static_cast<std::uint64_t>(file.integer("fingerprint")) != fingerprint_of(walk)) {
    refuse(fmt::format("different data, or other options for reading it, or another {}, {}, {} or {}",
                       option("dangling"), option("teleport-to"), option("sojourn"), option("start")));
  }
  if (file.real("teleport") != walk.teleport())
    refuse(option("teleport", fmt::format("{}", file.real("teleport"))));
}

}  // namespace

Checkpoint::Checkpoint(const walk::Walk& walk, storage::Output* output, double interval,
                       runtime::Report& report)
    : _walk(walk), _output(output), _report(&report), _interval(interval), _saved_at(MPI_Wtime()) {
  if (output == nullptr) return;
  std::error_code error;
  bool exists = std::filesystem::exists(output->name(), error);
  walk.comm().broadcast(exists);
  if (!exists) return;
  load();
  report.note("resumed from checkpoint '{}', after {}", output->name(),
              counted(std::llround(_loaded_numbers["cycles"]), "cycle"));
}

/// Makes `member` the place of this name's value, and gives it the value from the file, if that has one.
void Checkpoint::adopt(const std::string& name, Number member) {
  _numbers[name] = member;
  if (const auto loaded = _loaded_numbers.extract(name))
    std::visit([&]<class T>(T* value) { *value = static_cast<T>(loaded.mapped()); }, member);
}

void Checkpoint::adopt(const std::string& name, Vector member) {
  _vectors[name] = member;
  if (const auto loaded = _loaded_vectors.extract(name))
    std::visit([&](auto* values) { values->assign(loaded.mapped().begin(), loaded.mapped().end()); }, member);
}

/// Hashes each value with its name and with the key of its node, and adds the hashes up. A sum does not
/// depend on the order of the nodes, or on the ranks that hold them. Collective.
std::uint64_t Checkpoint::checksum(std::span<const std::uint64_t> keys) const {
  std::uint64_t sum = 0;
  for (const auto& [name, vector] : _vectors) {
    const Buffer<double> values = as_doubles(vector);
    const std::uint64_t seed = hash_text(name);
    for (std::size_t i = 0; i < values.size(); ++i)
      sum += mix(seed ^ keys[i], std::bit_cast<std::uint64_t>(values[i]));
  }
  sum = _walk.comm().sum(sum);
  for (const auto& [name, value] : _numbers)
    sum += mix(hash_text(name), std::bit_cast<std::uint64_t>(as_double(value)));
  return sum;
}

void Checkpoint::load() {
  const parallel::Comm& comm = _walk.comm();
  const network::Nodes& nodes = _walk.network().nodes;
  const std::int64_t first = comm.share_start(nodes.total, comm.rank());
  const storage::Hyperslab share{first, comm.share_start(nodes.total, comm.rank() + 1) - first};
  Keys stored;
  std::uint64_t expected = 0;
  comm.agree([&] {
    const storage::Hdf5Reader file(_output->name());
    file.require_format(checkpoint_format, checkpoint_version);
    require_same_walk(file, _walk, _output->name());
    stored = {file.read<std::uint64_t>("key_high", share), file.read<std::uint64_t>("key_low", share)};
    for (const std::string& name : words_of(file.text("vectors")))
      _vectors[name] = &(_loaded_vectors[name] = file.read<double>(name, share));
    for (const std::string& name : words_of(file.text("numbers")))
      _numbers[name] = &(_loaded_numbers[name] = file.real(name));
    expected = static_cast<std::uint64_t>(file.integer("checksum"));
  });
  const KeyMatching matching(comm, stored, keys_of(nodes.labels));
  if (checksum(stored.low) != expected || !matching.complete) {
    reject_together("checkpoint '{}' is damaged: its checksum does not match; remove it to start afresh",
                    _output->name());
  }
  for (auto& [name, values] : _loaded_vectors) values = matching.to_owners(values);
}

void Checkpoint::save() {
  if (_output == nullptr) return;
  try {
    write();
    _failure.clear();
  } catch (const CollectiveError& error) {
    if (error.status() == Exit::interrupted) throw;
    std::error_code ignored;
    if (_walk.comm().root()) std::filesystem::remove(_output->partial(), ignored);
    if (std::exchange(_failure, error.message()).empty())
      _report->warn("the run goes on without saving its progress: {}", _failure);
  }
  _saved_at = MPI_Wtime();
}

void Checkpoint::write() {
  const parallel::Comm& comm = _walk.comm();
  const network::Network& network = _walk.network();
  const Keys keys = keys_of(network.nodes.labels);
  storage::Hdf5Writer file(comm, _output->partial(), _output->name());
  file.attribute("format", checkpoint_format);
  file.attribute("format_version", checkpoint_version);
  file.attribute("q", _walk.q());
  file.attribute("teleport", _walk.teleport());
  file.attribute("window", network.windows.length_text());
  file.attribute("fingerprint", static_cast<std::int64_t>(fingerprint_of(_walk)));
  file.attribute("checksum", static_cast<std::int64_t>(checksum(keys.low)));
  file.column("key_high", "node", keys.high);
  file.column("key_low", "node", keys.low);
  std::string names;
  for (const auto& [name, vector] : _vectors) {
    const Buffer<double> values = as_doubles(vector);
    // A vector is unused only if it is empty on all ranks, since a rank may have no nodes.
    if (!comm.any(!values.empty())) continue;
    file.column(name, "node", values);
    names += name + ' ';
  }
  file.attribute("vectors", std::exchange(names, {}));
  for (const auto& [name, value] : _numbers) {
    file.attribute(name, as_double(value));
    names += name + ' ';
  }
  file.attribute("numbers", names);
  file.close();
  _output->publish();
}

void Checkpoint::forget(std::string_view prefix) {
  for (const auto& [name, vector] : _vectors) {
    if (name.starts_with(prefix)) std::visit([]<class T>(T* values) { *values = T(); }, vector);
  }
  for (const auto& [name, number] : _numbers) {
    if (name.starts_with(prefix)) std::visit([](auto* value) { *value = 0; }, number);
  }
}

bool Checkpoint::due() const {
  return _walk.comm().any(runtime::stop_requested() ||
                          (_output != nullptr && MPI_Wtime() - _saved_at >= _interval));
}

std::string Checkpoint::stop_message() const {
  if (_output == nullptr) return "stopped by a signal";
  return fmt::format("stopped by a signal; progress is saved in '{}', and the same command resumes from it",
                     _output->name());
}

void Checkpoint::save_if_due() {
  if (!due()) return;
  save();
  if (!_walk.comm().any(runtime::stop_requested())) return;
  if (!_failure.empty()) throw CollectiveError(Exit::failure, "stopped by a signal, and " + _failure);
  throw CollectiveError(Exit::interrupted, stop_message());
}

}  // namespace temporank::solve
