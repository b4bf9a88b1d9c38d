#include "support/support.hpp"

#include <fmt/ranges.h>

#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>

#include "temporank/cli/program.hpp"
#include "temporank/input/reader.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::test {
namespace {

std::vector<std::string> all_labels(const Texts& labels) {
  std::vector<std::string> own;
  for (std::size_t i = 0; i < labels.size(); ++i) own.emplace_back(labels[i]);
  return world().join(own);
}

network::Network network_of(const Table& table, const Model& model, network::NetworkOptions options,
                            walk::MatrixForm form, runtime::Report& report) {
  input::ReadOptions columns = by_position();
  columns.weight = "4";
  options.directed = model.directed;
  options.share_rounds = options.share_rounds && form == walk::MatrixForm::compact && !model.jump;
  options.fingerprint = true;
  return network::build_network(world(), read_text(text_of(table), columns), options, report);
}

walk::Walk walk_of(const network::Network& network, const walk::Steps& steps, const Model& model,
                   walk::MatrixForm form, runtime::Report& report) {
  Buffer<double> weights(network.nodes.size(), 0.0);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const auto found = model.target.find(std::string(network.nodes.labels[i]));
    if (found != model.target.end()) weights[i] = found->second;
  }
  return {network,
          steps,
          {model.q, model.teleport, form, model.jump ? walk::Dangling::jump : walk::Dangling::stay,
           model.target.empty() ? nullptr : &weights, model.per_snapshot},
          report};
}

}  // namespace

Scratch::Scratch() : _folder(std::filesystem::temp_directory_path() / "temporank-test-XXXXXX") {
  if (world().root() && mkdtemp(_folder.data()) == nullptr)
    runtime::abort_job("cannot make a scratch folder");
  world().broadcast(_folder);
}

Scratch::~Scratch() {
  world().barrier();
  std::error_code error;
  if (world().root()) std::filesystem::remove_all(_folder, error);
}

std::string Scratch::write(const std::string& name, std::string_view content) const {
  world().barrier();
  if (world().root()) {
    std::filesystem::create_directories(std::filesystem::path(path(name)).parent_path());
    std::ofstream(path(name), std::ios::binary) << content;
  }
  world().barrier();
  return path(name);
}

std::string Scratch::read(const std::string& name) const {
  world().barrier();
  std::ostringstream content;
  content << std::ifstream(path(name), std::ios::binary).rdbuf();
  world().barrier();
  return content.str();
}

std::vector<std::string> Scratch::names() const {
  world().barrier();
  std::vector<std::string> found;
  for (const auto& entry : std::filesystem::directory_iterator(_folder))
    found.push_back(entry.path().filename());
  std::ranges::sort(found);
  world().barrier();
  return found;
}

std::string refusal(const std::function<void()>& work, Exit status) {
  try {
    work();
  } catch (const CollectiveError& error) {
    EXPECT_EQ(error.status(), status) << error.what();
    return error.what();
  }
  return {};
}

Lines lines_of(const input::Contacts& contacts) {
  const input::NodeMap node_map(world());
  const std::vector<std::string> labels = all_labels(contacts.labels);
  const std::vector<std::int64_t> starts = world().gather(world().sum_before(count_of(contacts.labels)));
  const auto label = [&](input::NodeId id) {
    return labels[starts[node_map.rank_of(id)] + node_map.index(id)];
  };
  Lines lines;
  for (const input::Batch& batch : contacts.batches) {
    for (std::size_t k = 0; k < batch.size(); ++k) {
      std::string line = fmt::format("{} {} {}", decimal_text(batch.time[k], one_second),
                                     label(batch.ends[2 * k]), label(batch.ends[2 * k + 1]));
      if (!batch.stop.empty()) line += " until " + decimal_text(batch.stop[k], one_second);
      if (batch.weight_of(k) != 1) line += fmt::format(" x {}", batch.weight_of(k));
      if (!batch.event.empty()) line += batch.event[k] > 0 ? " up" : " down";
      lines.push_back(line);
    }
  }
  lines = world().join(lines);
  std::ranges::sort(lines);
  return lines;
}

input::Contacts read_files(const std::vector<std::string>& paths, const input::ReadOptions& options,
                           std::string* warnings) {
  runtime::Report report(world(), runtime::Report::Level::silent);
  input::Contacts contacts =
      input::read_contacts(world(), input::find_inputs(world(), paths, report), options, report);
  if (warnings != nullptr) *warnings = spelled(fmt::format("{}", fmt::join(report.warnings(), "\n")));
  return contacts;
}

