// The two models behind `temporank generate`. In both, the nodes lie on a ring, and most links are short.
//
// Phone: there are four social ties for each node. A tie joins a random node to one of the next 200 on the
// ring, or, if it is a long tie, to any node. Each row is a call over one tie, and some ties are far busier
// than others. The rows are spread evenly over the days, and follow a daily rhythm within each.
//
// Web: each page has 16 links. A share sqrt(long_ties) of them lead to hubs, and the others to one of the
// next 64 pages. Each row is one link of a random page, and all rows of a day have the time of its midnight.
#include "temporank/input/contacts/generate.hpp"

#include <fcntl.h>
#include <fmt/compile.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "temporank/base/hash.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// Computes any row of the network from its number.
class Generator {
 public:
  struct Row {
    std::int64_t time;
    std::int64_t source;
    std::int64_t target;
    std::int64_t duration = 0;
  };

  explicit Generator(const GenerateOptions& options) : _options(options), _seed(mix(options.seed)) {
    // The rate of calls follows a cosine over the day. It is lowest at 04:00, and highest at 16:00.
    double total = 0;
    for (std::size_t hour = 0; hour < 24; ++hour) {
      total += 1.05 - std::cos(std::numbers::pi * (static_cast<double>(hour) - 4) / 12);
      _share_before_hour[hour + 1] = total;
    }
    for (double& share : _share_before_hour) share /= total;
  }

  Row row(std::int64_t k) const {
    if (_options.kind == GenerateOptions::Kind::web) return link(midnight_of(k), random_bits(k));
    // The rows are taken in groups of `longest_burst`, and a group may open with a burst. All rows of a burst
    // use the tie of its first row, in alternating directions. The j-th comes at most 9 j seconds after the
    // first.
    const std::int64_t first = k / longest_burst * longest_burst;
    const bool in_burst = k - first < burst_length(first);
    Row row = call(in_burst ? std::min(time_of(k), time_of(first) + 9 * (k - first)) : time_of(k),
                   random_bits(in_burst ? first : k));
    if (in_burst && k % 2 == 1) std::swap(row.source, row.target);
    if (_options.durations) row.duration = duration(random_bits(k));
    return row;
  }

