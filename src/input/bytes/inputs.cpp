// Lists folders, and classifies each file by its first bytes.
#include "temporank/input/bytes/inputs.hpp"

#include <fmt/ranges.h>
#include <set>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <numeric>
#include <queue>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/bytes/unpacker.hpp"

namespace temporank::input {
namespace {

namespace fs = std::filesystem;

/// How many of its first bytes an `Input` keeps.
constexpr std::size_t kept_bytes = 32;

/// A sort key under which the numbers in names compare by value, because each is padded with zeros to 20
/// digits. The name itself is appended, to order names such as part-1 and part-01.
std::string natural_key(const std::string& name) {
  std::string key;
  for (std::size_t k = 0; k < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", k), name.size()) - k;
    if (digits > 0 && digits < 20) key.append(20 - digits, '0');
    key.append(name, k, std::max<std::size_t>(digits, 1));
    k += std::max<std::size_t>(digits, 1);
  }
  return key + '\0' + name;
}

/// Appends the files in and below `folder` to `paths`, and the names of companion files to `skipped`.
/// Symbolic links are followed, so `depth` is limited in case they form a loop.
void list_folder(const fs::path& folder, int depth, std::vector<std::string>& paths,
                 std::vector<std::string>& skipped) {
  std::error_code error;
  std::vector<std::pair<std::string, fs::path>> entries;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    entries.emplace_back(natural_key(entry->path().filename().string()), entry->path());
  }
  if (error || depth > 32)
    reject("cannot list '{}': {}", folder.string(), error ? error.message() : "too deep");
  std::sort(entries.begin(), entries.end());
  for (const auto& [key, path] : entries) {
    // A partition such as site=index.html is data, whatever its name looks like.
    const std::string name = path.filename().string();
    const bool is_folder = fs::is_directory(path, error);
    if (is_companion(name) && !(is_folder && name.find('=') != std::string::npos)) {
      skipped.push_back(printable(name));
    } else if (is_folder) {
      list_folder(path, depth + 1, paths, skipped);
    } else {
      paths.push_back(path.string());
    }
  }
}

/// Looks at the first text of a packed file. Damage is left for the reader to report, in the order of the
/// input.
void look_inside(Input& input) {
  try {
    Unpacker unpacker(open_file(input.path), "");
    Stream* text = unpacker.next();
    // Node tables can be large, and are skipped only within an archive.
    while (text != nullptr && text->name() != input.path && input.is_node_table(text->name()))
      text = unpacker.next();
    if (text == nullptr) return;
    input.text_name = text->name();
    input.text_start = text->fill(kept_bytes).substr(0, kept_bytes);
  } catch (const Failure&) {
    input.text_start.clear();
  }
}

/// Takes out the files that belong to a WebGraph graph X in the list: its offsets, tables and statistics,
/// which its reader finds by itself or does not need, and the same links transposed (X-t) or packed harder
/// (X-hc).
void drop_webgraph_companions(std::vector<Input>& inputs, std::vector<std::string>& skipped) {
  std::set<std::string, std::less<>> graphs;
  std::set<std::string, std::less<>> with_edges;  // Their vertices belong to those edges too.
  for (const Input& input : inputs) {
    if (const std::string base = webgraph_basename(input.path); !base.empty())
      graphs.insert(base + (input.has_properties ? "" : "-txt"));
    if (const std::size_t at = input.path.rfind("-edges"); at != std::string::npos)
      with_edges.insert(input.path.substr(0, at));
  }
  const auto has_graph = [&](std::string_view base) {
    return graphs.contains(base) || graphs.contains(std::string(base) + "-txt");
  };
  const auto is_form_of_another = [&](std::string_view base) {
    return std::ranges::any_of(std::array{"-t", "-hc", "-hc-t"}, [&](std::string_view form) {
      return base.ends_with(form) && has_graph(base.substr(0, base.size() - form.size()));
    });
  };
  constexpr std::array<std::string_view, 19> endings{
      ".properties", ".offsets",  ".obl",      ".urls",     ".ids",      ".stats", ".md5sums",
      ".ef",         ".iepm",     ".fcl",      ".dcf",      ".lmap",     ".map",   ".smph",
      ".scc",        ".sccsizes", ".sccdistr", ".indegree", ".outdegree"};
  std::erase_if(inputs, [&](const Input& input) {
    const std::string_view name = without_compression_suffix(input.path);
    const std::string_view base = name.substr(0, name.rfind('.'));
    if (webgraph_basename(name).empty()) {
      for (const std::string_view table : {"-vertices", "-ranks"}) {
        const std::string_view owner = name.substr(0, name.rfind(table));
        if (owner != name && has_graph(owner) && !with_edges.contains(owner)) return true;
      }
      return std::ranges::count(endings, name.substr(base.size())) > 0 &&
             (has_graph(base) || is_form_of_another(base));
    }
    // In a folder, a graph in ASCII beside the same one in BV form is a copy.
    const bool is_copy =
        is_form_of_another(base) || (!input.folder.empty() && !input.has_properties && graphs.contains(base));
    if (is_copy) skipped.push_back(printable(fs::path(input.path).filename().string()));
    return is_copy;
  });
}

bool is_pipe(const std::string& path) {
  std::error_code error;
  return path == "-" || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd/") ||
         fs::is_other(path, error);
}

/// Lists the inputs, on one rank, without opening any. Only pipes get their kind, as another host may not see
/// them.
std::vector<Input> list_inputs(const std::vector<std::string>& names, std::vector<std::string>& skipped) {
  if (names.empty()) reject("no input: name a file, a folder, or - for standard input");
  std::vector<Input> inputs;
  for (std::size_t k = 0; k < names.size(); ++k) {
    std::error_code error;
    const bool is_folder = fs::is_directory(names[k], error);
    std::vector<std::string> paths;
    if (is_folder) {
      list_folder(names[k], 0, paths, skipped);
    } else {
      paths.push_back(names[k]);
    }
    if (paths.empty()) reject("the folder '{}' holds no data file", names[k]);
    for (const std::string& path : paths) {
      Input& input = inputs.emplace_back(Input{path, is_pipe(path) ? Input::Kind::pipe : Input::Kind::plain});
      input.argument = k;
      if (is_folder) input.folder = names[k];
    }
  }
  return inputs;
}

/// Puts one member of the inputs of all ranks into `all`. Collective.
template <class T>
void join_member(const parallel::Comm& comm, const std::vector<Input>& own, T Input::*member,
                 std::vector<Input>& all) {
  using Sent = std::conditional_t<std::is_same_v<T, bool>, char, T>;
  std::vector<Sent> values;
  values.reserve(own.size());
  for (const Input& input : own) values.push_back(static_cast<Sent>(input.*member));
  values = comm.join(values);
  all.resize(values.size());
  for (std::size_t k = 0; k < all.size(); ++k) all[k].*member = static_cast<T>(values[k]);
}

/// Returns the inputs of all ranks, in rank order. Collective.
std::vector<Input> join_inputs(const parallel::Comm& comm, const std::vector<Input>& own) {
  std::vector<Input> all;
  for (const auto member :
       {&Input::path, &Input::folder, &Input::signature, &Input::text_name, &Input::text_start})
    join_member(comm, own, member, all);
  join_member(comm, own, &Input::kind, all);
  join_member(comm, own, &Input::size, all);
  join_member(comm, own, &Input::argument, all);
  join_member(comm, own, &Input::has_properties, all);
  return all;
}

/// Returns the rank that reads each input that cannot be split. The largest go first, each to the rank with
/// the fewest bytes so far, which is within 4/3 of the best balance (Graham, 1969).
std::vector<int> assign_whole_inputs(int ranks, const std::vector<Input>& inputs) {
  std::vector<std::size_t> order(inputs.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::stable_sort(order, std::greater<>(), [&](std::size_t k) { return inputs[k].size; });
  using Load = std::pair<std::int64_t, int>;  // the bytes of a rank so far, and that rank
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int rank = 0; rank < ranks; ++rank)
    loads.emplace(rank == 0 ? std::ranges::count(inputs, Input::Kind::pipe, &Input::kind) : 0, rank);
  std::vector<int> readers(inputs.size(), 0);
  for (const std::size_t k : order) {
    if (inputs[k].kind != Input::Kind::encoded) continue;
    const auto [load, reader] = loads.top();
    loads.pop();
    loads.emplace(load + inputs[k].size + 1, reader);
    readers[k] = reader;
  }
  return readers;
}

}  // namespace

