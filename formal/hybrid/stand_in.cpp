#include "formal/hybrid/stand_in.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "formal/hybrid/machine_states.hpp"

namespace tandem {
namespace {

using hybrid::InstantBounds;

/// Between two observations, and at one.
constexpr std::size_t max_stand_in_moves = 500'000;
constexpr std::size_t max_stand_in_states = 2'000;

/// A port of the real component.
struct RealPort {
  std::string name;
  std::optional<std::size_t> twin;  ///< in the stand-in; none if the port is not connected
  bool is_event = false;
  std::optional<double> value;  ///< of a signal, as last seen
  double assumed = 0;           ///< what its receiver holds until the stand-in first emits
  bool is_awaited = false;      ///< it is wired to an event input
};

/// One way in which the stand-in may have produced what was seen so far.
struct Explanation {
  hybrid::NetworkState state;
  std::size_t inputs = 0;            ///< how many of this instant's it has taken
  std::vector<std::size_t> outputs;  ///< for each port, how many of this instant's it has made

  auto operator<=>(const Explanation&) const = default;
};

}  // namespace

bool has_stand_in(const Component& component) {
  return component.general.find("verify_as") != nullptr;
}

Component read_stand_in(const Component& component) {
  Setting file = component.general.at("verify_as");
  if (!file.as_string().ends_with(".toml")) {
    file.fail("name a .toml file that holds a devs or automaton model");
  }
  const SourceLocation where = file.where();
  file.rename("file");
  Component stand_in = read_component({component.name, Setting::Table{{std::move(file)}}, where});
  if (!is_machine(stand_in)) {
    throw InputError(stand_in.kind_where,
                     "a stand-in is of kind devs or automaton, not " + in_quotes(stand_in.kind));
  }
  for (const char* key : {"units", "input_scaling"}) {
    const Setting* inherited = component.general.find(key);
    if (inherited != nullptr && stand_in.general.find(key) == nullptr) {
      stand_in.general.put(*inherited);
    }
  }
  return stand_in;
}

class StandInMonitor::Tracker {
 public:
  Tracker(const System& system, const Wiring& wiring, ParticipantId participant)
      : semantics_(read_network(read_stand_in(system.components[index(participant)])),
                   system.time_base),
        base_(system.time_base),
        states_{semantics_.initial()},
        verdict_{wiring[participant].name + ".verify_as", Outcome::satisfied} {
    match_ports(system.components[index(participant)].general.at("verify_as"), wiring, participant);
    made_.resize(outputs_.size());
  }

  void input(Ticks time, PortIndex port, double value) {
    if (is_news(time, inputs_, port, value)) {
      taken_.push_back({port, value});
    }
  }

  void output(Ticks time, PortIndex port, double value) {
    if (is_news(time, outputs_, port, value)) {
      made_[port].push_back(value);
    }
  }

  void advance(Ticks time) {
    if (time <= now_ || verdict_.outcome != Outcome::satisfied) {
      return;
    }
    const auto is_quiet = [](const std::vector<double>& values) { return values.empty(); };
    if (!taken_.empty() || !std::ranges::all_of(made_, is_quiet)) {
      explain_instant();
    }
    now_ = time;
    if (now_ > deadline_ && verdict_.outcome == Outcome::satisfied) {
      explain_instant();
    }
  }

  const Verdict& verdict() const { return verdict_; }

