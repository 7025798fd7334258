// The solver of algebraic loops, and the detector of Zeno behaviour.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <random>

#include "base/algebraic_loop.hpp"
#include "base/zeno_detector.hpp"

namespace tandem {
namespace {

using Values = std::vector<double>;

/// Solves x = g(x) from zero, with every value as an unknown.
std::optional<Values> fixed_point(std::size_t size, const std::function<Values(const Values&)>& g) {
  AlgebraicLoop loop;
  loop.start(std::vector<AlgebraicLoop::Variable>(size, {0, 1e-6, true}));
  Values x(size);
  do {
    for (std::size_t i = 0; i < size; ++i) {
      x[i] = loop.trial(i);
    }
  } while (loop.take(g(x)));
  return loop.is_solved() ? std::optional(x) : std::nullopt;
}

TEST(AlgebraicLoop, RandomLinearLoopsOfAnyGainAreSolved) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> entry(-3, 3);
  for (int trial = 0; trial < 200; ++trial) {
    // g(x) = s + A (x - s) has the solution s.
    const std::size_t n = 1 + random() % 4;
    Values a(n * n);
    Values solution(n);
    std::ranges::generate(a, [&] { return entry(random); });
    std::ranges::generate(solution, [&] { return entry(random); });
    const std::optional<Values> x = fixed_point(n, [&](const Values& guess) {
      Values g = solution;
      for (std::size_t i = 0; i < n * n; ++i) {
        g[i / n] += a[i] * (guess[i % n] - solution[i % n]);
      }
      return g;
    });
    ASSERT_TRUE(x) << trial;
    for (std::size_t i = 0; i < n; ++i) {
      ASSERT_NEAR((*x)[i], solution[i], 1e-10) << trial;
    }
  }
}

TEST(AlgebraicLoop, AResistorAndADiodeFindTheOperatingPointThatBisectionDoes) {
  const auto current = [](double v) { return 1e-12 * (std::exp(v / 0.026) - 1); };
  for (const double supply : {-5.0, 0.3, 5.0, 24.0, 400.0}) {
    double low = -10;
    for (double width = 11; width > 1e-16; width /= 2) {
      low += supply - 1000 * current(low + width) > low + width ? width : 0;
    }
    const std::optional<Values> x = fixed_point(2, [&](const Values& g) {
      return Values{supply - 1000 * g[1], current(g[0])};
    });
    ASSERT_TRUE(x) << supply;
    EXPECT_NEAR((*x)[0], low, 1e-10) << supply;
  }
}

TEST(AlgebraicLoop, ALoopWithNoSolutionIsNotCalledSolved) {
  EXPECT_FALSE(fixed_point(1, [](const Values& x) { return Values{x[0] + 1}; }));
  EXPECT_FALSE(fixed_point(1, [](const Values& x) { return Values{x[0] * x[0] + 1}; }));
  EXPECT_FALSE(fixed_point(1, [](const Values& x) { return Values{x[0] > 0 ? -1.0 : 1.0}; }));
}

TEST(ZenoDetector, ConvergingAndChatteringEventsAreZenoButFastPeriodicOnesAreNot) {
  const auto is_zeno = [](const std::function<Ticks(int)>& gap) {
    ZenoDetector detector;
    Ticks time = 0;
    for (int i = 0; i < 10'000; ++i) {
      if (detector.add(time += gap(i))) {
        return true;
      }
    }
    return false;
  };
  EXPECT_TRUE(is_zeno([](int i) { return Ticks{1} << std::max(0, 36 - i); }));
  EXPECT_TRUE(is_zeno([](int) { return 3; }));
  EXPECT_FALSE(is_zeno([](int i) { return i < 2 ? 100'000'000'000 : 500; }));
}

}  // namespace
}  // namespace tandem