input::Contacts read_text(std::string_view text, const input::ReadOptions& options, std::string* warnings) {
  const Scratch folder;
  return read_files({folder.write("input", text)}, options, warnings);
}

input::ReadOptions by_position() {
  input::ReadOptions options;
  options.time = "1";
  options.source = "2";
  options.target = "3";
  return options;
}

Table small_table() {
  return {{0, "a", "b"}, {1, "a", "b"}, {1, "a", "c"}, {2, "b", "c"}};
}

Table trap_table() {
  return {{0, "a", "b", 90}, {0, "a", "d", 2},  {1, "b", "d", 1},
          {1, "a", "d", 90}, {2, "b", "c", 75}, {3, "b", "c", 75}};
}

std::vector<Model> web_models() {
  const Values few{{"a", 1}, {"n0", 0.5}, {"n1", 3}, {"n2", 1e-3}, {"n7", 1}};
  return {{0.5, true, 0.15, true},     {0.3, false, 0, true},         {0, true, 0, true, few},
          {0.6, true, 0.1, true, few}, {0.5, true, 0.05, false, few}, {0.5, false, 0.2, false, few}};
}

std::vector<Model> with_web_models(std::vector<Model> models) {
  for (const Model& model : web_models()) models.push_back(model);
  return models;
}

std::string options_for(const Model& model, const Scratch& folder) {
  std::string table;
  for (const auto& [label, weight] : model.target) table += fmt::format("{},{}\n", label, weight);
  return fmt::format("--time 1 --source 2 --target 3 --weight 4 --window 1 -q {} --teleport {}{}{}{}{}",
                     model.q, model.teleport, model.directed ? " --directed" : "",
                     model.jump ? " --dangling jump" : "", model.per_snapshot ? " --sojourn snapshot" : "",
                     table.empty() ? "" : " --teleport-to " + folder.write("targets", table));
}

Table random_table(std::uint64_t seed, int nodes, int rows, int snapshots, double heaviest) {
  std::mt19937_64 random(seed);
  Table table;
  for (int k = 0; k < rows; ++k) {
    const auto a = random() % nodes;
    const auto b = (a + 1 + random() % (nodes - 1)) % nodes;
    const auto snapshot = static_cast<std::int64_t>(random() % snapshots);
    table.push_back({k == 0 ? 0 : snapshot, fmt::format("n{}", a), fmt::format("n{}", b),
                     std::round(std::pow(heaviest, static_cast<double>(random() % 1001) / 1000))});
  }
  return table;
}

Table planted_traps_table(std::uint64_t seed, int nodes, int traps, double depth) {
  Table table = random_table(seed, nodes, 5 * nodes, 6);
  for (int k = 0; k < nodes; ++k)
    table.push_back({k % 6, fmt::format("n{}", k), fmt::format("n{}", (k + 1) % nodes)});
  std::mt19937_64 random(seed + 1);
  std::vector<std::string> hosts;
  hosts.reserve(nodes + traps);
  for (int k = 0; k < nodes; ++k) hosts.push_back(fmt::format("n{}", k));
  const auto swap = [&] { return std::round(depth * (1 + static_cast<double>(random() % 100) / 100)); };
  for (int trap = 0; trap < traps; ++trap) {
    const std::string host = hosts[random() % hosts.size()];
    const std::string pit = fmt::format("pit{}", trap);
    const std::int64_t t = 6 + 3 * trap;
    const auto kind = random() % 4;
    if (kind == 0) {
      table.push_back({t, host, pit, 1 / (depth * depth * depth * depth)});
    } else {
      table.insert(table.end(), {{t, host, pit, swap()}, {t + 1, host, pit, swap()}});
    }
    // A third node at one of the swaps makes the way in much wider than the way out, or the reverse.
    if (kind >= 2)
      table.push_back({t + static_cast<std::int64_t>(kind % 2), host,
                       fmt::format("n{}", random() % nodes) + (host[0] == 'n' ? "x" : ""), 3});
    for (auto k = random() % 3; k > 0; --k)
      table.push_back({t + 2, pit, fmt::format("{}.{}", pit, k), 1 + static_cast<double>(random() % 3)});
    hosts.push_back(pit);  // so that traps lie within traps
  }
  return table;
}