 private:
  void match_ports(const Setting& setting, const Wiring& wiring, ParticipantId participant) {
    const MachineNetwork& network = semantics_.network();
    std::vector<std::string> input_names;
    for (const Quantity& input : network.inputs) {
      input_names.push_back(input.name);
    }
    const auto pair_up = [&](RealPort& port, const std::vector<std::string>& names) {
      port.twin = std::ranges::find(names, port.name) - names.begin();
      if (port.twin == names.size()) {
        setting.fail("the stand-in lacks the connected port " + in_quotes(port.name) +
                     suggestion(port.name, names));
      }
    };
    for (const Port& port : wiring[participant].description.inputs) {
      inputs_.push_back({port.name, {}, port.type == PortType::event});
    }
    for (const Port& port : wiring[participant].description.outputs) {
      outputs_.push_back({port.name, {}, port.type == PortType::event, 0.0});
      if (std::ranges::count(network.outputs, port.name) > 0) {
        pair_up(outputs_.back(), network.outputs);
      }
    }
    for (const Link& link : wiring.links) {
      if (link.to.participant == participant) {
        RealPort& port = inputs_[link.to.port];
        pair_up(port, input_names);
        port.is_event = wiring.output(link.from).type == PortType::event;
        port.value = network.inputs[*port.twin].is_signal ? std::nullopt : std::optional(0.0);
      }
      if (link.from.participant == participant && !wiring.output(link.from).hidden) {
        RealPort& port = outputs_[link.from.port];
        pair_up(port, network.outputs);
        port.is_awaited = port.is_awaited || wiring.input(link.to).type == PortType::event;
        if (wiring.input(link.to).initial != 0) {
          port.value = port.assumed = wiring.input(link.to).initial;
        }
      }
    }
  }

  bool is_news(Ticks time, std::vector<RealPort>& ports, PortIndex index, double value) {
    if (index >= ports.size() || !ports[index].twin ||
        (!ports[index].is_event && ports[index].value == value)) {
      return false;
    }
    advance(time);
    ports[index].value = value;
    return verdict_.outcome == Outcome::satisfied;
  }

  bool is_now(Explanation& explanation) const {
    return explanation.state.instants.require(InstantBounds::start, InstantBounds::now, -now_);
  }

  /// Whether the real component made these outputs too. A signal that keeps its value is not seen,
  /// which is as good as sending it again unless, in a proof, that would wake a receiver.
  bool matches(Explanation& explanation, const std::vector<PortValue>& emitted) const {
    return std::ranges::all_of(emitted, [&](const PortValue& output) {
      const auto port =
          std::ranges::find(outputs_, std::optional<std::size_t>(output.port), &RealPort::twin);
      if (port == outputs_.end()) {
        return true;
      }
      const std::vector<double>& seen = made_[port - outputs_.begin()];
      std::size_t& count = explanation.outputs[port - outputs_.begin()];
      const double held = count > 0 ? seen[count - 1] : port->assumed;
      if (!port->is_event && !port->is_awaited && output.value == held) {
        return true;
      }
      return count < seen.size() && seen[count++] == output.value && is_now(explanation);
    });
  }

  std::vector<Explanation> successors(const Explanation& from) const {
    std::vector<Explanation> found;
    for (auto& [after, emitted] : semantics_.moves(from.state)) {
      Explanation next{std::move(after), from.inputs, from.outputs};
      if (matches(next, emitted)) {
        found.push_back(std::move(next));
      }
    }
    if (Explanation present = from; from.inputs < taken_.size() && is_now(present)) {
      const auto [port, value] = taken_[from.inputs];
      for (auto& after : semantics_.receive(present.state, *inputs_[port].twin, value)) {
        found.push_back({std::move(after), from.inputs + 1, from.outputs});
      }
    }
    return found;
  }

  bool is_complete(Explanation& explanation) const {
    return explanation.inputs == taken_.size() &&
           std::ranges::equal(explanation.outputs, made_, {}, {}, &std::vector<double>::size) &&
           is_now(explanation);
  }

  void keep(hybrid::NetworkState state) {
    const auto includes = [](const hybrid::NetworkState& a, const hybrid::NetworkState& b) {
      return a.parts == b.parts && a.instants.includes(b.instants);
    };
    if (std::ranges::none_of(states_, [&](const auto& other) { return includes(other, state); })) {
      std::erase_if(states_, [&](const auto& other) { return includes(state, other); });
      states_.push_back(std::move(state));
    }
  }

