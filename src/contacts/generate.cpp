#include "temporank/contacts/generate.hpp"

#include <fcntl.h>
#include <fmt/compile.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <numbers>

#include "temporank/base/hash.hpp"
#include "temporank/contacts/dictionary.hpp"
#include "temporank/runtime/lockstep.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::contacts {
namespace {

class Generator {
 public:
  struct Row {
    std::int64_t time;
    std::int64_t source;
    std::int64_t target;
    std::int64_t duration = 0;
  };

  explicit Generator(const GenerateOptions& options) : _options(options), _seed(mix(options.seed)) {
    double total = 0;
    for (std::size_t hour = 0; hour < 24; ++hour) {
      total += 1.05 - std::cos(std::numbers::pi * (static_cast<double>(hour) - 4) / 12);
      _share_by[hour + 1] = total;
    }
    for (double& share : _share_by) share /= total;
  }

  Row row(std::int64_t k) const {
    if (_options.kind == GenerateOptions::Kind::web) return link(midnight_of(k), draw_of(k));
    // A burst takes the first rows of a block. They repeat one tie, at most nine seconds apart.
    const std::int64_t first = k / longest_burst * longest_burst;
    const bool in_burst = k - first < burst_length(first);
    Row row = call(in_burst ? std::min(time_of(k), time_of(first) + 9 * (k - first)) : time_of(k),
                   draw_of(in_burst ? first : k));
    if (in_burst && k % 2 == 1) std::swap(row.source, row.target);
    if (_options.durations) row.duration = duration(draw_of(k));
    return row;
  }