  /// Writes a node's label at `out`, and returns where it ends. The numbers in labels are shuffled, so that
  /// they hide which nodes are neighbours, as real ones do.
  template <class Out>
  Out label(Out out, std::int64_t node) const {
    const auto number = static_cast<std::uint64_t>(node);
    if (_options.kind == GenerateOptions::Kind::web) {
      return fmt::format_to(out, FMT_COMPILE("https://site{}.example/page{}"), shuffled(number / site_size),
                            number % site_size);
    }
    return fmt::format_to(out, FMT_COMPILE("{}"), 2'000'000'000 + shuffled(number));
  }

 private:
  static constexpr std::int64_t start = 1'704'067'200;  // 1 January 2024
  static constexpr std::int64_t ties_per_node = 4;
  static constexpr std::int64_t community_size = 200;  // how far along the ring a short tie may reach
  static constexpr std::uint64_t site_size = 64;       // pages
  static constexpr std::int64_t longest_burst = 200;

  /// The random bits from which row k is made.
  std::uint64_t random_bits(std::int64_t k) const { return mix(_seed, static_cast<std::uint64_t>(k)); }
  /// The days from the start to row k, if the rows were evenly spaced. `time_of` applies the daily rhythm to
  /// it.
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

  /// The length of the burst that starts at row `first`, or 0 if there is none. Lengths are from 20 to 200
  /// and uniform in the logarithm, which makes 78 on average. The probability of a burst follows from that
  /// mean and from the share of all rows that should be in bursts.
  std::int64_t burst_length(std::int64_t first) const {
    if (_options.bursts == 0 ||
        unit_interval(mix(random_bits(first), 1)) >= _options.bursts * longest_burst / 78)
      return 0;
    return static_cast<std::int64_t>(20 * std::pow(10.0, unit_interval(mix(random_bits(first), 2))));
  }
  /// A call's length in seconds: log-logistic with a median of a minute, and from 1 s to 2 h.
  static std::int64_t duration(std::uint64_t draw) {
    const double share = unit_interval(mix(draw, 3));
    return static_cast<std::int64_t>(std::clamp(60 * std::pow(share / (1 - share), 0.7), 1.0, 7200.0));
  }

  /// Scrambles the low 32 bits of `number`. Each operation can be undone, so distinct numbers stay distinct.
  static std::uint64_t shuffled(std::uint64_t number) {
    auto low = static_cast<std::uint32_t>(number) * 0x9E3779B1U;
    low = (low ^ low >> 15U) * 0x85EBCA6BU;
    return number >> 32U << 32U | low;
  }
  /// Maps a fraction between 0 and 1 to a whole number below `count`.
  static std::int64_t below(std::int64_t count, double fraction) {
    return std::min(count - 1, static_cast<std::int64_t>(fraction * static_cast<double>(count)));
  }
  /// The second of the day by which `share` of the day's calls have been made.
  std::int64_t second_of_day(double share) const {
    std::size_t hour = 0;
    while (hour < 23 && _share_before_hour[hour + 1] <= share) ++hour;
    return static_cast<std::int64_t>(hour) * 3600 +
           below(3600, (share - _share_before_hour[hour]) /
                           (_share_before_hour[hour + 1] - _share_before_hour[hour]));
  }
  /// The number of nodes that are not leaves. They form the ring, and the leaves are numbered after them.
  std::int64_t inner_nodes() const {
    return std::max<std::int64_t>(
        2, _options.nodes - static_cast<std::int64_t>(_options.leaves * static_cast<double>(_options.nodes)));
  }
  /// A random one of the `reach` nodes that follow `node` on the ring.
  std::int64_t node_after(std::int64_t node, std::int64_t reach, std::uint64_t draw) const {
    return (node + 1 + below(std::min(reach, inner_nodes() - 1), unit_interval(draw))) % inner_nodes();
  }

  /// One phone call, over a random tie and in a random direction.
  Row call(std::int64_t time, std::uint64_t draw) const {
    const std::int64_t ties = ties_per_node * _options.nodes;
    // Squaring a uniform number makes the probability of tie k about proportional to
    // 1/sqrt(k + ties/10,000).
    const double uniform = 0.01 + 0.99 * unit_interval(draw);
    const auto tie = static_cast<std::uint64_t>(below(ties, (uniform * uniform - 1e-4) / (1 - 1e-4)));
    // The tie's two nodes depend only on its number. All ties of a leaf lead to the same partner.
    const std::uint64_t tie_bits = mix(~_seed, tie);
    const std::int64_t a = below(_options.nodes, unit_interval(tie_bits));
    const bool far = unit_interval(mix(tie_bits, 1)) < _options.long_ties;
    const std::int64_t b =
        a >= inner_nodes()
            ? below(inner_nodes(), unit_interval(mix(_seed + 2, static_cast<std::uint64_t>(a))))
            : node_after(a, far ? _options.nodes : community_size, mix(tie_bits, 2));
    return (draw & 1U) != 0 ? Row{time, a, b} : Row{time, b, a};
  }

  /// One web link: a random one of the 16 links of a random page.
  Row link(std::int64_t time, std::uint64_t draw) const {
    const std::int64_t source = below(_options.nodes, unit_interval(draw));
    const std::uint64_t link_bits = mix(mix(~_seed, static_cast<std::uint64_t>(source)), draw % 16);
    if (unit_interval(link_bits) >= std::sqrt(_options.long_ties))
      return {time, source, node_after(source, site_size, mix(link_bits, 1))};
    // The hubs follow Zipf's law: the k-th draws links in proportion to 1/k.
    const auto hub = static_cast<std::uint64_t>(
        std::pow(static_cast<double>(_options.nodes), unit_interval(mix(link_bits, 2))));
    const std::int64_t target = below(_options.nodes, unit_interval(mix(_seed + 1, hub)));
    return {time, source, target == source ? node_after(source, site_size, link_bits) : target};
  }

  GenerateOptions _options;
  std::uint64_t _seed;
  std::array<double, 25> _share_before_hour{};  // the share of a day's calls that come before each hour
};

/// Appends row k to `text`, as one line.
void append_row(const Generator& generator, std::int64_t k, bool with_duration, fmt::memory_buffer& text) {
  const Generator::Row row = generator.row(k);
  std::array<char, 160> line{};
  char* out = generator.label(fmt::format_to(line.data(), FMT_COMPILE("{} "), row.time), row.source);
  *out++ = ' ';
  out = generator.label(out, row.target);
  if (with_duration) out = fmt::format_to(out, FMT_COMPILE(" {}"), row.duration);
  *out++ = '\n';
  text.append(line.data(), out);
}

/// Writes all of `text` at `offset` in a file, which messages call `name`.
void write_at(int file, std::int64_t offset, const fmt::memory_buffer& text, const std::string& name) {
  for (std::int64_t done = 0, count = 0; done < count_of(text); done += count) {
    count = pwrite(file, text.data() + done, text.size() - static_cast<std::size_t>(done), offset + done);
    if (count < 0) fail_on_file(Exit::failure, "cannot write", name);
  }
}

}  // namespace

