#include "continuous/ode/integrate/vector_kernels.hpp"

#include <nvector/nvector_serial.h>

#include <array>
#include <cmath>
#include <cstring>

namespace tandem {
namespace {

using Lanes = double __attribute__((vector_size(2 * sizeof(double))));

Lanes load_lanes(const double* from) {
  Lanes lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

/// result = the sum of factors[k] * vectors[k]. The result may be one of the vectors.
template <int count>
void combine(const double* factors, const N_Vector* vectors, N_Vector result) {
  std::array<const double*, count> from{};
  std::array<double, count> by{};
  for (int k = 0; k < count; ++k) {
    from[k] = NV_DATA_S(vectors[k]);
    by[k] = factors[k];
  }
  double* const to = NV_DATA_S(result);
  const sunindextype size = NV_LENGTH_S(result);
  sunindextype i = 0;
  for (; i + 4 <= size; i += 4) {
    std::array<Lanes, 2> sum{by[0] * load_lanes(from[0] + i), by[0] * load_lanes(from[0] + i + 2)};
#pragma GCC unroll 6
    for (int k = 1; k < count; ++k) {
      sum[0] += by[k] * load_lanes(from[k] + i);
      sum[1] += by[k] * load_lanes(from[k] + i + 2);
    }
    std::memcpy(to + i, sum.data(), sizeof(Lanes));
    std::memcpy(to + i + 2, &sum[1], sizeof(Lanes));
  }
  for (; i < size; ++i) {
    double sum = by[0] * from[0][i];
    for (int k = 1; k < count; ++k) {
      sum += by[k] * from[k][i];
    }
    to[i] = sum;
  }
}

void scale_vector(double factor, N_Vector x, N_Vector result) {
  combine<1>(&factor, &x, result);
}

void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector result) {
  combine<2>(std::array{a, b}.data(), std::array{x, y}.data(), result);
}

int linear_combination(int count, double* factors, N_Vector* vectors, N_Vector result) {
  constexpr std::array kernels{combine<1>, combine<2>, combine<3>,
                               combine<4>, combine<5>, combine<6>};
  if (count < 1 || count > static_cast<int>(kernels.size())) {
    return N_VLinearCombination_Serial(count, factors, vectors, result);
  }
  kernels[count - 1](factors, vectors, result);
  return 0;
}

double weighted_norm(N_Vector vector, N_Vector weights) {
  const double* x = NV_DATA_S(vector);
  const double* w = NV_DATA_S(weights);
  const sunindextype size = NV_LENGTH_S(vector);
  Lanes even{};
  Lanes odd{};
  sunindextype i = 0;
  for (; i + 4 <= size; i += 4) {
    const Lanes first = load_lanes(x + i) * load_lanes(w + i);
    const Lanes second = load_lanes(x + i + 2) * load_lanes(w + i + 2);
    even += first * first;
    odd += second * second;
  }
  double sum = (even[0] + even[1]) + (odd[0] + odd[1]);
  for (; i < size; ++i) {
    sum += (x[i] * w[i]) * (x[i] * w[i]);
  }
  return std::sqrt(sum / static_cast<double>(size));
}

}  // namespace

void install_vector_kernels(N_Vector vector) {
  vector->ops->nvscale = scale_vector;
  vector->ops->nvlinearsum = linear_sum;
  vector->ops->nvlinearcombination = linear_combination;
  vector->ops->nvwrmsnorm = weighted_norm;
}

}  // namespace tandem
