// The checker against an explicit explorer, on seeded random automata.
#include <gtest/gtest.h>

#include <cstdlib>
#include <optional>

#include "explicit_explorer.hpp"
#include "formal/checker/checker.hpp"

namespace tandem::random_automata {
namespace {

/// TANDEM_RANDOM_MODELS=100000 makes for a long soak.
unsigned model_count(unsigned usual) {
  const char* asked = std::getenv("TANDEM_RANDOM_MODELS");
  return asked != nullptr ? static_cast<unsigned>(std::stoul(asked)) : usual;
}

bool anywhere(const std::vector<bool>& set) {
  return std::ranges::find(set, true) != set.end();
}

std::vector<bool> complement(std::vector<bool> set) {
  set.flip();
  return set;
}

/// Collects queries with the explorer's answers, then asks the checker for all at once.
class Comparer {
 public:
  void expect(const char* kind, const std::string& query, bool holds) {
    ++tally_[kind + std::string(holds ? " holds" : " fails")];
    queries_.push_back({query});
    expected_.push_back({holds});
  }

  /// `sup` or `inf` of clock 0 over `set`. The explorer knows it up to `horizon`.
  void expect_extremum(bool sup, const Explorer& explorer, const Predicate& p, int horizon) {
    const std::vector<bool> set = explorer.where(p);
    std::optional<int> best;
    for (std::size_t i = 0; i < set.size(); ++i) {
      const int value = explorer.nodes[i].state.clock[0];
      best = set[i] && (!best || (sup ? value > *best : value < *best)) ? value : best;
    }
    Extremum extremum;
    if (best) {
      const bool whole = *best % Explorer::unit == 0;
      extremum = {*best > horizon * Explorer::unit ? Extremum::Kind::unbounded
                  : whole                          ? Extremum::Kind::attained
                                                   : Extremum::Kind::approached,
                  *best / Explorer::unit + (sup && !whole ? 1 : 0)};
    }
    ++tally_[(sup ? "sup " : "inf ") + std::to_string(static_cast<int>(extremum.kind) / 2)];
    queries_.push_back({(sup ? "sup{" : "inf{") + text_of(p) + "}: x0"});
    expected_.push_back({true, extremum, horizon});
  }

  void compare(const Model& model, unsigned seed) {
    Checker checker(document_of(model));
    const std::vector<CheckResult> results = checker.check_all(queries_);
    for (std::size_t i = 0; i < results.size(); ++i) {
      const Verdict& verdict = results[i].verdict;
      SCOPED_TRACE("seed " + std::to_string(seed) + ": " + to_text(verdict));
      EXPECT_EQ(verdict.outcome, expected_[i].holds ? Outcome::satisfied : Outcome::violated);
      if (expected_[i].extremum && !results[i].extrema.empty()) {
        compare_extremum(checker, results[i], expected_[i]);
      }
    }
    queries_.clear();
    expected_.clear();
  }

  /// Agreement means little unless both answers occur.
  void expect_variety(std::size_t kinds, int at_least) const {
    EXPECT_EQ(tally_.size(), 2 * kinds);
    for (const auto& [answer, count] : tally_) {
      EXPECT_GE(count, at_least) << answer;
    }
  }

 private:
  struct Expected {
    bool holds = false;
    std::optional<Extremum> extremum;
    int horizon = 0;
  };

  static void compare_extremum(Checker& checker, const CheckResult& result,
                               const Expected& expected) {
    const Extremum found = result.extrema[0];
    if (expected.extremum->kind != Extremum::Kind::unbounded) {
      EXPECT_EQ(found.kind, expected.extremum->kind);
      EXPECT_EQ(found.value, expected.extremum->value);
    } else if (found.kind != Extremum::Kind::unbounded) {
      EXPECT_GE(found.value, expected.horizon);
    } else {
      const std::string& name = result.verdict.name;
      const std::string far = "E<> x0 > 200 && " + name.substr(4, name.find('}') - 4);
      EXPECT_EQ(checker.check(far).verdict.outcome, Outcome::satisfied);
    }
  }

