// Scripted participants with exact integer behaviour, and a bus that runs them in one process
// under the monitors.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <tuple>

#include "bus/master/master.hpp"
#include "bus/monitor/monitor.hpp"
#include "interfaces/simulator_host.hpp"

namespace tandem::scripted {

/// x' = u for each tick. The event `high` fires when x >= top turns true, `low` when x <= -top.
class Ramp final : public ContinuousSimulator {
 public:
  static Description description(double slope, bool can_retreat) {
    return {Domain::continuous,
            {{.name = "u", .initial = slope}},
            {{"x", PortType::continuous}, {"high", PortType::event}, {"low", PortType::event}},
            can_retreat};
  }

  Ramp(double slope, double top, Ticks longest_advance)
      : slope_(slope), top_(top), longest_advance_(longest_advance) {}

  void set_inputs(std::span<const Input> inputs) override {
    x_ = at(time_);
    since_ = time_;
    slope_ = inputs.back().value;
  }
  void advance(Ticks until, Stop& stop) override {
    until = std::min(until, time_ + longest_advance_);
    while (time_ < until && stop.fired.empty()) {
      ++time_;
      for (const double sign : {1, -1}) {
        if (sign * at(time_) >= top_ && sign * at(time_ - 1) < top_) {
          stop.fired.push_back(sign > 0 ? 1 : 2);
        }
      }
    }
    stop.time = time_;
    stop.state_event = !stop.fired.empty();
  }
  void read(Ticks time, std::span<double> outputs) override {
    std::ranges::fill(outputs, 0);
    outputs[0] = at(time);
  }
  void retreat(Ticks time) override { time_ = time; }

 private:
  double at(Ticks time) const { return x_ + slope_ * static_cast<double>(time - since_); }

  double slope_;
  double top_;
  Ticks longest_advance_;
  double x_ = 0;
  Ticks since_ = 0;
  Ticks time_ = 0;
};

/// A discrete simulator that is one function.
class Reactor final : public DiscreteSimulator {
 public:
  using React = std::function<void(Time, std::span<const PortValue>, Reaction&)>;

  explicit Reactor(React react) : react_(std::move(react)) {}

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    reaction.time = now.ticks;
    react_(now, inputs, reaction);
  }

 private:
  React react_;
};

using Change = std::tuple<Ticks, std::string, double>;

class Bench final : public Recorder {
 public:
  explicit Bench(Ticks stop) { schedule = {TimeBase(0), stop, Duration(7, 1)}; }

  ParticipantId add(const std::string& name, Description description, Simulator simulator) {
    wiring.participants.push_back({name, "scripted", description});
    hosts_.push_back(
        std::make_unique<SimulatorHost>(description, schedule.stop, std::move(simulator)));
    return ParticipantId(hosts_.size() - 1);
  }
  ParticipantId add(const std::string& name, std::vector<Port> inputs, std::vector<Port> outputs,
                    Reactor::React react) {
    return add(name, {Domain::discrete, std::move(inputs), std::move(outputs)},
               std::make_unique<Reactor>(std::move(react)));
  }
  void connect(const std::string& from, const std::string& to) {
    wiring.links.push_back({wiring.resolve(from).port, wiring.resolve(to).port});
  }

  /// Throws RunError if a simulator fails, or a monitor objects.
  void run() {
    Master master(wiring, schedule, *this);
    Monitor monitor({schedule.time_base, schedule.stop, wiring},
                    [](const Verdict& verdict) { throw RunError(to_text(verdict)); });
    master_ = &master;
    monitor_ = &monitor;
    while (next_round()) {
      for (const ParticipantId participant : std::vector(round_)) {
        serve(participant);
        master.take(participant, reply_);
      }
    }
    master.finish("");
    for (std::size_t i = 0; i < hosts_.size(); ++i) {
      monitor.request(ParticipantId(i), master.request(ParticipantId(i)));
      serve(ParticipantId(i));
      master.take_samples(ParticipantId(i), reply_);
    }
    monitor.end({});
    counts = master.counts();
    verdicts = monitor.verdicts();
  }

  void change(Ticks time, PortRef output, double value) override {
    changes.emplace_back(time, wiring.output_name(output), value);
  }
  void row(Ticks time, std::span<const double> values) override {
    rows.emplace_back(time, std::vector(values.begin(), values.end()));
  }

  Schedule schedule;
  Wiring wiring;
  std::vector<Change> changes;
  std::vector<std::pair<Ticks, std::vector<double>>> rows;
  std::map<ParticipantId, std::vector<Request>> requests;
  Master::Counts counts;
  std::vector<Verdict> verdicts;

 private:
  bool next_round() {
    for (const ParticipantId participant : master_->next_round()) {
      requests[participant].push_back(master_->request(participant));
      monitor_->request(participant, master_->request(participant));
    }
    const std::span<const ParticipantId> round = master_->reply_order();
    round_.assign(round.begin(), round.end());
    return !round_.empty();
  }

  void serve(ParticipantId participant) {
    // A run-ahead that fetches its inputs waits inside its simulator while the bus goes on.
    const auto exchange = [&](const Reply& interim) -> const Request& {
      monitor_->reply(participant, interim);
      master_->take(participant, Reply(interim));
      while (next_round() && round_ != std::vector{participant}) {
        for (const ParticipantId other : round_) {
          serve(other);
          master_->take(other, reply_);
        }
      }
      return master_->request(participant);
    };
    Reply reply;
    hosts_[index(participant)]->serve(master_->request(participant), reply, exchange);
    if (reply.failed) {
      throw RunError(reply.error);
    }
    monitor_->reply(participant, reply_ = reply);
  }

  std::vector<std::unique_ptr<SimulatorHost>> hosts_;
  Master* master_ = nullptr;
  Monitor* monitor_ = nullptr;
  std::vector<ParticipantId> round_;
  Reply reply_;
};

}  // namespace tandem::scripted
