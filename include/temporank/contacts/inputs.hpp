// The files behind the names that a user gave.
#pragma once

#include <string>
#include <vector>

#include "temporank/parallel/report.hpp"

namespace temporank {

struct Input {
  enum class Kind {
    plain,    // any rank may read any part
    encoded,  // one rank reads it from its start
    pipe,     // the root reads it, once
    hdf5
  };
  std::string path;
  Kind kind;
  std::int64_t size;
};

/// Lists folders, in natural order (part-2 before part-10), and refuses what cannot be read. Collective.
std::vector<Input> find_inputs(const Comm& comm, const std::vector<std::string>& names, Report& report);

}  // namespace temporank
