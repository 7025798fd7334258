#include "sdk/conformance/conformance.hpp"

#include <algorithm>

#include "sdk/conformance/schedules.hpp"

namespace tandem {
namespace conform {
namespace {

using Mark = RuleResult::Mark;

std::vector<RuleResult> all_rules() {
  return {
      {"handshake", "it says Hello in a version of the bus, and Ready with sound ports"},
      {"refusal", "it exits with an error when the bus turns it away"},
      {"heartbeat", "it gives signs of life that tell where it stands"},
      {"retransmission", "it answers a repeated Welcome or request as before"},
      {"replies", "it answers each request, and does not fail"},
      {"automaton", "each reply fits its ports, and is one that its automaton allows"},
      {"P0", "it never waits while it owes a reply"},
      {"P1", "it consumes each state event that it is sent"},
      {"P2", "it consumes only state events that occurred"},
      {"P3", "it ends each request at the agreed time"},
      {"P4", "it consumes a state event at the time at which that occurred"},
      {"free-run", "it runs with its inputs left alone"},
      {"zero-length", "it takes steps of no length, and of one tick"},
      {"horizon", "an event that falls on a bound happens, once"},
      {"retreat", "what is taken back leaves no trace"},
      {"feed-through", "no output depends directly on an input that does not say so"},
      {"takes-waveforms", "it follows the waveforms of its inputs, however they are handed over"},
      {"gives-waveforms", "the waveforms that it gives agree with its values"},
      {"run-ahead", "running ahead gives the outputs that single steps give"},
      {"early-stop", "it ends when the run ends early, well or badly"},
      {"random", "it follows seeded random schedules"},
      {"determinism", "the same requests get the same replies"},
      {"finish", "it answers the end of the run, and exits with status 0"}};
}

class Examination {
 public:
  Examination(const Examinee& examinee, const ConformanceSettings& settings)
      : examinee_(examinee), settings_(settings) {}

  std::vector<RuleResult> run() {
    FreeRun free;
    play("free-run", [&](Dialogue&, Player& player) { return free = player.run_freely(), true; });
    if (!ports_) {
      return finished("it did not join");
    }
    attempt("refusal", [&] { return Dialogue(examinee_, settings_, stop()).turn_away(), true; });
    test_connection();
    play("zero-length", [](Dialogue&, Player& player) { return player.zero_length_steps(), true; });
    const bool discrete = ports_->domain == Domain::discrete;
    const auto on_horizon = [&](Dialogue&, Player& player) {
      return player.events_on_a_horizon(free);
    };
    play("horizon", on_horizon);
    if (discrete && free.first_event < stop()) {
      play("horizon", on_horizon, {.stop = free.first_event});
    }
    if (discrete && ports_->runs_ahead) {
      play("run-ahead", [&](Dialogue&, Player& player) { return player.runs_ahead(free); });
    }
    if (!discrete && ports_->can_retreat) {
      play("retreat", [&](Dialogue&, Player& player) { return player.retreats(free); });
    }
    if (!discrete) {
      play("feed-through", [](Dialogue&, Player& player) { return player.feeds_through(); });
    }
    if (!discrete && (ports_->takes_waveforms || ports_->gives_waveforms)) {
      test_waveforms();
    }
    play("early-stop", [](Dialogue&, Player& player) { return player.begin(), true; });
    play("early-stop", [](Dialogue&, Player&) { return true; },
         {.failure = "this failure is part of the conformance test"});
    test_at_random();
    return finished("it does not apply, or no schedule got that far");
  }

 private:
  struct Variation {
    std::optional<Ticks> stop;
    std::uint64_t seed_offset = 0;
    std::string failure;
  };

  Ticks stop() const { return settings_.welcome.stop; }
  RuleResult& rule(const std::string& name) {
    return *std::ranges::find(rules_, name, &RuleResult::name);
  }

  void pass(const std::string& name) { rule(name).mark = std::max(rule(name).mark, Mark::passed); }

  void fail(const std::string& name, const std::string& cause,
            const std::vector<std::string>& exchange) {
    if (RuleResult& result = rule(name); result.mark != Mark::failed) {
      result = {name, result.statement, Mark::failed, cause, exchange};
    }
  }

