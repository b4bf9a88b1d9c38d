// A name may hold {window} and {q}, which stand for those values as the user typed them.
#include "temporank/cli/rank_outputs.hpp"

#include "temporank/cli/open_mpi.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::cli {
namespace {

/// Refuses a name that lacks the placeholder of a list, as its files would overwrite each other.
OutputNames names_for(const Command& command, const std::string& window, const std::string& q) {
  const bool several_windows = command.windows.size() > 1;
  const bool several_q = command.q.size() > 1;
  const auto fill = [&](const char* option, const std::string& given) {
    std::string name = given;
    const auto replace = [&](std::string_view placeholder, const std::string& value, bool several) {
      if (several && !name.empty() && name.find(placeholder) == std::string::npos)
        reject_together("{} '{}': with several values, put {} in the name, as in 'run-{}'", option, given,
                        placeholder, placeholder);
      for (std::size_t position = 0; (position = name.find(placeholder, position)) != std::string::npos;)
        name.replace(position, placeholder.size(), value);
    };
    replace("{window}", window, several_windows);
    replace("{q}", q, several_q);
    return name;
  };
  const std::string default_name =
      fmt::format("temporank{}{}.h5", several_windows ? "-{window}" : "", several_q ? "-q{q}" : "");
  return {fill("-o", command.output.empty() ? default_name : command.output), fill("--csv", command.csv),
          fill("--effective", command.effective_file), fill("--checkpoint", command.checkpoint),
          fill("--parquet", command.parquet)};
}

}  // namespace

OutputFiles::OutputFiles(const parallel::Comm& comm, const OutputNames& names) : result(comm, names.result) {
  if (!names.csv.empty()) csv.emplace(comm, names.csv);
  if (!names.effective.empty()) effective.emplace(comm, names.effective);
  if (!names.checkpoint.empty()) checkpoint.emplace(comm, names.checkpoint);
  if (!names.parquet.empty()) {
    comm.on_root([&] { input::require_parquet(names.parquet); });
    parquet.emplace(comm, names.parquet);
  }
}

std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Command& command,
                                      const std::vector<std::string>& inputs) {
  std::vector<OutputNames> names;
  std::vector<std::string> all;
  std::vector<std::string> through_mpi;
  for (const std::string& window : command.windows) {
    for (const std::string& q : command.q_texts) {
      const OutputNames& one = names.emplace_back(names_for(command, window, q));
      all.insert(all.end(), {one.result, one.csv, one.effective, one.checkpoint, one.parquet});
      through_mpi.push_back(one.result);
      if (!one.checkpoint.empty()) through_mpi.push_back(one.checkpoint);
    }
  }
  if (std::ranges::count(all, "-") > 1)
    reject_together("only one output can go to standard output; name a file for the other");
  storage::require_distinct(comm, all, inputs);
  choose_file_locking(through_mpi);
  std::deque<OutputFiles> outputs;
  for (const OutputNames& one : names) outputs.emplace_back(comm, one);
  return outputs;
}

}  // namespace temporank::cli
