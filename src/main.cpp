#include "temporank/cli/program.hpp"

int main(int argc, char** argv) {
  return temporank::run_program(argc, argv);
}