Table communities_table(std::uint64_t seed, int communities, int size, double bridge) {
  Table table;
  for (int c = 0; c < communities; ++c) {
    const auto label = [&](const std::string& name) { return fmt::format("c{}{}", c, name); };
    for (const Row& row : random_table(seed + c, size, 6 * size, 1))
      table.push_back({0, label(row.source), label(row.target), 1.0 + c % 3});
    for (int k = 1; k < size; ++k)
      table.push_back({0, label(fmt::format("n{}", k)), label(fmt::format("n{}", k / 2))});
    table.push_back({0, label("n0"), fmt::format("c{}n1", (c + 1) % communities), bridge});
  }
  return table;
}

Values closed_form(const Table& table, double q) {
  Values density;
  for (const Row& row : table) {
    density[row.source] += row.weight;
    density[row.target] += row.weight;
  }
  long double total = 0;
  for (auto& [label, s] : density) total += s /= -std::expm1(s * std::log(q));
  for (auto& [label, value] : density) value = static_cast<double>(value / total);
  return density;
}

scores::RankingOptions as_if_large() {
  scores::RankingOptions options;
  options.solve.direct_nodes = 0;
  return options;
}

std::string text_of(const Table& table) {
  std::string text;
  for (const Row& row : table)
    text += fmt::format("{} {} {} {}\n", row.snapshot, row.source, row.target, row.weight);
  return text;
}

Built::Built(const Table& table, const Model& model, network::NetworkOptions options, walk::MatrixForm form)
    : network(network_of(table, model, options, form, report)),
      steps(walk::build_steps(network, report)),
      walk(walk_of(network, steps, model, form, report)) {}

Values values_of(const Texts& labels, std::span<const double> own) {
  const std::vector<std::string> names = all_labels(labels);
  const std::vector<double> all = world().join(std::vector<double>(own.begin(), own.end()));
  Values values;
  for (std::size_t i = 0; i < names.size(); ++i) values[names[i]] = all.at(i);
  return values;
}

Values Built::values(std::span<const double> own) const {
  return values_of(network.nodes.labels, own);
}

Buffer<double> Built::own(const Values& values) const {
  Buffer<double> x(walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = values.at(std::string(network.nodes.labels[i]));
  return x;
}

scores::Ranking Built::rank(const scores::RankingOptions& options) {
  solve::Checkpoint unsaved(walk);
  return scores::rank_nodes({walk, options, unsaved, report});
}

scores::Ranking Built::analyse(const std::string& analysis) {
  return rank({{}, {analysis}});
}

scores::Ranking Built::rank(solve::Solver solver, std::int64_t max_cycles) {
  scores::RankingOptions options;
  options.solve.solver = solver;
  options.solve.max_cycles = max_cycles;
  return rank(options);
}

std::string Built::warnings() {
  return spelled(fmt::format("{}", fmt::join(report.warnings(), "\n")));
}

std::vector<std::map<std::string, std::string>> rows_of(const std::string& csv) {
  std::istringstream lines(csv);
  std::vector<std::string> names;
  std::vector<std::map<std::string, std::string>> rows;
  for (std::string line; std::getline(lines, line);) {
    std::istringstream cells(line);
    const bool is_header = names.empty();
    if (!is_header) rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) {
      if (is_header) names.push_back(cell);
      if (!is_header) rows.back().emplace(names.at(rows.back().size()), cell);
    }
  }
  return rows;
}

Values column_of(const std::string& csv, const std::string& name) {
  Values values;
  for (const auto& row : rows_of(csv)) values[row.at("node")] = std::strtod(row.at(name).c_str(), nullptr);
  return values;
}

Outcome run(const Scratch& folder, const std::string& line) {
  std::vector<std::string> arguments;
  std::istringstream words(line);
  for (std::string word; words >> word;)
    arguments.push_back(word[0] == '@' ? folder.path(word.substr(1)) : word);
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const Exit status = cli::run_command(world(), arguments);
  Outcome outcome{status, testing::internal::GetCapturedStdout(), testing::internal::GetCapturedStderr()};
  if (!world().root()) {
    EXPECT_EQ(outcome.out + outcome.err, "") << "only the root speaks";
  }
  world().broadcast(outcome.out);
  world().broadcast(outcome.err);
  return outcome;
}

}  // namespace temporank::test
