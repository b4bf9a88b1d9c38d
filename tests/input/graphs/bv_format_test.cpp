#include <random>
#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

using Successors = std::set<std::int64_t>;

/// Writes the codes of Boldi and Vigna's papers, a bit at a time.
class BitWriter {
 public:
  std::int64_t size() const { return count_of(_bits); }
  void binary(std::uint64_t value, int length) {
    while (length-- > 0) _bits.push_back((value >> static_cast<unsigned>(length) & 1U) != 0);
  }
  void unary(std::int64_t x) {
    _bits.insert(_bits.end(), x, false);
    _bits.push_back(true);
  }
  void gamma(std::int64_t x) {
    const int length = static_cast<int>(std::log2(x + 1));
    unary(length);
    binary(x + 1, length);
  }
  void zeta(std::int64_t x, int k) {
    const int h = static_cast<int>(std::log2(x + 1)) / k;
    const auto least = static_cast<std::int64_t>(std::exp2(h * k));
    unary(h);
    const bool is_short = x + 1 < 2 * least;
    binary(is_short ? x + 1 - least : x + 1, h * k + k - (is_short ? 1 : 0));
  }
  std::string bytes() const {
    std::string text((_bits.size() + 7) / 8, '\0');
    for (std::size_t k = 0; k < _bits.size(); ++k)
      text[k / 8] =
          static_cast<char>(static_cast<unsigned char>(text[k / 8]) | (_bits[k] ? 0x80U >> k % 8 : 0U));
    return text;
  }

 private:
  std::vector<bool> _bits;
};

/// A random graph in which lists resemble earlier ones, so that chains of references are long.
struct BvGraph {
  BvGraph(std::int64_t nodes, std::int64_t window, std::int64_t min_interval, int k) {
    std::mt19937_64 random(nodes);
    std::vector<Successors> lists(nodes);
    std::int64_t arcs = 0;
    offsets.gamma(0);
    for (std::int64_t node = 0; node < nodes; ++node) {
      const std::int64_t back =
          std::min(node, window) == 0 ? 0 : 1 + static_cast<std::int64_t>(random() % std::min(node, window));
      const Successors before = lists[node - back];
      Successors& list = lists[node];
      std::ranges::copy_if(before, std::inserter(list, list.end()),
                           [&](std::int64_t j) { return j < 3 || random() % 4 != 0; });
      for (auto run = random() % 6, first = random(); run-- > 0;)
        list.insert(static_cast<std::int64_t>((first % nodes + run) % nodes));
      if (node == 0) list.insert({1, 2});
      const std::int64_t start = graph.size();
      graph.gamma(count_of(list));
      if (!list.empty() && window > 0) graph.unary(back);
      Successors rest = list;
      if (!list.empty() && back > 0) write_blocks(before, rest);
      if (!rest.empty() && min_interval > 0) write_intervals(node, min_interval, rest);
      std::int64_t last = -1;
      for (const std::int64_t j : rest) graph.zeta(last < 0 ? natural(j - node) : j - last - 1, k), last = j;
      offsets.gamma(graph.size() - start);
      arcs += count_of(list);
      for (const std::int64_t j : list) {
        if (j != node) lines.push_back(fmt::format("0 {} {}", node, j));
      }
    }
    std::ranges::sort(lines);
    properties = fmt::format(
        "#BVGraph\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nnodes={}\narcs={}\nwindowsize={}\n"
        "minintervallength={}\nzetak={}\ncompressionflags=\n",
        nodes, arcs, window, min_interval, k);
  }

  static std::int64_t natural(std::int64_t x) { return x >= 0 ? 2 * x : -2 * x - 1; }

  void write_blocks(const Successors& before, Successors& rest) {
    std::vector<std::int64_t> blocks{0};
    for (const std::int64_t j : before) {
      if ((rest.erase(j) > 0) != (blocks.size() % 2 == 1)) blocks.push_back(0);
      ++blocks.back();
    }
    blocks.pop_back();
    graph.gamma(count_of(blocks));
    for (std::size_t b = 0; b < blocks.size(); ++b) graph.gamma(blocks[b] - (b > 0 ? 1 : 0));
  }

  void write_intervals(std::int64_t node, std::int64_t shortest, Successors& rest) {
    std::vector<std::pair<std::int64_t, std::int64_t>> runs;  // [begin, end)
    for (const std::int64_t j : rest) {
      if (runs.empty() || runs.back().second != j) runs.emplace_back(j, j);
      ++runs.back().second;
    }
    std::erase_if(runs, [&](const auto& run) { return run.second - run.first < shortest; });
    graph.gamma(count_of(runs));
    for (std::size_t r = 0; r < runs.size(); ++r) {
      graph.gamma(r == 0 ? natural(runs[r].first - node) : runs[r].first - runs[r - 1].second - 1);
      graph.gamma(runs[r].second - runs[r].first - shortest);
      rest.erase(rest.lower_bound(runs[r].first), rest.lower_bound(runs[r].second));
    }
  }

