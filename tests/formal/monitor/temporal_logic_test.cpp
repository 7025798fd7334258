#include <gtest/gtest.h>

#include <cstdlib>

#include "formal/monitor/property_monitor.hpp"
#include "tests/formal/monitor/brute_force.hpp"

namespace tandem {
namespace {

using brute_force::Evaluator;
using brute_force::Generator;
using brute_force::Range;
using brute_force::Trace;

/// More of them for a longer search: TANDEM_CASES=100000.
unsigned cases(unsigned usual) {
  const char* const asked = std::getenv("TANDEM_CASES");
  return asked != nullptr ? static_cast<unsigned>(std::atoi(asked)) : usual;
}

Property property_of(const std::string& text) {
  return read_property({"p", text, {}});
}

std::shared_ptr<stl::Signals> test_signals(bool are_states = false) {
  const stl::Signal held{.is_state = are_states};
  const stl::Signal event{stl::Signal::Kind::event};
  return std::make_shared<stl::Signals>(stl::Signals{
      {held, held, event, event}, {{"x", 0}, {"y", 1}, {"e", 2}, {"f", 3}}, TimeBase(0)});
}

/// Seconds at which nothing happens are passed in one stride. `on_move` hears of each stride.
Verdict monitored(const Property& property, const Trace& trace, bool prompt,
                  const std::function<void(int, PropertyMonitor&)>& on_move = {}) {
  const auto signals = test_signals();
  PropertyMonitor monitor({property}, signals, {{.prompt = prompt}});
  for (int second = 0; second < std::ssize(trace.seconds); ++second) {
    const auto is_news = [&](const auto& entry) {
      return second == 0 || entry.second != trace.at(entry.first, 2 * second - 1);
    };
    if (second > 0 && (second + 1 == std::ssize(trace.seconds) || second % 5 == 0 ||
                       std::ranges::any_of(trace.seconds[second], is_news))) {
      monitor.move(second);
      if (on_move) {
        on_move(second, monitor);
      }
    }
    for (const auto& [name, value] : trace.seconds[second]) {
      const stl::Slot slot = signals->slot_of[name];
      if (value != 0 || signals->list[slot].kind == stl::Signal::Kind::held) {
        monitor.set(slot, value);
      }
    }
  }
  monitor.end(true);
  Verdict verdict = monitor.verdicts()[0];
  verdict.margin = monitor.margin(0, verdict.outcome);
  return verdict;
}

Outcome outcome_of(Range truth) {
  return !truth.is_known() ? Outcome::inconclusive
         : truth.low > 0   ? Outcome::satisfied
                           : Outcome::violated;
}

/// Most formulas are judged at a later time, or at all times, so that the past has a part in them.
std::string random_property(Generator& random, int last_second) {
  const int at = random.below(last_second + 1);
  const std::array<std::string, 5> starts{
      "always", "eventually", fmt::format("eventually[{0}, {0}]", at),
      fmt::format("always[{}, {}]", at / 2, at), "always[0, 0]"};
  const std::string& start = starts[random.below(starts.size())];
  return start + " (" + random.formula(1 + random.below(3)) + ")";
}

TEST(TemporalLogic, VerdictsTheirTimesAndMarginsAreThoseOfTheDefinitions) {
  std::map<Outcome, unsigned> seen;
  const unsigned count = cases(1500);
  for (unsigned seed = 0; seed < count && !HasFailure(); ++seed) {
    Generator random(seed);
    const int last = random.below(11);
    const Trace trace = random.trace(last);
    const Property property = property_of(random_property(random, last));
    SCOPED_TRACE(fmt::format("seed {}: {}", seed, to_text(property)));
    const auto expected = [&](int cells, bool is_end, bool measures = false) {
      return Evaluator{trace, cells, is_end, measures}.of(*property.formula)[0];
    };
    const Outcome outcome = outcome_of(expected(2 * last + 1, true));
    ++seen[outcome];
    const Verdict verdict = monitored(property, trace, seed % 2 == 0, [&](int now, auto& monitor) {
      if (seed % 2 == 0) {
        EXPECT_EQ(monitor.verdicts()[0].outcome, outcome_of(expected(2 * now, false))) << now;
      }
    });
    ASSERT_EQ(verdict.outcome, outcome);
    if (expected(2 * last + 1, false).is_known()) {
      const auto tick = static_cast<int>(verdict.time.value().seconds());
      EXPECT_TRUE(expected(std::min(2 * tick + 2, 2 * last + 1), false).is_known());
      EXPECT_TRUE(tick == 0 || !expected(2 * tick, false).is_known());
    }
    const Range range = expected(2 * last + 1, true, true);
    const bool takes_low =
        outcome == Outcome::inconclusive ? -range.low < range.high : outcome == Outcome::satisfied;
    const double margin = takes_low ? range.low : range.high;
    ASSERT_EQ(verdict.margin.has_value(),
              outcome != Outcome::inconclusive || std::isfinite(margin));
    EXPECT_EQ(verdict.margin.value_or(Robustness{margin}).value, margin);
    EXPECT_EQ(to_text(property_of(to_text(property))), to_text(property));
  }
  for (const Outcome outcome : {Outcome::satisfied, Outcome::violated, Outcome::inconclusive}) {
    EXPECT_GT(seen[outcome], count / 10);
  }
}

/// Long enough for batches, checkpoints and forgetting. Truth and margins share no algorithm.
TEST(TemporalLogic, OnLongTracesTheMarginHasTheSignOfTheVerdictWhateverTheBatches) {
  for (unsigned seed = 0; seed < cases(6000) / 100 && !HasFailure(); ++seed) {
    Generator random(seed);
    const Trace trace = random.trace(1200);
    const int at = 700 + random.below(490);
    const Property property = property_of(
        fmt::format("always[{}, {}] (({}) && x < 9)", at, at + random.below(3), random.formula(3)));
    SCOPED_TRACE(fmt::format("seed {}: {}", seed, to_text(property)));
    const Verdict prompt = monitored(property, trace, true);
    const Verdict batched = monitored(property, trace, false);
    EXPECT_EQ(to_text(prompt), to_text(batched));
    if (prompt.outcome != Outcome::inconclusive) {
      EXPECT_EQ(prompt.margin->value, batched.margin->value);
      EXPECT_GE(prompt.margin->value * (prompt.outcome == Outcome::satisfied ? 1 : -1), 0);
    }
  }
}

/// The rule for `-->`, moment by moment: a response ends the wait, and else a premise starts one.
struct Wait {
  int within = 0;
  std::optional<int> since;
  std::string violation;

