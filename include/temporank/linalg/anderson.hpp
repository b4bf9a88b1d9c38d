// Anderson's method, which speeds up a fixed-point iteration z <- z + c(z).
//
// It remembers how the last few steps altered the change c. Of all combinations of those steps it takes the
// one that would leave the least c in the 2-norm, if c were linear, and goes on from there. For a linear c
// that is GMRES with a short memory. Like that, it can stagnate, so it starts afresh when c has stopped
// falling. It needs only differences of z, so z may be the logarithm of a number
// that no double holds, and the differences are kept in single precision. PETSc's `SNESANDERSON` allows
// neither.
#pragma once

#include <deque>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

class Anderson {
 public:
  /// The number of steps that it remembers. Each takes 8 bytes for each entry of z.
  static constexpr std::size_t depth = 10;

  /// `reach` is where the value of that name starts.
  Anderson(const parallel::Comm& comm, double reach) : _comm(comm), _reach(reach) {}

  /// Takes this rank's part of c(z), and returns the step to add to z. Collective.
  const Buffer<double>& step(Buffer<double> change);
  /// Forgets the earlier steps, so that the next is c(z) itself.
  void restart();
  /// How far the steps so far would have moved an entry whose c is always 1. If they have multiplied each
  /// mode of a linear c by 1 - m s(m), where -m is the mode's eigenvalue, this is s(0).
  double reach() const { return _reach; }

 private:
  /// What one step did to c, to z + c, and to `reach`.
  struct Difference {
    Buffer<float> change;
    Buffer<float> image;
    double reach;
    std::vector<double> products;  // of `change` with that of each later difference, itself first
  };

  void remember(const Buffer<double>& change);
  std::vector<double> weights(const Buffer<double>& change);

  parallel::Comm _comm;
  std::deque<Difference> _history;  // the oldest first
  bool _has_last = false;
  double _length = 0;     // the 2-norm of c when it had last fallen clearly, or at the last fresh start
  std::size_t _idle = 0;  // the steps since then
  Buffer<double> _last_change;
  Buffer<double> _last_step;
  double _last_reach = 0;
  double _reach;
};

}  // namespace temporank::linalg
