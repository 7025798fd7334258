// Reading an `ode`, and the interval arithmetic and the derivatives of its expressions.
#include "model/system/ode.hpp"

#include <gtest/gtest.h>

#include <array>
#include <map>
#include <random>

#include "model/expression/derivative.hpp"
#include "tests/support/errors.hpp"

namespace tandem {
namespace {

OdeModel ode_from(const std::string& body) {
  return read_ode(read_component(Setting::parse("kind = 'ode'\n" + body, "plant.toml")));
}

double value_with(const Expression& expression, const std::map<std::string, double>& values) {
  return evaluate(expression, [&](const std::string& name) { return values.at(name); });
}

TEST(OdeModel, ParametersMayBeRangesOrUseEachOtherInAnyOrder) {
  const OdeModel model = ode_from(R"(parameters = {tau = "r * c", r = [1, 3], c = 4}
    states = {x = "tau / 2", y = [0, 1]}
    derivatives = {y = "0", x = "-x / tau"})");
  EXPECT_EQ(model.parameters[0].value, 8);
  EXPECT_EQ(model.parameters[0].range, Interval(4, 12));
  EXPECT_EQ(model.states[0].value, 4);
  EXPECT_EQ(model.states[1].value, 0.5);
  EXPECT_EQ(to_text(model.states[0].derivative), "-x / tau");
}

TEST(OdeModel, PortsFollowTheFormOfTheEquations) {
  OdeModel model = ode_from(R"(inputs = {direct = 1, hidden = 2}
    states.x = 0
    derivatives.x = "hidden"
    outputs = {alias = "warm", warm = "y > 1", y = "x + direct"}
    events.e = "hidden > 0")");
  const Description description = describe_ode(model);
  std::vector<PortType> types;
  for (const Port& port : description.outputs) {
    types.push_back(port.type);
  }
  using enum PortType;
  EXPECT_EQ(types, (std::vector{continuous, boolean, boolean, continuous, event}));
  EXPECT_TRUE(description.inputs[0].feeds_through);
  EXPECT_FALSE(description.inputs[1].feeds_through);
  EXPECT_EQ(description.inputs[1].initial, 2);
}

TEST(OdeModel, AStateMayBeListedAmongTheOutputs) {
  const OdeModel model = ode_from(R"(states.x = 0
    derivatives.x = "1"
    outputs = {x = "x", twice = "2 * x"})");
  EXPECT_EQ(port_names(describe_ode(model).outputs), (std::vector<std::string>{"x", "twice"}));
}

TEST(OdeModel, MatricesBecomeEquations) {
  const std::string matrices = R"(parameters.k = 7
    A = [[0, 1], ["-k", -2]]
    B = [[0], [3]]
    C = [[5, 0]]
    D = [[0.5]]
  )";
  const OdeModel plain = ode_from(matrices);
  const std::map<std::string, double> at{{"x1", 1}, {"x2", 10}, {"u1", 100}, {"k", 7}};
  EXPECT_EQ(value_with(plain.states[0].derivative, at), 10);
  EXPECT_EQ(value_with(plain.states[1].derivative, at), -7 - 20 + 300);
  EXPECT_EQ(value_with(plain.outputs[0].expression, at), 55);
  EXPECT_EQ(plain.outputs[0].name, "y1");

  const OdeModel named =
      ode_from(matrices + "states = {z = 4, v = 0}\ninputs = ['f']\noutputs = ['y']");
  EXPECT_EQ(names_in(named.outputs[0].expression), (std::vector<std::string>{"z", "f"}));
  EXPECT_EQ(named.states[0].value, 4);
  EXPECT_EQ(ode_from(matrices + "states = [8, 9]").states[1].value, 9);
}

TEST(OdeModel, EachMistakeIsNamedWithItsLine) {
  const std::string good = "states.temp = 1\nderivatives.temp = '0'\n";
  const std::vector<std::array<std::string, 2>> mistakes{
      {good + "outputs.y = 'tmep'", "did you mean 'temp'"},
      {good + "derivatives.tmep = '1'", "did you mean 'temp'"},
      {good + "event.e = 'temp > 1'", "did you mean 'events'"},
      {good + "states.other = 1", "no entry in 'derivatives'"},
      {good + "inputs.t = 1", "already the time"},
      {good + "outputs.temp = '1'", "already a state"},
      {good + "outputs = {a = 'b', b = 'a'}", "a -> b -> a"},
      {good + "parameters.p = 'p + 1'", "p -> p"},
      {good + "parameters.p = 'temp'", "only parameters"},
      {good + "parameters.p = '1 / 0'", "no finite value"},
      {good + "parameters.p = [2, 1]", "low end first"},
      {good + "events = {e = 'temp > 1', f = 'e'}", "is an event"},
      {good + "events.e = {reset.temp = '1'}", "'when' is missing"},
      {good + "events.e = {when = 't > 1', reset.t = '0'}", "not a state"},
      {good + "rtol = 0", "relative tolerance"},
      {good + "atol = -1", "greater than zero"},
      {good + "solver = 'qss4'", "unknown value"},
      {"states.x = 1\nderivatives.x = 'x'\nsolver = 'qss1'", "quantum for the state 'x'"},
      {"states = {x = 1, y = 2}\n\nA = [[1, 2], [3]]", "one column for each state"},
      {"A = [[1]]\n\nB = [[1], [2]]", "one row for each state"},
      {"A = [[1]]\n\nderivatives.x1 = '1'", "not both"}};
  for (const auto& [body, words] : mistakes) {
    EXPECT_TRUE(fails_with([&body = body] { ode_from(body); }, {"plant.toml:4:", words})) << body;
  }
}

long double reference_value(Op op, long double a, long double b, long double c) {
  // clang-format off
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return std::pow(a, b);
    case Op::sqrt: return std::sqrt(a);
    case Op::cbrt: return std::cbrt(a);
    case Op::hypot: return std::hypot(a, b);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::tanh: return std::tanh(a);
    default: return tandem::apply(op, std::array{double(a), double(b), double(c)});
  }
  // clang-format on
}