  std::string write(const Scratch& folder) const {
    folder.write("g.properties", properties);
    return folder.write("g.graph", graph.bytes());
  }

  BitWriter graph;
  BitWriter offsets;
  std::string properties;
  Lines lines;
};

TEST(BvFormat, DecodesWithAndWithoutOffsets) {
  for (const BvGraph& bv :
       {BvGraph(3, 7, 4, 3), BvGraph(2000, 1, 2, 3), BvGraph(500, 7, 4, 5), BvGraph(100, 0, 0, 1)}) {
    const Scratch folder;
    const std::string path = bv.write(folder);
    EXPECT_EQ(lines_of(read_files({path})), bv.lines);
    folder.write("g.offsets", bv.offsets.bytes());
    std::string warnings;
    EXPECT_EQ(lines_of(read_files({folder.path("")}, {}, &warnings)), bv.lines);
    EXPECT_EQ(warnings, "");
  }
}

TEST(BvFormat, WrongOffsetsCostOnlyTime) {
  const Scratch folder;
  const BvGraph bv(300, 7, 4, 3);
  folder.write("g.offsets", BvGraph(301, 3, 2, 3).offsets.bytes());
  std::string warnings;
  EXPECT_EQ(lines_of(read_files({bv.write(folder)}, {}, &warnings)), bv.lines);
  EXPECT_EQ(warnings.find(".offsets") != std::string::npos, world().size() > 1);
}

TEST(BvFormat, RefusesByName) {
  const BvGraph bv(300, 7, 4, 3);
  const Scratch folder;
  const std::string path = bv.write(folder);
  for (const auto& [line, words] : Messages{{"compressionflags=RESIDUALS_NIBBLE", "RESIDUALS_NIBBLE"},
                                            {"arcs=500", "count 500"},
                                            {"nodes=299", "fetch both again"},
                                            {"graphclass=it.unimi.dsi.webgraph.EFGraph", "EFGraph"}}) {
    folder.write("g.properties", bv.properties + line + "\n");
    EXPECT_THAT(refusal([&] { read_files({path}); }), HasSubstr(words));
  }
  bv.write(folder);
  folder.write("g.graph", bv.graph.bytes().substr(0, 500));
  EXPECT_THAT(refusal([&] { read_files({path}); }), HasSubstr("g.graph' is truncated"));
  EXPECT_THAT(refusal([&] { read_files({folder.write("alone.graph", bv.graph.bytes())}); }),
              HasSubstr("alone.properties"));
}

TEST(BvFormat, ADownloadedFolderIsOneGraphWithItsNames) {
  const BvGraph bv(40, 7, 4, 3);
  const auto renamed = [&](const std::string& prefix) {
    Lines lines;
    for (const std::string& line : bv.lines)
      lines.push_back(fmt::format("0 {0}{1} {0}{2}", prefix, line.substr(2, line.rfind(' ') - 2),
                                  line.substr(line.rfind(' ') + 1)));
    return lines;
  };
  const Scratch folder;
  const std::string path = bv.write(folder);
  std::string vertices;
  std::string numbers;
  for (int k = 0; k < 40; ++k) {
    vertices += fmt::format("{}\thost{}\t1\n", k, k);
    numbers += std::string(7, '\0') + static_cast<char>(k);
  }
  for (const std::string form : {"g-t", "g-hc"}) {
    folder.write(form + ".graph", bv.graph.bytes());
    folder.write(form + ".properties", bv.properties);
  }
  for (const char* other : {"g.ef", "g-t.ef", "g.md5sums", "g.indegree"}) folder.write(other, "1 2\n");
  folder.write("g.ids", numbers);
  EXPECT_EQ(lines_of(read_files({folder.path("")})), bv.lines);
  folder.write("g-vertices.txt", vertices);
  input::ReadOptions options;
  EXPECT_EQ(lines_of(read_files({folder.path("g-t.graph"), path})), renamed("host"));
  options.snapshot_folders = true;
  EXPECT_EQ(lines_of(read_files({folder.path("")}, options)), renamed("host"));
  std::string warnings;
  read_files({folder.path("g-t.graph")}, {}, &warnings);
  EXPECT_THAT(warnings, HasSubstr("transposed"));
}

}  // namespace
}  // namespace temporank::test
