#include "engine/caller.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "bus/routes.hpp"

namespace tandem {

ParticipantId add_caller(System& system, Wiring& wiring) {
  if (system.components.size() > max_components) {  // its trace could not be read
    throw InputError({system.file.string()}, "too many components for an interactive replay");
  }
  const auto self = ParticipantId(wiring.participants.size());
  std::set<PortRef> connected;
  for (const Link& link : wiring.links) {
    connected.insert(link.to);
  }
  Description own;
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Description& other = wiring.participants[i].description;
    for (PortRef output{ParticipantId(i)}; output.port < other.outputs.size(); ++output.port) {
      if (const Port& port = wiring.output(output); !port.hidden) {
        const bool varies = port.type == PortType::continuous;
        wiring.links.push_back({output, {self, PortIndex(own.inputs.size())}});
        own.inputs.push_back({.name = wiring.output_name(output),
                              .type = varies ? PortType::real : port.type,
                              .passive = varies});
      }
    }
    for (PortRef input{ParticipantId(i)}; input.port < other.inputs.size(); ++input.port) {
      if (const Port& port = wiring.input(input); !port.hidden && !connected.contains(input)) {
        wiring.links.push_back({{self, PortIndex(own.outputs.size())}, input});
        own.outputs.push_back({.name = wiring.input_name(input),
                               .type = port.type,
                               .initial = port.initial,
                               .hidden = true});
      }
    }
  }
  system.components.push_back({.name = "__caller", .kind = "caller"});
  wiring.participants.push_back({"__caller", "caller", std::move(own)});
  return self;
}

class CallerSide::Stepper final : public DiscreteSimulator {
 public:
  explicit Stepper(CallerSide& side) : side_(side) {}

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    side_.step(now.ticks, inputs, reaction);
  }

 private:
  CallerSide& side_;
};

CallerSide::CallerSide(const Wiring& wiring, ParticipantId self)
    : wiring_(wiring),
      ports_(wiring[self].description),
      read_(ports_.inputs.size()),
      happened_(ports_.inputs.size()) {
  for (PortIndex port = 0; port < ports_.inputs.size(); ++port) {
    readable_[ports_.inputs[port].name] = port;
  }
  for (PortIndex port = 0; port < ports_.outputs.size(); ++port) {
    drivable_[ports_.outputs[port].name] = port;
    driven_.push_back(ports_.outputs[port].initial);
  }
}

std::unique_ptr<DiscreteSimulator> CallerSide::simulator() {
  return std::make_unique<Stepper>(*this);
}

void CallerSide::take(PortIndex input, double value) {
  read_[input] = value;
  happened_[input] = 1;
}

bool CallerSide::has_arrived(Ticks now) const {
  return !stops_ && (now == until_ || std::ranges::any_of(awaited_, [this](PortIndex input) {
                       return happened_[input] != 0;
                     }));
}

bool CallerSide::preview(const Request& request) {
  for (const Input& input : request.inputs) {
    take(input.port, input.value);
  }
  previewed_ = true;
  return has_arrived(request.now.ticks);
}

/// Once it has arrived, it asks for one microstep after another, until it gets one alone.
void CallerSide::step(Ticks now, std::span<const PortValue> inputs, Reaction& reaction) {
  if (!std::exchange(previewed_, false)) {
    for (const PortValue& input : inputs) {
      take(input.port, input.value);
    }
  }
  reaction.time = now;
  reaction.next = has_arrived(now) ? now : until_;
  reaction.outputs.swap(unsent_);
  reaction.stop = stops_;
}

void CallerSide::take_last_row(std::span<const double> row) {
  std::size_t column = 0;
  for (PortIndex input = 0; input < read_.size() && column < row.size(); ++input) {
    if (ports_.inputs[input].type != PortType::event) {
      read_[input] = row[column++];
    }
  }
}

void CallerSide::await(Ticks until, const std::vector<std::string>& events) {
  std::vector<PortIndex> awaited;
  for (const std::string& name : events) {
    const auto found = readable_.find(name);
    if (found == readable_.end()) {
      refuse(name, "an output");
    }
    if (ports_.inputs[found->second].passive) {
      throw InputError(name + " varies continuously; wait for an event or a condition on it");
    }
    awaited.push_back(found->second);
  }
  awaited_ = std::move(awaited);
  until_ = until;
}

std::vector<std::string> CallerSide::take_events() {
  std::vector<std::string> names;
  for (const PortIndex input : awaited_) {
    if (std::exchange(happened_[input], 0) != 0) {
      names.push_back(ports_.inputs[input].name);
    }
  }
  std::ranges::fill(happened_, 0);
  return names;
}

const double& CallerSide::value_of(std::string_view port) const {
  if (const auto found = readable_.find(port); found != readable_.end()) {
    return read_[found->second];
  }
  const auto found = drivable_.find(port);
  if (found == drivable_.end()) {
    refuse(port, "an output");
  }
  return driven_[found->second];
}

void CallerSide::set(std::string_view input, double value) {
  const auto found = drivable_.find(input);
  if (found == drivable_.end()) {
    refuse(input, "an input");
  }
  const PortType type = ports_.outputs[found->second].type;
  if (!std::isfinite(value) || (type == PortType::integer && value != std::trunc(value))) {
    throw InputError(fmt::format("the {} input {} cannot take {}", to_string(type), input, value));
  }
  driven_[found->second] = as_held(type, value);
  unsent_.push_back({found->second, value});
}

void CallerSide::refuse(std::string_view port, std::string_view wanted) const {
  const Observed observed = wiring_.resolve(port);
  if (observed.is_input && !drivable_.contains(port)) {
    const auto link = std::ranges::find(wiring_.links, observed.port, &Link::to);
    if (link != wiring_.links.end()) {
      throw InputError(
          fmt::format("{} is an input that {} drives", port, wiring_.output_name(link->from)));
    }
  }
  throw InputError(fmt::format("{} is not {}", port, wanted));
}

}  // namespace tandem