void generate_text(const parallel::Comm& comm, const GenerateOptions& options, storage::Output& output,
                   const GenerateProgress& progress) {
  // A row of the phone model, the shorter kind, takes about 32 bytes.
  output.require_space(32 * static_cast<double>(options.contacts));
  const Generator generator(options);
  Descriptor file;
  const auto open_partial = [&] {
    if (file.empty()) file = Descriptor(open(output.partial().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
    if (file.empty()) fail_on_file(Exit::failure, "cannot write", output.name());
  };
  // Rank 0 creates the file, and then the other ranks open it.
  comm.on_root(open_partial);
  comm.agree(open_partial);
  constexpr std::int64_t slice = 1 << 16;
  std::int64_t written = 0;
  fmt::memory_buffer text;
  if (comm.root())
    text.append(
        std::string_view(options.durations ? "time source target duration\n" : "time source target\n"));
  // In each iteration the ranks format consecutive slices of rows, and write them side by side.
  for (std::int64_t rows_done = 0; rows_done < options.contacts;
       rows_done += slice * comm.size(), text.clear()) {
    if (progress) progress(static_cast<double>(rows_done) / static_cast<double>(options.contacts));
    const std::int64_t first = rows_done + slice * comm.rank();
    for (std::int64_t k = first; k < std::min(first + slice, options.contacts); ++k)
      append_row(generator, k, options.durations, text);
    const std::int64_t offset = written + comm.sum_before(count_of(text));
    written += comm.sum(count_of(text));
    comm.agree([&] { write_at(file, offset, text, output.name()); });
  }
  comm.agree([&] {
    fsync(file);  // Rank 0 cannot flush what other hosts have written.
    if (close(file.detach()) != 0) fail_on_file(Exit::failure, "cannot write", output.name());
  });
  output.publish();
}

Contacts generate_contacts(const parallel::Comm& comm, const GenerateOptions& options,
                           const GenerateProgress& progress) {
  // A row takes about 12 bytes: two node ids and a time.
  runtime::require_memory(comm, 12 * static_cast<double>(options.contacts) / comm.size(),
                          "generating converted contacts");
  const Generator generator(options);
  const std::int64_t first = comm.share_start(options.contacts, comm.rank());
  const auto count = static_cast<std::size_t>(comm.share_start(options.contacts, comm.rank() + 1) - first);
  Contacts contacts;
  Dictionary dictionary(comm);
  runtime::in_slices(comm, count, parallel::slice_size(comm) / 2, [&](std::size_t begin, std::size_t end) {
    if (progress && begin < end) progress(static_cast<double>(begin) / static_cast<double>(count));
    LabelList labels;
    TimeColumnBuilder times;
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

}  // namespace temporank::input
