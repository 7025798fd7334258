// What the tests of an `ode`'s events start from, and how they judge the outcome.
#pragma once

#include <gtest/gtest.h>

#include <array>

#include "tests/continuous/ode_driver.hpp"
#include "tests/support/errors.hpp"

namespace tandem {

using Times = std::vector<Ticks>;

inline const std::string ramp = "states.x = 0\nderivatives.x = '1'\n";
inline const std::array<std::string, 4> solvers{"", "solver = 'qss1'\nquantum = 0.01\n",
                                                "solver = 'qss2'\nquantum = 0.01\n",
                                                "solver = 'qss3'\nquantum = 0.01\n"};

inline void expect_times(OdeDriver& plant, const std::string& event,
                         const std::vector<double>& expected, double tolerance) {
  const Times& times = plant.fired[event];
  ASSERT_EQ(times.size(), expected.size()) << event;
  for (std::size_t i = 0; i < times.size(); ++i) {
    ASSERT_NEAR(plant.seconds(times[i]), expected[i], tolerance) << event << " " << i;
  }
}

inline testing::AssertionResult run_fails(OdeDriver& plant,
                                          std::initializer_list<std::string_view> words) {
  return fails_with<RunError>([&] { plant.run(); }, words);
}

}  // namespace tandem