  /// `work` returns whether it put the rule to the test.
  void attempt(const std::string& name, const std::function<bool()>& work) {
    try {
      if (work()) {
        pass(name);
      }
    } catch (const RuleBroken& broken) {
      for (const auto& [other, cause] : broken.causes) {
        fail(other.empty() ? name : other, cause, broken.exchange);
      }
      fail(name, "it broke the rule " + broken.causes.begin()->first, {});
    } catch (const RunError& malformed) {
      fail(ports_ ? "automaton" : "handshake", malformed.what(), {});
      fail(name, malformed.what(), {});
    }
    examinee_.kill();
  }

  std::unique_ptr<Player> admit(Dialogue& dialogue, std::uint64_t seed_offset) {
    dialogue.admit();
    pass("handshake");
    ports_ = dialogue.description();
    const auto make = ports_->domain == Domain::discrete ? discrete_player : continuous_player;
    return make(dialogue, settings_, settings_.seed + seed_offset);
  }

  void play(const std::string& name, const std::function<bool(Dialogue&, Player&)>& schedule) {
    play(name, schedule, {});
  }

  void play(const std::string& name, const std::function<bool(Dialogue&, Player&)>& schedule,
            const Variation& variation) {
    attempt(name, [&] {
      Dialogue dialogue(examinee_, settings_, variation.stop.value_or(stop()));
      const std::unique_ptr<Player> player = admit(dialogue, variation.seed_offset);
      const bool applies = schedule(dialogue, *player);
      if (!dialogue.transcript().empty()) {
        credit_general_rules(*player);
      }
      dialogue.finish(player->now(), variation.failure);
      if (variation.failure.empty()) {
        pass("finish");
      }
      return applies;
    });
  }

  /// A rule passes only if its premise came about.
  void credit_general_rules(const Player& player) {
    for (const char* name : {"replies", "automaton", "P0", "P3"}) {
      pass(name);
    }
    if (ports_->domain == Domain::discrete) {
      pass("P2");
    }
    if (player.delivered_state_event()) {
      pass("P1");
      pass("P4");
    }
    if (player.gave_waveforms()) {
      pass("gives-waveforms");
    }
  }

  void test_connection() {
    play("heartbeat", [](Dialogue& dialogue, Player& player) {
      player.begin();
      dialogue.hear_heartbeat();
      return true;
    });
    play("retransmission", [](Dialogue& dialogue, Player& player) {
      dialogue.repeat();
      player.begin();
      dialogue.repeat();
      return true;
    });
  }

  void test_waveforms() {
    Readings readings;
    const auto hand_over = [&](Handover how) {
      play(ports_->takes_waveforms ? "takes-waveforms" : "gives-waveforms",
           [&](Dialogue&, Player& player) { return player.follows_course(how, readings); });
    };
    hand_over(Handover::stepwise);
    hand_over(Handover::whole);
    if (ports_->takes_waveforms) {
      hand_over(Handover::replaced);
    }
    if (ports_->takes_waveforms && ports_->can_retreat) {
      hand_over(Handover::taken_back);
    }
  }

  void test_at_random() {
    std::vector<std::string> first;
    for (int i = 0; i < settings_.random_schedules; ++i) {
      const auto schedule = [&](Dialogue& dialogue, Player& player) {
        player.at_random();
        first = i == 0 ? dialogue.transcript() : first;
        return true;
      };
      play("random", schedule, {.seed_offset = static_cast<std::uint64_t>(i)});
    }
    if (!first.empty()) {
      play("determinism", [&](Dialogue& dialogue, Player& player) {
        dialogue.expect_transcript(first);
        player.at_random();
        return true;
      });
    }
  }

  std::vector<RuleResult> finished(const std::string& why_skipped) {
    for (RuleResult& result : rules_) {
      result.cause = result.mark == Mark::skipped ? why_skipped : result.cause;
    }
    return rules_;
  }

  const Examinee& examinee_;
  const ConformanceSettings& settings_;
  std::vector<RuleResult> rules_ = all_rules();
  std::optional<Description> ports_;  ///< once it has joined
};

}  // namespace
}  // namespace conform

std::vector<RuleResult> test_conformance(const Examinee& examinee,
                                         const ConformanceSettings& settings) {
  return conform::Examination(examinee, settings).run();
}

}  // namespace tandem
