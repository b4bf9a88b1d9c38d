// The first stages of `auto` on a large network, whose cycles wait for memory and messages, not arithmetic.
//
// It is restarted GMRES in single precision, with the density and its probe in the same passes. Each stage's
// residual is measured in double precision, so only speed rests on it; what it leaves goes to PETSc's GMRES.
#pragma once

#include "temporank/solve/refinement.hpp"

namespace temporank {

class Sprint {
 public:
  struct Goal {
    Refinement* refinement;
    double target;  // of its residual
  };

  /// False for a small network, one that single precision cannot hold, and if the user tunes PETSc's GMRES.
  /// Collective, like the rest.
  static bool suits(const Walk& walk);
  /// `density` is the current guess of v(1).
  Sprint(const Walk& walk, const Buffer<double>& density);

  /// One stage toward one or two goals. False, perhaps without it, if a stronger method should take over.
  bool step(const std::vector<Goal>& goals) const;

 private:
  template <std::size_t Count>
  bool step_together(const std::vector<Goal>& goals) const;

  const Walk& _walk;
  const Buffer<double>& _density;
  Buffer<double> _scale;  // the preconditioner
  int _restart;
};

}  // namespace temporank
