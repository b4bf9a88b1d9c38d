// The files behind the names that a user gave.
#pragma once

#include <string>
#include <vector>

#include "temporank/runtime/report.hpp"

namespace temporank::bytes {

struct Input {
  enum class Kind {
    plain,    // any rank may read any part
    encoded,  // one rank reads it from its start
    pipe,     // the root reads it, once
  };
  std::string path;
  Kind kind;
  std::int64_t size;
  std::string signature;  // The first 16 bytes, by which formats know their files. A pipe has none.
};

/// Lists folders, in natural order (part-2 before part-10), and refuses what cannot be read. Collective.
std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report);

}  // namespace temporank::bytes