bool Input::is_node_table(std::string_view name) const {
  // A path may hold both words, as vertices-and-edges/edges.txt does. The later one then counts.
  const std::string below =
      lower_case(name.substr(std::min(name.size(), folder.empty() ? path.rfind('/') + 1 : folder.size())));
  const std::size_t vertices = below.rfind("vertices");
  return vertices != std::string::npos && below.find("edges", vertices) == std::string::npos;
}

std::string_view without_compression_suffix(std::string_view name) {
  for (const std::string_view suffix : {".gz", ".bz2", ".xz", ".zst", ".lz4"}) {
    if (name.ends_with(suffix)) return name.substr(0, name.size() - suffix.size());
  }
  return name;
}

std::string webgraph_basename(std::string_view name) {
  name = without_compression_suffix(name);
  return std::string(
      name.ends_with(".graph") || name.ends_with(".graph-txt") ? name.substr(0, name.rfind('.')) : "");
}

bool naturally_before(const std::string& a, const std::string& b) {
  return natural_key(a) < natural_key(b);
}

Input classify(const std::string& path) {
  if (is_pipe(path)) return {path, Input::Kind::pipe};
  std::error_code error;
  const auto file = open_file(path);
  const std::string_view start = file->fill(signature_bytes);
  Input input{path, needs_decoding(start) ? Input::Kind::encoded : Input::Kind::plain,
              static_cast<std::int64_t>(fs::file_size(path, error))};
  input.text_start = input.signature = start.substr(0, kept_bytes);
  input.text_name = path;
  input.has_properties =
      path.ends_with(".graph") && fs::exists(webgraph_basename(path) + ".properties", error);
  if (input.kind == Input::Kind::encoded && !input.has_properties) look_inside(input);
  return input;
}