  std::vector<uppaal::QueryText> queries_;
  std::vector<Expected> expected_;
  std::map<std::string, int> tally_;
};

TEST(CheckerAgreement, ClosedAutomataAgreeWithIntegerTime) {
  constexpr int horizon = 16;
  Comparer comparer;
  for (unsigned seed = 0; seed < model_count(3000) && !HasFailure(); ++seed) {
    Generator generator(seed, true);
    const Explorer explorer(generator.model(), true, horizon);
    for (const bool timed : {false, false, true, true}) {
      const Predicate p = generator.predicate(timed);
      comparer.expect("E<>", "E<> " + text_of(p), anywhere(explorer.where(p)));
      comparer.expect("A[]", "A[] not " + text_of(p), !anywhere(explorer.where(p)));
    }
    if (generator.model().clocks > 0) {
      comparer.expect_extremum(true, explorer, generator.predicate(seed % 2 == 0), horizon);
      comparer.expect_extremum(false, explorer, generator.predicate(seed % 2 == 0), horizon);
    }
    comparer.compare(generator.model(), seed);
  }
  comparer.expect_variety(4, 200);
}

// With stopwatches whole times reach only some states, and zones more than there are. A witness is
// replayed, so what is left to check is that none is denied, and that nearly all are found.
TEST(CheckerAgreement, NoStateThatStopwatchesReachAtWholeTimesIsDenied) {
  int reached = 0;
  int witnessed = 0;
  int denied = 0;
  for (unsigned seed = 0; seed < model_count(2000) && !HasFailure(); ++seed) {
    Generator generator(seed, true);
    Model model = generator.model();
    if (model.clocks < 2 || model.has_diagonals) {
      continue;
    }
    std::mt19937 random(seed);
    for (Process& process : model.processes) {
      for (Location& location : process.locations) {
        location.stops = random() % 2 == 0 ? static_cast<int>(random() % model.clocks) : -1;
      }
    }
    const Explorer explorer(model, true, 4);
    Checker checker(document_of(model));
    for (int i = 0; i < 8; ++i) {
      const Predicate p = generator.predicate(true);
      const Outcome outcome = checker.check("E<> " + text_of(p)).verdict.outcome;
      const bool is_reached = anywhere(explorer.where(p));
      EXPECT_FALSE(is_reached && outcome == Outcome::violated) << seed << ": " << text_of(p);
      reached += is_reached ? 1 : 0;
      witnessed += is_reached && outcome == Outcome::satisfied ? 1 : 0;
      denied += outcome == Outcome::violated ? 1 : 0;
    }
  }
  EXPECT_GT(witnessed, 0.95 * reached);
  EXPECT_GT(denied, reached / 4);
}

// Whole times can miss a deadlock or a run even in a closed automaton, so these use regions.
void compare_with_regions(bool closed, unsigned models) {
  constexpr int horizon = 5;
  Comparer comparer;
  for (unsigned seed = 0; seed < model_count(models) && !testing::Test::HasFailure(); ++seed) {
    Generator generator(seed, closed);
    const Explorer explorer(generator.model(), false, horizon);
    bool deadlock = false;
    for (int i = 0; i < static_cast<int>(explorer.nodes.size()); ++i) {
      deadlock = deadlock || explorer.is_deadlock(i);
    }
    comparer.expect("deadlock", "A[] not deadlock", !deadlock);
    for (const bool timed : {false, true}) {
      const Predicate p = generator.predicate(timed);
      const Predicate q = generator.predicate(timed);
      std::vector<bool> refuting = explorer.can_stay(complement(explorer.where(q)));
      comparer.expect("A<>", "A<> " + text_of(q), !refuting[0]);
      const std::vector<bool> premise = explorer.where(p);
      for (std::size_t i = 0; i < premise.size(); ++i) {
        refuting[i] = refuting[i] && premise[i];
      }
      comparer.expect("-->", text_of(p) + " --> " + text_of(q), !anywhere(refuting));
      comparer.expect("E[]", "E[] " + text_of(p), explorer.can_stay(premise)[0]);
      comparer.expect("E<>", "E<> " + text_of(p), anywhere(premise));
      comparer.expect("A[]", "A[] " + text_of(p), !anywhere(complement(premise)));
      if (generator.model().clocks > 0) {
        comparer.expect_extremum(timed == (seed % 2 == 0), explorer, q, horizon);
      }
    }
    comparer.compare(generator.model(), seed);
  }
  comparer.expect_variety(8, 50);
}

TEST(CheckerAgreement, DeadlockAndLivenessOfClosedAutomataAgreeWithRegions) {
  compare_with_regions(true, 1000);
}

TEST(CheckerAgreement, StrictBoundsPrioritiesAndGuardedReceiversAgreeWithRegions) {
  compare_with_regions(false, 2000);
}

}  // namespace
}  // namespace tandem::random_automata