TEST(Interval, EveryOperationEnclosesItsValuesInHigherPrecision) {
  std::mt19937_64 random(1);
  const auto draw = [&] {
    const double unit = static_cast<double>(random() >> 11U) * 0x1p-52 - 1;
    const std::array<double, 6> kinds{unit,
                                      10 * unit,
                                      std::round(4 * unit),
                                      std::round(8 * unit) / 2,
                                      std::ldexp(unit, static_cast<int>(random() % 2000) - 1000),
                                      0};
    return kinds[random() % kinds.size()] + 0.0;
  };
  for (int code = static_cast<int>(Op::negate); code <= static_cast<int>(Op::atanh); ++code) {
    const auto op = static_cast<Op>(code);
    for (int trial = 0; trial < 10'000; ++trial) {
      std::array<Interval, 3> ranges;
      std::array<double, 3> at{};
      for (int i = 0; i < 3; ++i) {
        at[i] = draw();
        ranges[i] = at[i];
        for (auto more = random() % 3; more > 0; --more) {
          ranges[i] = hull(ranges[i], random() % 20 == 0 ? draw() * 1e308 * 1e308 : draw());
        }
      }
      const Interval result = enclose(op, ranges);
      const long double exact = reference_value(op, at[0], at[1], at[2]);
      ASSERT_LE(result.lo, result.hi) << spelling(op);
      ASSERT_FALSE(std::isnan(exact) && is_defined(op, ranges)) << spelling(op) << " " << at[0];
      ASSERT_TRUE(!std::isfinite(exact) || (result.lo <= exact && exact <= result.hi))
          << spelling(op) << " at " << at[0] << ", " << at[1] << " in [" << ranges[0].lo << ", "
          << ranges[0].hi << "], [" << ranges[1].lo << ", " << ranges[1].hi << "]";
    }
  }
}

TEST(Interval, ResultsAreTightAndExactOnesStayExact) {
  const auto range = [](const std::string& text, Interval x, bool* defined = nullptr) {
    return enclose(
        parse_expression(text), [&](const auto&) { return x; }, defined);
  };
  EXPECT_EQ(range("x^2", {-2, 3}), Interval(0, 9));
  EXPECT_EQ(range("(10 - x) / 2 * 3", {4, 10}), Interval(0, 9));
  EXPECT_EQ(range("sqrt(x)", {0, 4}), Interval(0, 2));
  EXPECT_EQ(range("sin(x)", {0, 2}), Interval(0, 1));
  EXPECT_EQ(range("x % 2", {4.5, 5}), Interval(0.5, 1));
  EXPECT_EQ(range("x > 1 && x < 3", {2, 4}), Interval(0, 1));
  EXPECT_EQ(range("1 / x", 3).hi, std::nextafter(range("1 / x", 3).lo, 1));
  bool defined = true;
  range("if(x < 0, 1 / x, sqrt(x))", {0, 1}, &defined);
  EXPECT_TRUE(defined);
  range("sin(log(x))", {0, 1}, &defined);
  EXPECT_FALSE(defined);
}

TEST(Derivative, EveryOperationAgreesWithADifferenceQuotient) {
  for (int code = static_cast<int>(Op::negate); code <= static_cast<int>(Op::atanh); ++code) {
    const auto op = static_cast<Op>(code);
    for (int operand = 0; op != Op::choose && operand < operand_count(op); ++operand) {
      for (const double b : {0.3, 0.9}) {
        const double a = op == Op::acosh ? 1.7 : 0.7;
        const auto moved = [&](double by) {
          return tandem::apply(op, operand == 0 ? std::array{a + by, b} : std::array{a, b + by});
        };
        EXPECT_NEAR(value_with(partial_derivative(op, operand), {{"a", a}, {"b", b}}),
                    (moved(1e-6) - moved(-1e-6)) / 2e-6, 1e-7)
            << spelling(op) << " by operand " << operand;
      }
    }
  }
}

}  // namespace
}  // namespace tandem