std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report) {
  std::vector<Input> inputs;
  std::vector<std::string> skipped;
  comm.on_root([&] { inputs = list_inputs(names, skipped); });
  inputs = join_inputs(comm, inputs);
  constexpr std::size_t least_share = 16;
  const std::size_t share = std::max(least_share, inputs.size() / static_cast<std::size_t>(comm.size()) + 1);
  const std::size_t first = share * static_cast<std::size_t>(comm.rank());
  std::vector<Input> own;
  comm.agree([&] {
    for (std::size_t k = first; k < std::min(first + share, inputs.size()); ++k) {
      Input& input =
          own.emplace_back(inputs[k].kind == Input::Kind::pipe ? inputs[k] : classify(inputs[k].path));
      input.argument = inputs[k].argument;
      input.folder = inputs[k].folder;
    }
  });
  inputs = join_inputs(comm, own);
  drop_webgraph_companions(inputs, skipped);
  if (!skipped.empty())
    report.note("passed over: {}", printable(fmt::format("{}", fmt::join(skipped, ", ")), 200));
  return inputs;
}

std::vector<InputPart> assign_parts(const parallel::Comm& comm, const std::vector<Input>& inputs) {
  std::int64_t plain_bytes = 0;
  for (const Input& input : inputs) plain_bytes += input.kind == Input::Kind::plain ? input.size : 0;
  const std::int64_t begin = comm.share_start(plain_bytes, comm.rank());
  const std::int64_t end = comm.share_start(plain_bytes, comm.rank() + 1);
  const std::vector<int> readers = assign_whole_inputs(comm.size(), inputs);
  std::vector<InputPart> parts;
  std::int64_t start = 0;  // of input k, among the bytes of all plain files
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Input& input = inputs[k];
    if (input.kind == Input::Kind::plain) {
      const InputPart part{k, std::max<std::int64_t>(begin - start, 0), std::min(end - start, input.size)};
      if (part.begin < part.end) parts.push_back(part);
      start += input.size;
    } else if (readers[k] == comm.rank()) {
      parts.push_back({k});
    }
  }
  return parts;
}

}  // namespace temporank::input
