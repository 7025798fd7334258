#include "formal/hybrid/horizon.hpp"

#include <fmt/core.h>

#include <set>

#include "model/expression/interval.hpp"
#include "model/machine/guard.hpp"

namespace tandem::hybrid {
namespace {

/// No run lasts longer.
constexpr double latest_horizon = 1e18;

void collect_time_bounds(const Expression& expression, std::set<double>& bounds) {
  const std::vector<Expression>& sides = expression.operands;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (!is_comparison(expression.op)) {
      collect_time_bounds(sides[i], bounds);
    } else if (sides[i] == Expression::name("t") && names_in(sides[1 - i]).empty()) {
      const double bound = evaluate(sides[1 - i], {});
      if (bound >= 0 && bound < latest_horizon) {
        bounds.insert(bound);
      }
    }
  }
}

}  // namespace

std::optional<Duration> horizon_of(const Property& claim) {
  std::set<double> bounds;
  if (claim.form == Property::Form::always) {
    collect_time_bounds(claim.p, bounds);
  }
  const Interval all = Interval::whole();
  for (const double bound : bounds) {
    // The margin covers the rounding of a bound such as 0.1 + 0.2.
    const Interval later(std::nextafter(bound * (1 + 1e-15), all.hi), all.hi);
    const auto range_of = [&](const std::string& name) { return name == "t" ? later : all; };
    if (!enclose(claim.p, range_of).contains(0.0)) {
      return exact_seconds(bound);
    }
  }
  return std::nullopt;
}

Property limited_to(Property property, const Duration& until) {
  const bool is_always = property.form == Property::Form::always;
  if (is_always || property.form == Property::Form::possibly) {
    property.p = {is_always ? Op::imply : Op::logical_and,
                  0,
                  {},
                  {parse_expression(fmt::format("t <= {}", until.seconds())), property.p}};
  }
  return property;
}

}  // namespace tandem::hybrid
