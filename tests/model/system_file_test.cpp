// Time, expressions, text, the system file and its wiring.
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "base/text.hpp"
#include "model/system/wiring.hpp"
#include "tests/support/errors.hpp"

namespace tandem {
namespace {

using namespace std::string_literals;

double constant_value(const std::string& text) {
  return evaluate(parse_expression(text), [](const std::string&) { return 3.0; });
}

TEST(Time, SpellingsOfADurationAreTheSame) {
  for (const char* text : {"10ms", "10 ms", "1e-2", "0.01 s", "10000 us", "10000\u00b5s", "1/100 s",
                           "10\u00a0ms", " .01 ", "1/6000 min"}) {
    EXPECT_TRUE(Duration::parse(text) == Duration(1, 100)) << text;
  }
  EXPECT_TRUE(Duration::from_seconds(0.01) == Duration(1, 100));
  EXPECT_TRUE(Duration::parse("1 d") == Duration(86400, 1));
}

TEST(Time, AnUnclearDurationIsRefusedWithItsCause) {
  EXPECT_TRUE(fails_with([] { Duration::parse("1,5 s"); }, {"comma"}));
  EXPECT_TRUE(fails_with([] { Duration::parse("-1 s"); }, {"negative"}));
  EXPECT_TRUE(fails_with([] { Duration::parse("5 m"); }, {"unit", "min"}));
  EXPECT_TRUE(fails_with([] { Duration::parse("1/0 s"); }, {"zero"}));
  EXPECT_TRUE(fails_with([] { Duration::parse("1e400"); }, {"too large"}));
  EXPECT_TRUE(fails_with([] { Duration::parse("soon"); }, {"number and a unit"}));
}

TEST(Time, MultiplesOfAPeriodDoNotDrift) {
  const TimeBase picoseconds;
  const Duration frame = Duration::parse("1/60 s");
  EXPECT_EQ(picoseconds.ticks(frame), 16'666'666'667);
  EXPECT_EQ(picoseconds.ticks(frame * 2), 33'333'333'333);
  EXPECT_EQ(picoseconds.ticks(frame * (60 * 86'400)), Ticks{86'400} * 1'000'000'000'000);
}

TEST(Time, TheTickIsTheFinestAtWhichTheStopFits) {
  EXPECT_EQ(TimeBase::fitting(Duration::parse("50 d")).tick_text(), "1 ps");
  EXPECT_EQ(TimeBase::fitting(Duration::parse("365 d")).tick_text(), "10 ps");
  EXPECT_TRUE(fails_with([] { TimeBase::with_tick(Duration(1, 60)); }, {"power of ten"}));
}

TEST(Time, DecimalsAndComparisonsAreExact) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const TimeBase base(-static_cast<int>(random() % 16));
    const auto ticks = static_cast<Ticks>(random() >> (2 + random() % 62));
    ASSERT_EQ(base.ticks(Duration::parse(base.decimal(ticks))), ticks);
    const Wide a = random() % 50;
    const Wide b = 1 + random() % 50;
    const Wide c = random() % 50;
    const Wide d = 1 + random() % 50;
    ASSERT_TRUE((Duration(a, b) <=> Duration(c, d)) == (a * d <=> c * b));
    ASSERT_TRUE(Duration::parse(Duration(a, b).text()) == Duration(a, b));
  }
  EXPECT_EQ(TimeBase().decimal(1'050'000'000'001), "1.050000000001");
  EXPECT_LT((Time{5, 9}), (Time{6, 0}));
}

TEST(Expressions, OperatorsBindAsInMathematics) {
  const std::vector<std::pair<std::string, double>> cases{
      {"-x^2", -9},         {"2^3^2", 512},      {"2^-1", 0.5},
      {"1 - 2 - 3", -4},    {"12 / 3 / 2", 2},   {"7 % 4 * 2", 6},
      {"1 + (x > 2)", 2},   {"not x > 5", 1},    {"1 || 0 && 0", 1},
      {"0 imply 0", 1},     {"x and 0 or 1", 1}, {"if(x < 3, 1, 2)", 2},
      {"max(1, x, 2)", 3},  {"cos(pi)", -1},     {"room.y[1,2] * 1e1", 30},
      {"if(1, 5, 1/0)", 5}, {"true + true", 2},  {"notable - 1", 2}};
  for (const auto& [text, value] : cases) {
    EXPECT_EQ(constant_value(text), value) << text;
  }
}

Expression random_tree(std::mt19937& random, int depth) {
  if (depth == 0) {
    return random() % 2 == 0 ? Expression::name("x")
                             : parse_expression(std::to_string(random() % 9));
  }
  Expression tree{static_cast<Op>(2 + random() % (static_cast<int>(Op::max) - 1))};
  for (int i = 0; i < operand_count(tree.op); ++i) {
    tree.operands.push_back(random_tree(random, static_cast<int>(random() % depth)));
  }
  return tree;
}

TEST(Expressions, TextParsesBackToTheSameTree) {
  std::mt19937 random(2);
  for (int i = 0; i < 3000; ++i) {
    const Expression tree = random_tree(random, 6);
    ASSERT_TRUE(parse_expression(to_text(tree)) == tree) << to_text(tree);
  }
  const std::vector<std::array<std::string, 3>> deepest{{"-", "x", ""},
                                                        {"x^", "x", ""},
                                                        {"x imply ", "x", ""},
                                                        {"not ", "x < 1", ""},
                                                        {"x || x && (", "x", " || x)"},
                                                        {"max(x, ", "x", ", x, x)"}};
  for (const auto& [opening, core, closing] : deepest) {
    std::string text = core;
    for (int depth = 0; depth < 200; ++depth) {
      text.insert(0, opening).append(closing);
    }
    const Expression tree = parse_expression(text);
    EXPECT_TRUE(parse_expression(to_text(tree)) == tree) << opening;
  }
}

TEST(Expressions, MistakesAndLimitsAreNamed) {
  const auto refused = [](const std::string& text, std::string_view word) {
    return fails_with([&] { parse_expression(text); }, {word});
  };
  EXPECT_TRUE(refused("sine(x)", "did you mean 'sin"));
  EXPECT_TRUE(refused("0 < x < 1", "do not chain"));
  EXPECT_TRUE(refused("x = 1", "=="));
  EXPECT_TRUE(refused("x ** 2", "^"));
  EXPECT_TRUE(refused("atan2(1)", "2 arguments"));
  EXPECT_TRUE(refused("(1 + ", "column 6"));
  EXPECT_TRUE(refused(std::string(100'000, '('), "limit of 200"));
  std::string sum = "x";
  for (int i = 0; i < 3000; ++i) {
    sum += "+x";
  }
  EXPECT_TRUE(refused(sum, "limit of 2000"));
}

TEST(Text, EveryWayOfSavingReadsTheSame) {
  const std::string expected = "a\u00e9\nb";
  for (const std::string& bytes : {"\xEF\xBB\xBF"
                                   "a\xC3\xA9\r\nb"s,
                                   "a\xE9\rb"s,
                                   "\xFF\xFE"
                                   "a\0\xE9\0\r\0\n\0b\0"s,
                                   "\xFE\xFF\0a\0\xE9\0\n\0b"s, "a\0\xE9\0\n\0b\0"s}) {
    EXPECT_EQ(decode_text(bytes, "f"), expected);
  }
  EXPECT_TRUE(fails_with([] { decode_text("ab\ncd\0"s, "f"); }, {"f:2", "not a text file"}));
  EXPECT_TRUE(fails_with(
      [] {
        decode_text(
            "\xFF\xFE"
            "a\0b"s,
            "f");
      },
      {"UTF-16", "cut off"}));
}

const std::string two_components = R"(
[component.a]
kind = "any"
parameters = { tau = 2.0 }
[component.b]
kind = "any"
)";

System system_with(const std::string& keys, const std::string& more = "",
                   const std::vector<std::string>& overrides = {}) {
  return parse_system("[system]\nstop = 1\n" + keys + two_components + more, "s.toml", overrides);
}

TEST(SystemFile, AnErrorGivesFileLineAndTheNearestName) {
  EXPECT_TRUE(fails_with([] { system_with("ouput_step = 1"); }, {"s.toml:3", "'output_step'"}));
  EXPECT_TRUE(fails_with([] { system_with("max_step = true"); }, {"s.toml:3", "duration"}));
  EXPECT_TRUE(fails_with([] { system_with("connect = [\n'a.y b.u']"); }, {"s.toml:4", "->"}));
  EXPECT_TRUE(fails_with([] { system_with("seed = "); }, {"s.toml:3"}));
  EXPECT_TRUE(fails_with([] { system_with("resolution = '1 ms'\noutput_step = '1 us'"); },
                         {"s.toml:4", "finer"}));
  EXPECT_TRUE(
      fails_with([] { system_with("", "[properties]\np = 'a.y > 1'"); }, {"s.toml:10", "A[]"}));
}

TEST(SystemFile, DeepKeysAreRefused) {
  std::string key = "a";
  for (int i = 0; i < 200'000; ++i) {
    key += ".a";
  }
  EXPECT_TRUE(fails_with([&] { system_with(key + " = 1"); }, {"s.toml:3", "limit of 100"}));
}

TEST(SystemFile, OverridesReachParametersAndSettings) {
  const System system = system_with("", "", {"a.tau=3", "system.stop=20 ms"});
  EXPECT_EQ(system.components[0].settings.at("parameters").at("tau").as_number(), 3);
  EXPECT_EQ(system.stop, 20'000'000'000);
  EXPECT_TRUE(fails_with([] { system_with("", "", {"a.tua=3"}); }, {"--set", "'tau'"}));
  EXPECT_TRUE(fails_with([] { system_with("", "", {"c.tau=3"}); }, {"unknown component"}));
}

Wiring wired(const std::string& connect, const std::string& units_of_b = "") {
  const Description a{Domain::continuous,
                      {{"u"}},
                      {{"y", PortType::continuous, "degC"},
                       {"v", PortType::continuous, "mV"},
                       {"e", PortType::event},
                       {"f", PortType::event}}};
  const Description b{Domain::discrete, {{"x"}, {"go", PortType::event}}, {{"u"}}};
  return wire(system_with("connect = [" + connect + "]", units_of_b), {a, b});
}

TEST(Wiring, EventsMayMergeButSignalsHaveOneDriver) {
  EXPECT_EQ(wired("'a.e -> b.go', 'a.f -> b.go', 'a.e -> b.x'").links.size(), 3U);
  EXPECT_TRUE(
      fails_with([] { wired("'a.y -> b.x', 'a.v -> b.x'"); }, {"two drivers", "a.y", "a.v"}));
  EXPECT_TRUE(fails_with([] { wired("'a.y -> b.go'"); }, {"s.toml:3", "continuously"}));
  EXPECT_TRUE(fails_with([] { wired("'b.x -> a.u'"); }, {"b.x is not an output"}));
}

TEST(Wiring, CompatibleUnitsConvertAndOthersAreRefused) {
  EXPECT_NEAR(wired("'a.y -> b.x'", "units.x = 'K'").links[0].conversion(20), 293.15, 1e-12);
  EXPECT_NEAR(wired("'a.y -> b.x'", "units.x = 'degF'").links[0].conversion(100), 212, 1e-12);
  EXPECT_NEAR(wired("'a.v -> b.x'", "units.x = 'V'").links[0].conversion(1500), 1.5, 1e-15);
  EXPECT_TRUE(fails_with([] { wired("'a.v -> b.x'", "units.x = 'A'"); }, {"'mV'", "'A'", "b.x"}));
  EXPECT_TRUE(fails_with([] { wired("", "units.x = 'voltz'"); }, {"unknown unit"}));
}

}  // namespace
}  // namespace tandem
