#include "temporank/solve/basis.hpp"

#include <cmath>
#include <numeric>

#include "temporank/parallel/vectorise.hpp"

namespace temporank {
namespace {

using Vectors = std::span<const Buffer<float>>;

/// Short parts of all vectors in turn: the part of the one they meet stays in the first-level cache, and the
/// next parts arrive meanwhile.
template <class Work>
void for_each_part(Vectors vectors, Work work) {
  constexpr std::size_t part = 256;
  constexpr std::size_t line = 16;
  const std::size_t size = vectors.empty() ? 0 : vectors[0].size();
  for (std::size_t begin = 0; begin < size; begin += part) {
    const std::size_t end = std::min(size, begin + part);
    for (std::size_t k = 0; k < vectors.size(); ++k) {
      for (std::size_t i = end; i < std::min(size, end + part); i += line) __builtin_prefetch(&vectors[k][i]);
      work(k, begin, end);
    }
  }
}

/// Spelled out in vectors, as GCC makes slow code of the plain loop.
float dot(const float* a, const float* b, std::size_t begin, std::size_t end) {
  using Floats [[gnu::vector_size(16), gnu::aligned(4), gnu::may_alias]] = float;
  Floats sums[4] = {};  // std::array would drop the attributes
  for (; begin + 16 <= end; begin += 16) {
    for (std::size_t k = 0; k < 4; ++k)
      sums[k] +=
          reinterpret_cast<const Floats*>(a + begin)[k] * reinterpret_cast<const Floats*>(b + begin)[k];
  }
  const Floats lanes = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  float sum = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
  for (; begin < end; ++begin) sum += a[begin] * b[begin];
  return sum;
}

/// This rank's part of each vector's product with `a`, and then of each one's with `b`.
TEMPORANK_VECTORISED void project(Vectors vectors, const float* a, const float* b, double* products) {
  for_each_part(vectors, [&](std::size_t k, std::size_t begin, std::size_t end) {
    products[k] += dot(vectors[k].data(), a, begin, end);
    products[vectors.size() + k] += dot(vectors[k].data(), b, begin, end);
  });
}

template <class Real>
void add_multiples(Vectors vectors, const double* coordinates, double factor, Real* x) {
  for_each_part(vectors, [&](std::size_t k, std::size_t begin, std::size_t end) {
    const auto multiple = static_cast<Real>(factor * coordinates[k]);
    const float* vector = vectors[k].data();
    for (std::size_t i = begin; i < end; ++i) x[i] += multiple * vector[i];
  });
}

/// Returns this rank's part of the squared length of what is left.
TEMPORANK_VECTORISED double subtract(Vectors vectors, const double* coordinates, Buffer<float>& x) {
  add_multiples(vectors, coordinates, -1, x.data());
  double squares = 0;
  for_each_part({&x, 1}, [&](std::size_t /*k*/, std::size_t begin, std::size_t end) {
    squares += dot(x.data(), x.data(), begin, end);
  });
  return squares;
}

}  // namespace

std::vector<double> Basis::extend(Buffer<float> vector) {
  const std::size_t count = _vectors.size();
  std::vector<double> coordinates(2 * count, 0.0);
  if (count > 0) {
    project(_vectors, vector.data(), last().data(), coordinates.data());
    _comm.reduce(std::span(coordinates), MPI_SUM);
    _overlaps.emplace_back(coordinates.begin() + count_of(_vectors), coordinates.end() - 1);
    coordinates.resize(count);
    for (std::size_t k = 0; k < count; ++k)
      coordinates[k] -=
          std::inner_product(_overlaps[k].begin(), _overlaps[k].end(), coordinates.begin(), 0.0);
  }
  const double length = std::sqrt(_comm.sum(subtract(_vectors, coordinates.data(), vector)));
  for (float& value : vector) value *= static_cast<float>(length > 1e-15 ? 1 / length : 0);
  _vectors.push_back(std::move(vector));
  coordinates.push_back(length);
  return coordinates;
}

void Basis::combine(const std::vector<double>& coordinates, double factor, Buffer<double>& x) const {
  add_multiples(Vectors(_vectors).first(coordinates.size()), coordinates.data(), factor, x.data());
}

}  // namespace temporank
