#include "temporank/cli/process.hpp"
#include "temporank/cli/program.hpp"

namespace {

/// The loader calls this before it initialises any library. Only a program can have such an entry.
[[gnu::used,
  gnu::section(".preinit_array")]] void (*const before_libraries)() = temporank::cli::hide_processors;

}  // namespace

int main(int argc, char** argv) {
  temporank::cli::restore_processors();
  return temporank::cli::run_program(argc, argv);
}