  /// Finds all ways from the last instant explained, through unseen moves, to the end of this one.
  void explain_instant() {
    std::vector<Explanation> waiting;
    for (hybrid::NetworkState& state : std::exchange(states_, {})) {
      waiting.push_back({std::move(state), 0, std::vector<std::size_t>(made_.size())});
    }
    std::set<Explanation> seen;
    Wide latest = 0;
    while (!waiting.empty()) {
      Explanation explanation = std::move(waiting.back());
      waiting.pop_back();
      semantics_.wait(explanation.state, now_);
      if (!seen.insert(explanation).second) {
        continue;
      }
      if (seen.size() > max_stand_in_moves || states_.size() > max_stand_in_states) {
        return conclude(Outcome::inconclusive, now_, "its stand-in has too many unseen choices");
      }
      latest = std::max(latest, explanation.state.instants.latest());
      std::ranges::move(successors(explanation), std::back_inserter(waiting));
      if (is_complete(explanation)) {
        keep(std::move(explanation.state));
      }
    }
    if (states_.empty()) {
      report_mismatch(static_cast<Ticks>(latest));
    }
    begin_instant();
  }

  void begin_instant() {
    taken_.clear();
    for (std::size_t port = 0; port < made_.size(); ++port) {
      outputs_[port].assumed = made_[port].empty() ? outputs_[port].assumed : made_[port].back();
      made_[port].clear();
    }
    deadline_ = now_;
    for (hybrid::NetworkState state : states_) {
      semantics_.wait(state, never);
      deadline_ = std::max(deadline_, static_cast<Ticks>(state.instants.latest()));
    }
  }

  void report_mismatch(Ticks latest) {
    std::string sent;
    for (std::size_t port = 0; port < made_.size(); ++port) {
      for (const double value : made_[port]) {
        sent += fmt::format("{}{} = {}", sent.empty() ? "" : ", ", outputs_[port].name, value);
      }
    }
    if (latest < now_ || sent.empty()) {
      conclude(Outcome::violated, latest, "its stand-in must send an output, and it sent none");
    } else {
      conclude(Outcome::violated, now_, "it sent " + sent + ", which its stand-in cannot do then");
    }
  }

  void conclude(Outcome outcome, Ticks time, const std::string& cause) {
    verdict_.outcome = outcome;
    verdict_.time = base_.duration(time);
    verdict_.detail = fmt::format("at t = {} s: {}", base_.decimal(time), cause);
  }

  hybrid::NetworkSemantics semantics_;
  TimeBase base_;
  std::vector<RealPort> inputs_;
  std::vector<RealPort> outputs_;
  std::vector<hybrid::NetworkState> states_;
  Ticks now_ = 0;
  Ticks deadline_ = 0;            ///< up to here, some state needs no move to explain a silence
  std::vector<PortValue> taken_;  ///< the inputs at `now_`
  std::vector<std::vector<double>> made_;  ///< the outputs at `now_`, by port
  Verdict verdict_;
};

StandInMonitor::StandInMonitor(const System& system, const Wiring& wiring,
                               ParticipantId participant)
    : tracker_(std::make_unique<Tracker>(system, wiring, participant)) {}
StandInMonitor::StandInMonitor(StandInMonitor&& other) noexcept = default;
StandInMonitor& StandInMonitor::operator=(StandInMonitor&& other) noexcept = default;
StandInMonitor::~StandInMonitor() = default;

void StandInMonitor::input(Ticks time, PortIndex port, double value) {
  tracker_->input(time, port, value);
}

void StandInMonitor::output(Ticks time, PortIndex port, double value) {
  tracker_->output(time, port, value);
}

void StandInMonitor::advance(Ticks time) {
  tracker_->advance(time);
}

const Verdict& StandInMonitor::verdict() const {
  return tracker_->verdict();
}

}  // namespace tandem
