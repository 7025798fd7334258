// The schedules for a discrete participant.
#include <algorithm>
#include <utility>

#include "sdk/conformance/schedules.hpp"

namespace tandem::conform {
namespace {

class DiscretePlayer : public Player {
 public:
  using Player::Player;

  void begin() override {
    step(0);
    step(std::min(next_, stop_ / 2));
  }

  FreeRun run_freely() override {
    step(0);
    seen_.first_event = next_ <= stop_ ? next_ : never;
    for (int i = 0; i < moves_in_a_schedule && next_ <= stop_; ++i) {
      step(next_);
    }
    seen_.reached = std::min(next_, stop_ + 1);
    return seen_;
  }

  void zero_length_steps() override {
    step(0);
    for (int i = 0; i < 5; ++i) {
      step(now_.ticks);
      step(now_.ticks, some_inputs(), true);
      step(now_.ticks, some_inputs());
      step(std::min({next_, stop_, now_.ticks + (i % 2 == 0 ? 1 : stop_ / 7)}));
    }
  }

  bool events_on_a_horizon(const FreeRun& free) override {
    step(0);
    if (free.first_event == stop_ && next_ > stop_) {
      dialogue_.fail("it drops its event at " + dialogue_.seconds(stop_) +
                     " when that is the stop time");
    }
    if (free.first_event != stop_) {
      step(std::min(next_, stop_ / 2), some_inputs(), true);
    }
    for (int i = 0; i < moves_in_a_schedule && now_.ticks < stop_; ++i) {
      step(std::min(next_, stop_), some_inputs(), true);
    }
    return true;
  }

  bool runs_ahead(const FreeRun& free) override {
    step(0);
    for (int i = 0; i < 2 * moves_in_a_schedule && next_ < free.reached; ++i) {
      step(next_, {}, false, between(next_, std::min(stop_, free.reached)));
    }
    const auto early = [end = std::min(next_, free.reached)](std::vector<Occurrence> all) {
      std::erase_if(all, [end](const Occurrence& one) { return one.time >= end; });
      std::ranges::stable_sort(all, {},
                               [](auto& one) { return std::pair(one.time, one.what.port); });
      return all;
    };
    if (early(seen_.occurrences) != early(free.occurrences)) {
      dialogue_.fail("its outputs differ from those that it gave step by step");
    }
    return true;
  }

  void at_random() override {
    step(0, one_in(2) ? some_inputs() : std::vector<Input>());
    for (int i = 0; i < moves_in_a_schedule && now_.ticks < stop_; ++i) {
      const Ticks limit = std::min({next_, stop_, now_.ticks + stop_ / 8 + 1});
      if (limit == next_ && one_in(2)) {
        step(limit, {}, false, ports_.runs_ahead ? between(limit, std::min(stop_, 2 * limit)) : 0);
      } else {
        const Ticks time = one_in(4) ? limit : one_in(4) ? now_.ticks : between(now_.ticks, limit);
        step(time, some_inputs(), one_in(2));
      }
    }
  }

 private:
  /// Moves to `time`, and lets the instant settle. Inputs come from a state event if `from_plant`.
  void step(Ticks time, std::vector<Input> inputs = {}, bool from_plant = false, Ticks ahead = 0) {
    if (ended_) {
      return;
    }
    const auto wakes = [&](const Input& input) { return !ports_.inputs[input.port].passive; };
    const bool event = from_plant && std::ranges::any_of(inputs, wakes);
    const Ticks until = std::max(time, ahead);
    if (time > now_.ticks || event) {
      dialogue_.imagine_plant(now_, until, event);
    }
    Request request{.now = time > now_.ticks ? Time{time} : now_,
                    .until = until,
                    .state_event = event,
                    .inputs = std::move(inputs)};
    delivered_ = delivered_ || event;
    for (std::uint32_t count = 0; count == 0 || next_ == now_.ticks; ++count) {
      if (count > max_microsteps) {
        dialogue_.fail("it asks for one microstep after another, without end", "replies");
      }
      take(request, dialogue_.ask(request));
      request = {.now = now_, .until = now_.ticks};
    }
  }

  void take(const Request& request, const Reply& reply) {
    now_ = {reply.time, reply.time == request.now.ticks ? request.now.microstep + 1 : 1};
    next_ = reply.next;
    ended_ = ended_ || reply.stop;
    stop_ = ended_ ? now_.ticks : stop_;
    for (std::size_t i = 0; i < reply.ports.size(); ++i) {
      const PortValue output{reply.ports[i], reply.values[i]};
      if (std::exchange(held_[output.port], output.value) != output.value ||
          ports_.outputs[output.port].type == PortType::event) {
        seen_.occurrences.push_back({reply.time, output});
      }
    }
  }

  Ticks next_ = 0;
  bool ended_ = false;
  std::map<PortIndex, double> held_;
  FreeRun seen_;
};

}  // namespace

std::unique_ptr<Player> discrete_player(Dialogue& dialogue, const ConformanceSettings& settings,
                                        std::uint64_t seed) {
  return std::make_unique<DiscretePlayer>(dialogue, settings, seed);
}

}  // namespace tandem::conform
