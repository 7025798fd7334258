// The schedules for a continuous participant.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bus/routes.hpp"
#include "sdk/conformance/schedules.hpp"

namespace tandem::conform {
namespace {

class ContinuousPlayer : public Player {
 public:
  using Player::Player;

  void begin() override {
    evaluate();
    run_to(stop_ / 7);
  }

  FreeRun run_freely() override {
    evaluate();
    for (Ticks part = 1; part <= 8 && run_to(part == 8 ? stop_ : stop_ / 8 * part); ++part) {
    }
    const auto first =
        std::ranges::find_if(seen_.occurrences, [](auto& one) { return one.time > 0; });
    seen_.first_event = first != seen_.occurrences.end() ? first->time : never;
    seen_.reached = now_.ticks;
    return seen_;
  }

  void zero_length_steps() override {
    evaluate();
    for (int i = 0; i < 6 && run_to(now_.ticks + (i % 3 == 2 ? stop_ / 7 : i % 3)); ++i) {
      const std::vector<double> before = stand_.values;
      if (advance(now_.ticks).state_event) {
        dialogue_.fail("a state event occurs, though neither time nor an input has changed");
      }
      require_close(stand_.values, before, "when neither time nor an input has");
      advance(now_.ticks, some_inputs());
    }
  }

  /// A solver's steps depend on the bound, so the event may move a little, but not be lost or
  /// doubled.
  bool events_on_a_horizon(const FreeRun& free) override {
    const Ticks time = free.first_event;
    if (time == never) {
      return false;
    }
    const auto next =
        std::ranges::find_if(free.occurrences, [&](auto& one) { return one.time > time; });
    const Ticks end =
        time + ((next != free.occurrences.end() ? next->time : free.reached) - time) / 2;
    evaluate();
    for (const Ticks bound : {time - 1, time, std::min(time + 1, end), end}) {
      run_to(bound);
    }
    for (auto one = free.occurrences.begin(); one != next; ++one) {
      const auto same = [&](const Occurrence& other) { return other.what == one->what; };
      const auto expected = std::count_if(free.occurrences.begin(), next, same);
      if (const auto count = std::ranges::count_if(seen_.occurrences, same); count != expected) {
        dialogue_.fail(fmt::format(
            "with an advance that ends on its event at {}, {} occurs {} times, not {}",
            dialogue_.seconds(time), ports_.outputs[one->what.port].name, count, expected));
      }
    }
    return true;
  }

  bool retreats(const FreeRun& free) override {
    evaluate();
    for (int i = 0; i < 8 && run_to(now_.ticks) && now_.ticks < stop_; ++i) {
      // The first advance reaches for an event, which must then occur again.
      const Ticks span =
          i == 0 && free.first_event != never ? free.first_event + stop_ / 50 : stop_ / 10;
      retreat_and_redo(std::min(stop_, now_.ticks + span + 1), i % 3 == 2);
    }
    return true;
  }

  bool feeds_through() override {
    begin();
    bool tried = false;
    for (PortIndex port = 0; !keep_inputs_ && !ended_ && port < ports_.inputs.size(); ++port) {
      if (!ports_.inputs[port].feeds_through) {
        const std::vector<double> before = stand_.values;
        evaluate({{port, ports_.inputs[port].initial == 1 ? 0.0 : 1.0}});
        require_close(stand_.values, before,
                      "with " + ports_.inputs[port].name + ", which lacks feeds_through");
        tried = true;
      }
    }
    return tried;
  }

  void at_random() override {
    evaluate(one_in(2) ? some_inputs() : std::vector<Input>());
    for (int i = 0; i < moves_in_a_schedule && !ended_ && now_.ticks < stop_; ++i) {
      const Ticks span = one_in(5) ? between(0, 2) : between(0, stop_ / 16);
      advance(std::min(stop_, now_.ticks + span),
              one_in(3) ? sloped(some_inputs()) : std::vector<Input>(),
              !ports_.can_retreat && one_in(4));
      for (int back = 0; back < 2 && ports_.can_retreat && stand_.time > now_.ticks && one_in(2);
           ++back) {
        const Ticks from = now_.ticks;
        now_ = {one_in(4) ? from : between(from, stand_.time - 1)};
        samples_ = {between(from, now_.ticks)};
        if (one_in(2)) {
          evaluate();
        }
        retreat(one_in(4) ? between(now_.ticks, stand_.time - 1) : now_.ticks);
      }
      accept();
      if (!ended_ && one_in(4)) {
        evaluate(some_inputs());
      }
    }
  }

 private:
  const Reply& ask(Request request) {
    request.now = now_;
    request.sample_times = std::exchange(samples_, {});
    return dialogue_.ask(std::move(request));
  }