  /// Labels hide which nodes are neighbours, as real ones do.
  template <class Out>
  Out label(Out out, std::int64_t node) const {
    const auto number = static_cast<std::uint64_t>(node);
    if (_options.kind == GenerateOptions::Kind::web) {
      return fmt::format_to(out, FMT_COMPILE("https://site{}.example/page{}"), shuffled(number / site),
                            number % site);
    }
    return fmt::format_to(out, FMT_COMPILE("{}"), 2'000'000'000 + shuffled(number));
  }

 private:
  static constexpr std::int64_t start = 1'704'067'200;  // 1 January 2024
  static constexpr std::int64_t ties_per_node = 4;
  static constexpr std::int64_t community = 200;
  static constexpr std::uint64_t site = 64;
  static constexpr std::int64_t longest_burst = 200;

  std::uint64_t draw_of(std::int64_t k) const { return mix(_seed, static_cast<std::uint64_t>(k)); }
  double days_before(std::int64_t k) const {
    return (static_cast<double>(k) + 0.5) / static_cast<double>(_options.contacts) *
           static_cast<double>(_options.days);
  }
  std::int64_t midnight_of(std::int64_t k) const {
    return start + static_cast<std::int64_t>(days_before(k)) * 86'400;
  }
  std::int64_t time_of(std::int64_t k) const {
    return midnight_of(k) + second_of_day(days_before(k) - std::floor(days_before(k)));
  }

  /// From 20 to 200 and evenly spread in the logarithm, which makes 78 on average; or 0 for no burst.
  std::int64_t burst_length(std::int64_t first) const {
    if (_options.bursts == 0 || unit_interval(mix(draw_of(first), 1)) >= _options.bursts * longest_burst / 78)
      return 0;
    return static_cast<std::int64_t>(20 * std::pow(10.0, unit_interval(mix(draw_of(first), 2))));
  }
  /// Log-logistic, with a median of a minute, from 1 s to 2 h.
  static std::int64_t duration(std::uint64_t draw) {
    const double share = unit_interval(mix(draw, 3));
    return static_cast<std::int64_t>(std::clamp(60 * std::pow(share / (1 - share), 0.7), 1.0, 7200.0));
  }

  /// A permutation of each block of 2^32 numbers.
  static std::uint64_t shuffled(std::uint64_t number) {
    auto low = static_cast<std::uint32_t>(number) * 0x9E3779B1U;
    low = (low ^ low >> 15U) * 0x85EBCA6BU;
    return number >> 32U << 32U | low;
  }
  static std::int64_t below(std::int64_t count, double fraction) {
    return std::min(count - 1, static_cast<std::int64_t>(fraction * static_cast<double>(count)));
  }
  std::int64_t second_of_day(double share) const {
    std::size_t hour = 0;
    while (hour < 23 && _share_by[hour + 1] <= share) ++hour;
    return static_cast<std::int64_t>(hour) * 3600 +
           below(3600, (share - _share_by[hour]) / (_share_by[hour + 1] - _share_by[hour]));
  }
  /// The leaves come after all other nodes.
  std::int64_t inner_nodes() const {
    return std::max<std::int64_t>(
        2, _options.nodes - static_cast<std::int64_t>(_options.leaves * static_cast<double>(_options.nodes)));
  }
  std::int64_t other_than(std::int64_t node, std::int64_t reach, std::uint64_t draw) const {
    return (node + 1 + below(std::min(reach, inner_nodes() - 1), unit_interval(draw))) % inner_nodes();
  }

  Row call(std::int64_t time, std::uint64_t draw) const {
    const std::int64_t ties = ties_per_node * _options.nodes;
    // Tie number k is used about 1/sqrt(k + ties/10,000) as often as the busiest.
    const double root = 0.01 + 0.99 * unit_interval(draw);
    const auto tie = static_cast<std::uint64_t>(below(ties, (root * root - 1e-4) / (1 - 1e-4)));
    const std::uint64_t which = mix(~_seed, tie);
    const std::int64_t a = below(_options.nodes, unit_interval(which));
    const bool far = unit_interval(mix(which, 1)) < _options.long_ties;
    const std::int64_t b =
        a >= inner_nodes()
            ? below(inner_nodes(), unit_interval(mix(_seed + 2, static_cast<std::uint64_t>(a))))
            : other_than(a, far ? _options.nodes : community, mix(which, 2));
    return (draw & 1U) != 0 ? Row{time, a, b} : Row{time, b, a};
  }

  Row link(std::int64_t time, std::uint64_t draw) const {
    const std::int64_t source = below(_options.nodes, unit_interval(draw));
    const std::uint64_t which = mix(mix(~_seed, static_cast<std::uint64_t>(source)), draw % 16);
    if (unit_interval(which) >= std::sqrt(_options.long_ties))
      return {time, source, other_than(source, site, mix(which, 1))};
    // Zipf's law: the k-th hub draws links in proportion to 1/k.
    const auto hub = static_cast<std::uint64_t>(
        std::pow(static_cast<double>(_options.nodes), unit_interval(mix(which, 2))));
    const std::int64_t target = below(_options.nodes, unit_interval(mix(_seed + 1, hub)));
    return {time, source, target == source ? other_than(source, site, which) : target};
  }

  GenerateOptions _options;
  std::uint64_t _seed;
  std::array<double, 25> _share_by{};  // of a day's calls, by each hour
};

}  // namespace

void generate_text(const parallel::Comm& comm, const GenerateOptions& options, storage::Output& output) {
  output.require_space(32 * static_cast<double>(options.contacts));
  const Generator generator(options);
  Descriptor file;
  const auto open_partial = [&] {
    if (file.empty()) file = Descriptor(open(output.partial().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
    if (file.empty()) fail_on_file(Exit::failure, "cannot write", output.name());
  };
  comm.on_root(open_partial);
  comm.agree(open_partial);
  constexpr std::int64_t slice = 1 << 16;
  std::int64_t written = 0;
  fmt::memory_buffer text;
  if (comm.root())
    text.append(
        std::string_view(options.durations ? "time source target duration\n" : "time source target\n"));
  for (std::int64_t round = 0; round < options.contacts; round += slice * comm.size(), text.clear()) {
    const std::int64_t first = round + slice * comm.rank();
    for (std::int64_t k = first; k < std::min(first + slice, options.contacts); ++k) {
      const Generator::Row row = generator.row(k);
      std::array<char, 160> line{};
      char* out = generator.label(fmt::format_to(line.data(), FMT_COMPILE("{} "), row.time), row.source);
      *out++ = ' ';
      out = generator.label(out, row.target);
      if (options.durations) out = fmt::format_to(out, FMT_COMPILE(" {}"), row.duration);
      *out++ = '\n';
      text.append(line.data(), out);
    }
    const std::int64_t offset = written + comm.sum_before(count_of(text));
    written += comm.sum(count_of(text));
    comm.agree([&] {
      for (std::int64_t done = 0, count = 0; done < count_of(text); done += count) {
        count = pwrite(file, text.data() + done, text.size() - static_cast<std::size_t>(done), offset + done);
        if (count < 0) fail_on_file(Exit::failure, "cannot write", output.name());
      }
    });
  }
  comm.agree([&] {
    if (close(file.detach()) != 0) fail_on_file(Exit::failure, "cannot write", output.name());
  });
  output.publish();
}

Contacts generate_contacts(const parallel::Comm& comm, const GenerateOptions& options) {
  runtime::require_memory(comm, 12 * static_cast<double>(options.contacts) / comm.size(),
                          "generating converted contacts");
  const Generator generator(options);
  const std::int64_t first = comm.share_start(options.contacts, comm.rank());
  const auto count = static_cast<std::size_t>(comm.share_start(options.contacts, comm.rank() + 1) - first);
  Contacts contacts;
  Dictionary dictionary(comm);
  runtime::in_slices(comm, count, parallel::slice_size(comm) / 2, [&](std::size_t begin, std::size_t end) {
    tables::LabelList labels;
    tables::TimeColumnBuilder times;
    Buffer<double> weights;
    std::array<char, 64> text{};
    for (std::size_t k = begin; k < end; ++k) {
      const Generator::Row row = generator.row(first + static_cast<std::int64_t>(k));
      for (const std::int64_t node : {row.source, row.target})
        labels.push({text.data(), generator.label(text.data(), node)});
      times.push_whole(row.time);
      if (options.durations) weights.push_back(static_cast<double>(row.duration));
    }
    Batch batch{dictionary.number(labels), times.finish(), {}, std::move(weights), {}};
    if (batch.size() > 0) contacts.batches.push_back(std::move(batch));
  });
  contacts.labels = std::move(dictionary).finish();
  return contacts;
}

}  // namespace temporank::contacts
