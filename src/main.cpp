#include "temporank/cli/program.hpp"

int main(int argc, char** argv) {
  return temporank::cli::run_program(argc, argv);
}
