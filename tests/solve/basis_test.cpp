#include "temporank/solve/basis.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Basis, CoordinatesGiveTheVectorBackAndKeepItsLength) {
  const std::size_t size = world().rank() == 1 ? 0 : 1003;
  Basis basis(world());
  for (int k = 1; k <= 5; ++k) {
    Buffer<float> vector(size);
    for (std::size_t i = 0; i < size; ++i) vector[i] = static_cast<float>(2 + std::sin(k * (i + 1)));
    const Buffer<double> given(vector.begin(), vector.end());
    const std::vector<double> coordinates = basis.extend(vector);
    Buffer<double> found(size, 0.0);
    basis.combine(coordinates, 1, found);
    EXPECT_LT(distance(world(), found, given), 1e-6 * one_norm(world(), given));
    EXPECT_NEAR(two_norm(Comm(MPI_COMM_SELF), coordinates) / two_norm(world(), given), 1, 1e-5);
  }
}

}  // namespace
}  // namespace temporank::test
