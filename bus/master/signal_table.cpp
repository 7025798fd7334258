#include "bus/master/signal_table.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

namespace tandem {
namespace {

/// A loop that has converged may still flip its last bits for ever. So late in an instant, a
/// relative change of this size is none.
double rounding(Time now) {
  return now.microstep > 100 ? 1e-13 : 0;
}

}  // namespace

SignalTable::SignalTable(const Wiring& wiring, TimeBase base, Sampler& sampler)
    : wiring_(wiring), base_(base), routes_(wiring), sampler_(sampler) {
  for (const Participant& participant : wiring.participants) {
    State& state = participants_.emplace_back();
    for (const Port& port : participant.description.outputs) {
      state.outputs.push_back(port.hidden ? port.initial : 0);
      state.reported.push_back(0);
    }
    for (const Port& port : participant.description.inputs) {
      state.delivered.push_back(port.initial);
    }
  }
}

void SignalTable::require_finite(Time now, PortRef output, double value) const {
  if (!std::isfinite(value)) {
    throw RunError(fmt::format("{} is {} at t = {} s", wiring_.output_name(output),
                               std::isnan(value) ? "NaN" : "infinite", base_.decimal(now.ticks)));
  }
}

void SignalTable::note_change(Time now, PortRef output) {
  if (now.microstep > max_microsteps / 2 && !wiring_.output(output).hidden) {
    restless_.insert(output);
  }
}

/// Returns whether the input will differ from what the participant has.
bool SignalTable::post(const Link& link, double value) {
  State& receiver = participants_[index(link.to.participant)];
  const PortIndex port = link.to.port;
  const PortType type = wiring_.input(link.to).type;
  value = as_held(type, link.conversion(value));
  if (type != PortType::event) {
    std::erase_if(receiver.inbox.inputs, [port](const Input& input) { return input.port == port; });
    if (value == receiver.delivered[port]) {
      return false;
    }
  }
  receiver.inbox.inputs.push_back({port, value});
  return true;
}

void SignalTable::publish(Time now, PortRef output, double value) {
  require_finite(now, output, value);
  const Port& port = wiring_.output(output);
  State& sender = participants_[index(output.participant)];
  value = as_held(port.type, value) + 0.0;  // the sum turns -0 into 0
  const double least = port.type == PortType::real ? rounding(now) * std::fabs(value) : 0;
  const bool changed =
      port.type == PortType::event || std::fabs(value - sender.outputs[output.port]) > least;
  if (!changed && sender.reported[output.port] != 0) {
    return;
  }
  sender.outputs[output.port] = value;
  sender.reported[output.port] = 1;
  if (changed && !port.hidden) {
    sampler_.change(output, value);
    note_change(now, output);
  }
  for (const Link* link : routes_.from(output)) {
    // A first report of 0 is no change, but it does replace a signal input's initial value.
    const bool applies = changed || wiring_.input(link->to).type != PortType::event;
    if (applies && post(*link, value) && routes_.wakes(*link)) {
      participants_[index(link->to.participant)].inbox.woken = true;
    }
  }
}

void SignalTable::publish_outputs(Time now, ParticipantId plant, std::span<const double> before,
                                  std::span<const double> values, double noise) {
  const std::vector<Port>& ports = wiring_[plant].description.outputs;
  sampler_.arrive(plant, before);
  for (PortIndex port = 0; port < ports.size(); ++port) {
    const PortRef output{plant, port};
    const double value = values[port];
    if (is_held(ports[port].type)) {
      publish(now, output, value);
    } else if (ports[port].type == PortType::continuous) {
      if (std::fabs(value - before[port]) >
          noise * (1 + std::fabs(value)) + rounding(now) * std::fabs(value)) {
        note_change(now, output);
        for (const Link* link : routes_.from(output)) {
          participants_[index(link->to.participant)].inbox.woken |= routes_.wakes(*link);
        }
      }
      participants_[index(plant)].outputs[port] = value;
      sampler_.set(output, value);
    }
  }
}

void SignalTable::announce(ParticipantId plant, const Reply& reply) {
  routes_.listeners(plant, reply, outputs(plant), [this](ParticipantId listener) {
    Inbox& inbox = participants_[index(listener)].inbox;
    inbox.woken = true;
    inbox.state_event = true;
  });
}

void SignalTable::read(Time now, const Link& link) {
  require_finite(now, link.from, outputs(link.from.participant)[link.from.port]);
  post(link, outputs(link.from.participant)[link.from.port]);
}

bool SignalTable::deliver(ParticipantId participant, std::vector<Input>& inputs) {
  State& state = participants_[index(participant)];
  for (const Input& input : state.inbox.inputs) {
    state.delivered[input.port] = input.value;
    inputs.push_back(input);
  }
  state.inbox.inputs.clear();
  state.inbox.woken = false;
  return std::exchange(state.inbox.state_event, false);
}

}  // namespace tandem
