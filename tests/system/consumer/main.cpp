// A separate program, built against an installed copy.
#include <iostream>
#include <sstream>
#include <temporank/temporank.hpp>

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    std::vector<temporank::Contact> contacts;
    if (rank == 0) contacts = {{0, "a", "b"}, {60, "a", "b"}, {70, "a", "c"}, {120, "b", "c"}};
    const temporank::TempoRank ranked(MPI_COMM_WORLD, contacts, {.window = 60, .q = 0.5});
    PetscInt nodes = 0;
    PetscCall(MatGetSize(ranked.cycle_matrix(), &nodes, nullptr));
    std::ostringstream lines;  // They are written at once, so that those of two ranks do not mix.
    for (std::size_t i = 0; i < ranked.size(); ++i) {
      lines << ranked.label(i) << " of " << nodes << ": " << ranked.scores()[i] << '\n';
    }
    std::cout << lines.str();
  }
  return PetscFinalize();
}