  /// The outputs at the bus's time.
  std::vector<double> evaluate(std::vector<Input> inputs = {}) {
    const Reply& reply =
        ask({.kind = Request::Kind::evaluate, .until = stand_.time, .inputs = std::move(inputs)});
    stand_.values = stand_.time == now_.ticks ? reply.values : stand_.values;
    return reply.values;
  }

  void retreat(Ticks time) { stand_ = ask({.kind = Request::Kind::retreat, .until = time}); }

  const Reply& advance(Ticks until, std::vector<Input> inputs = {}, bool late = false) {
    const bool undisturbed = inputs.empty();
    earlier_ = stand_.values;
    stand_ = ask({.kind = Request::Kind::advance,
                  .until = until,
                  .late_events = late,
                  .inputs = std::move(inputs)});
    if (late && stand_.time != until) {
      dialogue_.fail("with late_events an advance must end at its bound", "automaton");
    }
    for (PortIndex port = 0; undisturbed && !stand_.state_event && port < earlier_.size(); ++port) {
      if (held_changed(port)) {
        dialogue_.fail(
            "the held output " + ports_.outputs[port].name + " changes with no state event",
            "automaton");
      }
    }
    return stand_;
  }

  bool held_changed(PortIndex port) const {
    const PortType type = ports_.outputs[port].type;
    return is_held(type) && as_held(type, stand_.values[port]) != as_held(type, earlier_[port]);
  }

  /// Time follows the participant, so that what it said is final.
  void accept() {
    now_ = {stand_.time};
    ended_ = stand_.stop;
    for (PortIndex port = 0; stand_.state_event && port < earlier_.size(); ++port) {
      if (held_changed(port) || std::ranges::count(stand_.ports, port) > 0) {
        seen_.occurrences.push_back({stand_.time, {port}});
      }
    }
  }

  /// Whether it has come to rest there.
  bool run_to(Ticks time) {
    time = std::min(time, stop_);
    if (stand_.state_event) {
      accept();
    }
    for (int i = 0; i < moves_in_a_schedule && !ended_; ++i) {
      advance(time);
      accept();
      if (!std::exchange(stand_.state_event, false) && stand_.time == time) {
        return true;
      }
    }
    return false;
  }

  void retreat_and_redo(Ticks until, bool whole) {
    const Reply first = advance(until);
    if (first.time > now_.ticks) {
      now_ = {whole ? now_.ticks : between(now_.ticks, now_.ticks + (first.time - now_.ticks) / 2)};
      const std::vector<double> there = evaluate();
      retreat(now_.ticks);
      require_close(stand_.values, there, "by a retreat to the time at which it was read");
      for (int i = 0; i < moves_in_a_schedule; ++i) {
        const Ticks bound = first.state_event ? until : first.time;
        if (advance(bound).state_event || stand_.time == bound) {
          require_repeated(first, until);
          break;
        }
        accept();
      }
    }
    accept();
    stand_.state_event = false;
  }

  /// An event next to the bound may fall on either side of it.
  void require_repeated(const Reply& first, Ticks until) {
    const Ticks slack = stop_ / 1000 + 1;
    if (std::abs(stand_.time - first.time) > slack ||
        (stand_.state_event != first.state_event && first.state_event &&
         until - first.time > slack)) {
      dialogue_.fail(fmt::format(
          "the advance that was taken back ended at {} with {} state event; this one does not",
          dialogue_.seconds(first.time), first.state_event ? "a" : "no"));
    }
    if (!first.state_event && !stand_.state_event) {
      require_close(stand_.values, first.values, "when the advance is taken back and done again");
    }
  }

  void require_close(const std::vector<double>& values, const std::vector<double>& expected,
                     const std::string& when) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::fabs(values[i] - expected[i]) > 1e-3 * (1 + std::fabs(expected[i]))) {
        dialogue_.fail(fmt::format("{} changes from {} to {} {}", ports_.outputs[i].name,
                                   expected[i], values[i], when));
      }
    }
  }

  /// As another plant's output would be, where the system file does not rule that out.
  std::vector<Input> sloped(std::vector<Input> inputs) {
    const std::vector<bool>& varies = dialogue_.welcome().varies;
    for (Input& input : inputs) {
      if (ports_.inputs[input.port].type == PortType::real &&
          (varies.empty() || varies[input.port]) && one_in(2)) {
        input.slope[0] = 1 / dialogue_.welcome().time_base.seconds(stop_);
      }
    }
    return inputs;
  }

  Reply stand_;
  std::vector<double> earlier_;  ///< the outputs before the last advance
  std::vector<Ticks> samples_;
  bool ended_ = false;
  FreeRun seen_;
};

}  // namespace

std::unique_ptr<Player> continuous_player(Dialogue& dialogue, const ConformanceSettings& settings,
                                          std::uint64_t seed) {
  return std::make_unique<ContinuousPlayer>(dialogue, settings, seed);
}

}  // namespace tandem::conform
