// Lays out the tables that the commands print on standard output.
#pragma once

#include "temporank/scores/ranking.hpp"
#include "temporank/study/inspection.hpp"

namespace temporank::cli {

/// The `count` best nodes, with their main scores and the one that orders them. Collective.
std::string top_table(const scores::NamedScores& scores, const std::string& sort_by, std::size_t count);

/// The facts, the first rows, the statistics of each window, and the suggested one.
std::string inspection_text(const study::Inspection& found);

}  // namespace temporank::cli
