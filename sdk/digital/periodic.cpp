#include "sdk/digital/periodic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tandem::digital {
namespace {

/// The queue of declared times, of which only each recurrence's head is kept.
class TimeQueue {
 public:
  TimeQueue(const std::vector<Recurrence>& recurrences, TimeBase time_base)
      : time_base_(time_base) {
    for (const Recurrence& recurrence : recurrences) {
      heads_.push_back({recurrence, 0, time_base.ticks(recurrence.offset)});
    }
  }

  /// Drops the times up to `now`, and says whether `now` is or was one of them.
  bool reach(Ticks now) {
    for (Head& head : heads_) {
      while (head.time <= now) {
        last_ = std::max(last_, head.time);
        head.time = time_base_.ticks(head.rule.offset + head.rule.period * ++head.count);
      }
    }
    return last_ == now;
  }

  Ticks next() const {
    return heads_.empty() ? never : std::ranges::min(heads_, {}, &Head::time).time;
  }

 private:
  struct Head {
    Recurrence rule;
    std::int64_t count = 0;
    Ticks time = 0;
  };

  TimeBase time_base_;
  std::vector<Head> heads_;
  Ticks last_ = 0;
};

class Periodic final : public DiscreteSimulator {
 public:
  Periodic(std::unique_ptr<DiscreteSimulator> simulator, const DeclaredTimes& schedule,
           const Welcome& welcome)
      : simulator_(std::move(simulator)),
        welcome_(welcome),
        samples_(schedule.samples, welcome.time_base),
        updates_(schedule.updates, welcome.time_base),
        unsampled_(welcome.varies.size()) {}

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    run_silently(now.ticks);
    taken_.clear();
    for (const PortValue& input : inputs) {
      if (welcome_.varies[input.port]) {
        unsampled_[input.port] = input.value;
      } else {
        taken_.push_back(input);
        last_arrival_ = now.ticks;
      }
    }
    if (samples_.reach(now.ticks)) {
      for (PortIndex port = 0; port < unsampled_.size(); ++port) {
        if (const auto value = std::exchange(unsampled_[port], std::nullopt)) {
          taken_.push_back({port, *value});
        }
      }
    }
    simulator_->step(now, taken_, reaction);
    if (!updates_.reach(now.ticks) && last_arrival_ != now.ticks) {
      refuse_outputs(reaction);
    }
    own_next_ = reaction.next;
    if (own_next_ != now.ticks) {  // else it wants another microstep
      reaction.next = reaction.stop ? never : std::min(samples_.next(), updates_.next());
    }
  }

  Statistics finish(Ticks time) override {
    run_silently(time + 1);
    return simulator_->finish(time);
  }

 private:
  /// Runs the instants before `until`, none of which is a declared one.
  void run_silently(Ticks until) {
    const FetchInputs nothing_new = [](Ticks) { return std::span<const PortValue>(); };
    while (own_next_ < until) {
      Reaction reaction;
      simulator_->run_ahead(until, nothing_new, reaction);
      for (Time now{reaction.time, 1}; reaction.next == now.ticks; ++now.microstep) {
        simulator_->step(now, {}, reaction);
      }
      refuse_outputs(reaction);
      if (reaction.stop) {
        refuse("the module stops the run", reaction.time);
      }
      own_next_ = reaction.next;
    }
  }

  void refuse_outputs(const Reaction& reaction) const {
    if (!reaction.outputs.empty()) {
      const Port& port = welcome_.description.outputs[reaction.outputs.front().port];
      refuse(fmt::format("output '{}' is written", port.name), reaction.time);
    }
  }

  [[noreturn]] void refuse(const std::string& what, Ticks time) const {
    throw RunError(
        fmt::format("{} at {} s, which is not a declared update time; add that time to "
                    "periodic.update, or remove `periodic`",
                    what, welcome_.time_base.decimal(time)));
  }

  std::unique_ptr<DiscreteSimulator> simulator_;
  Welcome welcome_;
  TimeQueue samples_;
  TimeQueue updates_;
  std::vector<std::optional<double>> unsampled_;
  std::vector<PortValue> taken_;
  Ticks own_next_ = never;
  Ticks last_arrival_ = 0;
};

}  // namespace

std::unique_ptr<DiscreteSimulator> make_periodic(std::unique_ptr<DiscreteSimulator> simulator,
                                                 const DeclaredTimes& schedule,
                                                 const Welcome& welcome) {
  const auto varying = std::ranges::find(welcome.varies, true);
  if (schedule.samples.empty() && varying != welcome.varies.end()) {
    throw InputError(
        fmt::format("input '{}' is continuous, so periodic.sample must say when it is sampled",
                    welcome.description.inputs[varying - welcome.varies.begin()].name));
  }
  return std::make_unique<Periodic>(std::move(simulator), schedule, welcome);
}

}  // namespace tandem::digital
