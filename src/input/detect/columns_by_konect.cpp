// The part of the column detection that knows the files of the KONECT network collection.
//
// Such a file starts with a comment like "% sym positive". Its first word is sym, asym or bip, for an
// undirected, directed or bipartite network, and the next describes the weights. The rows are "source target
// weight time".
#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {

void choose_by_konect(ColumnChoice& choice) {
  const std::string comment = lower_case(choice.sample.first_comment);
  const std::size_t start = std::min(comment.find_first_not_of("% \t"), comment.size());
  const std::string format = comment.substr(start, comment.find_first_of(" \t", start) - start);
  if (!comment.starts_with('%') || (format != "sym" && format != "asym" && format != "bip")) return;
  const auto declares = [&](std::string_view word) { return comment.find(word) != std::string::npos; };
  const std::size_t width = choice.sample.width;

  choice.is_konect = true;
  choice.layout.bipartite = format == "bip";
  choice.layout.declared_directed = format == "asym";
  if (!choice.source && !choice.target) {
    choice.source = 0;
    choice.target = 1;
  }

  if (choice.lacks_time()) {
    // An unweighted file may leave the weights out, so that the times come third.
    if (width == 3 && declares("unweighted") && !choice.is_taken(2)) {
      choice.time = 2;
    } else if (width < 4) {
      reject("this KONECT file has no fourth column of times; pass --time if another column holds them");
    } else {
      choice.time = 3;
    }
  }

  // The third column holds weights, except in a dynamic network, where +1 adds a link and -1 removes it.
  if (width < 3 || choice.is_taken(2) || !choice.options.weight.empty()) return;
  if (declares("dynamic") && !choice.options.has_no_times()) {
    if (!choice.layout.event && !choice.end && !choice.layout.duration) choice.layout.event = 2;
  } else {
    choice.layout.weight = 2;
  }
}

}  // namespace temporank::input