  void judge(bool premise, bool response, int now) {
    since = response ? std::nullopt : premise ? since.value_or(now) : since;
  }
  void expire(int before) {
    if (violation.empty() && since && *since + within < before) {
      violation = fmt::format("at t = {} s: no response to the premise at t = {} s",
                              *since + within, *since);
    }
  }
};

TEST(TemporalLogic, LeadsToFollowsTheMicrostepsOfAnInstant) {
  for (unsigned seed = 0; seed < cases(1000) && !HasFailure(); ++seed) {
    Generator random(seed);
    Wait wait{random.below(3)};
    const Property property = property_of(fmt::format(
        "({}) && x < 9 --> {} within {}", random.formula(0), random.formula(0), wait.within));
    const auto signals = test_signals(true);
    PropertyMonitor monitor({property}, signals, {{.prompt = true}});
    std::map<std::string, double> values;
    const auto holds = [&](const Expression& condition) {
      return evaluate(condition, [&](const std::string& name) { return values[name]; }) != 0;
    };
    for (int now = 0, instants = 1 + random.below(5);;) {
      for (int microsteps = 1 + random.below(3); microsteps-- > 0;) {
        const std::string name(1, "xyef"[random.below(4)]);
        values[name] = name[0] < 'x' ? 1 : random.below(7) - 3;
        monitor.set(signals->slot_of[name], values[name]);
        monitor.end_microstep();
        wait.judge(holds(property.p), holds(property.q), now);
      }
      values["e"] = values["f"] = 0;
      wait.judge(--instants > 0 && holds(property.p), holds(property.q), now);
      now += instants == 0 ? 1 : 1 + random.below(3);
      wait.expire(now);
      if (instants == 0) {
        break;
      }
      monitor.move(now);
    }
    monitor.end(true);
    const std::string open =
        fmt::format("(the run ended before a response to the premise at t = {} s was due)",
                    wait.since.value_or(0));
    EXPECT_EQ(monitor.verdicts()[0].detail, !wait.violation.empty() ? wait.violation
                                            : wait.since            ? open
                                                                    : "")
        << "seed " << seed << ": " << to_text(property);
  }
}

TEST(TemporalLogic, MemoryDoesNotGrowWithTheTrace) {
  for (const char* text :
       {"always (x > 0 imply eventually y > 0)", "always (x > 0 imply always y < 0)",
        "eventually always x < 9", "always eventually y > 0", "eventually[0, 9] always y < 0",
        "y < 0 until y > 0", "always (x < 9 until[2, 9] y < 0)", "always (y < 0 since x < 9)",
        "always (rise(x > 0) imply once[1, 9] x < 1 || historically y < 0)",
        "always (x > 0 imply (always y < 0) && eventually y > 0)"}) {
    const stl::OperatorGraph graph(parse_formula(text), TimeBase(0));
    const std::vector<const Expression*> conditions = conditions_in(graph.formula());
    stl::VerdictTracker truth(graph);
    stl::MarginMonitor margins(graph);
    for (int second = 0; second < 2000; ++second) {
      const Trace trace{{{{"x", second % 2 * (1 + 1.0 / (second + 1))}, {"y", -1 - second}}}};
      for (std::size_t i = 0; i < conditions.size(); ++i) {
        const bool measures = graph.nodes()[graph.conditions()[i]].polarity != 0;
        const double margin =
            Evaluator{trace, 1, false, measures}.of_condition(*conditions[i], 0).low;
        truth.set(i, stl::instant_at(second), margin > 0);
        margins.set(i, stl::instant_at(second), margin);
      }
      truth.advance(stl::instant_at(second + 1));
      margins.advance(stl::instant_at(second + 1));
    }
    EXPECT_EQ(truth.verdict(), std::nullopt) << text;
    EXPECT_LT(truth.monitor().size() + margins.size(), 200) << text;
  }
}

TEST(TemporalLogic, OperatorsBindAsTheManualSaysAndTheirWordsAreStillNames) {
  const std::pair<const char*, const char*> same[] = {
      {"always a > 1 imply b", "(always (a > 1)) imply b"},
      {"not a until once b && c", "((not a) until (once b)) && c"},
      {"a || b since[1,2] c until d", "a || (b since[1 s, 2000 ms] (c until d))"},
      {"!rise(a) and !b == 1", "(not rise(a)) && ((!b) == 1)"},
      {"always (a + b) * 2 > -c", "always ((a + b) * 2 > -c)"},
      {"always -a < 1", "always (-a < 1)"},
      {"always once - 1 > rise", "always (once - 1 > rise)"},
      {"once until until since fall", "(once) until ((until) since (fall))"},
      {"always always.x[1] > p.until", "always (always.x[1] > p.until)"},
      {"eventually once[1] > 0", "eventually (once[1] > 0)"},
      {"A[] once a", "always once a"},
      {"rise(a) --> b within 1", "always (rise(a) imply eventually[0, 1] b)"}};
  for (const auto& [text, bracketed] : same) {
    EXPECT_EQ(to_text(property_of(text)), to_text(property_of(bracketed))) << text;
  }
  EXPECT_EQ(property_of("A[] always.since > rise.fall").form, Property::Form::always);
  for (const char* wrong : {"always[2, 1] a", "always[1] a", "always[0, 1", "a until", "always (a",
                            "always a)", "max(once a, 1) > 0", "rise(a) == 1", "A<> once a"}) {
    EXPECT_THROW(property_of(wrong), InputError) << wrong;
  }
}

}  // namespace
}  // namespace tandem
