#include "formal/translation/counterexample.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

constexpr std::size_t first_lines_shown = 20;
constexpr std::size_t last_lines_shown = 40;
/// Of a loop that does not settle, as many happenings are kept as show what repeats.
constexpr std::size_t loop_happenings_shown = 12;

std::size_t position_of_fault(const Checker& checker) {
  const std::vector<std::string> names = checker.variables();
  return std::ranges::find(names, "fault") - names.begin();
}

class TraceReader {
 public:
  TraceReader(const TimedModel& model, const Checker& checker)
      : model_(model),
        legend_(*model.legend),
        flat_(*legend_.flat),
        processes_(checker.processes()) {
    for (const std::string& name : checker.variables()) {
      positions_.emplace(name, positions_.size());
    }
    for (const FlatMachine& machine : flat_.machines) {
      states_.push_back(machine.model.initial);
      if (machine.model.is_automaton) {
        result_.replay.choices[machine.component];
      }
    }
  }

  Counterexample read(const ConcreteTrace& trace, const std::optional<Fault>& fault) {
    before_ = &trace.initial;
    std::size_t loop_start = 0;
    for (const ConcreteStep& step : trace.steps) {
      if (&step - trace.steps.data() == static_cast<std::ptrdiff_t>(trace.loop_start)) {
        loop_start = result_.happenings.size();
      }
      now_ = Duration(model_.unit.numerator() * step.after.time.numerator,
                      model_.unit.denominator() * step.after.time.denominator);
      read_step(step);
      before_ = &step.after;
      if (step.after.variables[positions_.at("fault")] != 0) {
        break;
      }
    }
    result_.end = now_;
    result_.replay.stop = now_;
    if (fault) {
      end_in(*fault);
    } else if (trace.ending == ConcreteTrace::Ending::loops &&
               loop_start < result_.happenings.size()) {
      result_.ending = fmt::format("the last {} steps, from {} on, can repeat for ever",
                                   result_.happenings.size() - loop_start,
                                   result_.happenings[loop_start].time.text());
    } else if (trace.ending != ConcreteTrace::Ending::reached) {
      result_.ending = "and then nothing happens, for ever";
    }
    finish_replay();
    return std::move(result_);
  }

 private:
  void end_in(const Fault& fault) {
    result_.ending = fmt::format("at {}, {}", now_.text(), fault.cause);
    if (fault.kind == Fault::Kind::stuck) {
      result_.replay.stop = now_ + model_.unit;
    }
    const auto first = std::ranges::find(result_.happenings, now_, &Happening::time);
    if (fault.kind == Fault::Kind::loop &&
        result_.happenings.end() - first > 2 * std::ssize(flat_.machines) + 100) {
      result_.happenings.erase(first + 2 * std::ssize(flat_.machines) + loop_happenings_shown,
                               result_.happenings.end());
      result_.ending = fmt::format("and so on: at {}, {}", now_.text(), fault.cause);
    }
  }

  void finish_replay() {
    Replay& replay = result_.replay;
    std::ranges::stable_sort(replay.inputs, {}, [](const Replay::Input& input) {
      return std::pair(input.time, input.microstep);
    });
    const TimeBase finest = TimeBase::fitting(replay.stop);
    // With a plant, the tick is part of what is verified.
    if (!flat_.has_plant && finest.exponent() < flat_.time_base.exponent()) {
      replay.overrides.push_back("system.resolution=" + finest.tick_text());
    }
  }

  /// Of a slot before the current step, if the model keeps it.
  std::optional<double> value_of(const Slot& slot) const {
    if (!slot.needed) {
      return std::nullopt;
    }
    const std::string& id = slot.kind == Slot::Kind::event ? "queue_value[0]" : slot.id;
    return slot.domain.value(before_->variables[positions_.at(id)]);
  }

  std::optional<double> value_of(const Expression& expression) const {
    bool known = true;
    const double value = evaluate(expression, [&](const std::string& key) {
      const Slot* slot = flat_.find(key);
      const std::optional<double> held = slot != nullptr ? value_of(*slot) : std::nullopt;
      known = known && held;
      return held.value_or(0);
    });
    return known ? std::optional(value) : std::nullopt;
  }

  static std::string noted(Happening& happening, const std::string& name,
                           std::optional<double> value) {
    if (!value) {
      return name;
    }
    happening.values.emplace_back(name, *value);
    return fmt::format("{} = {}", name, *value);
  }

  /// The signals that decide what the machine does on that occasion.
  std::string signals_read(Happening& happening, std::size_t m,
                           std::optional<std::size_t> input) const {
    const FlatMachine& machine = flat_.machines[m];
    std::vector<std::string> readings;
    for (const std::size_t index : machine.inputs) {
      const Slot& slot = flat_.slots[index];
      const auto reads = [&](std::size_t leaving) {
        const MachineTransition& transition = machine.model.transitions[leaving];
        return transition.on == input && mentions_any(transition.when, {slot.key});
      };
      if (slot.kind == Slot::Kind::signal &&
          std::ranges::any_of(machine.model.states[states_[m]].leaving, reads)) {
        readings.push_back(noted(happening, machine.model.inputs[slot.index].name, value_of(slot)));
      }
    }
    return readings.empty() ? "" : " (" + joined_text(readings, ", ") + ")";
  }

  void add_transition(std::size_t m, std::size_t index) {
    const FlatMachine& machine = flat_.machines[m];
    const Machine& model = machine.model;
    const MachineTransition& transition = model.transitions[index];
    Happening happening{Happening::Kind::transition, now_, machine.name,
                        model.states[transition.from].name, model.states[transition.to].name};
    std::string text = happening.from + " -> " + happening.to;
    if (transition.on) {
      text += " on " + noted(happening, model.inputs[*transition.on].name,
                             value_of(flat_.slots[machine.inputs[*transition.on]]));
    }
    text += signals_read(happening, m, transition.on);
    for (const Assignment& emit : transition.emit) {
      text += ", emits " + noted(happening, model.outputs[emit.target].name, value_of(emit.value));
    }
    for (const Assignment& set : transition.set) {
      text += ", sets " + noted(happening, model.variables[set.target].name, value_of(set.value));
    }
    happening.text = std::move(text);
    result_.happenings.push_back(std::move(happening));
    states_[m] = transition.to;
    if (model.is_automaton) {
      result_.replay.choices[machine.component].push_back(
          {now_, microstep_, model.path, index + 1});
    }
  }

  void add_ignored(const Slot& input) {
    const FlatMachine& machine = flat_.machines[input.machine];
    const std::string& state = machine.model.states[states_[input.machine]].name;
    Happening happening{Happening::Kind::ignored, now_, machine.name, state, state};
    happening.text = fmt::format(
        "ignores {} in {}",
        noted(happening, machine.model.inputs[input.index].name, value_of(input)), state);
    happening.text += signals_read(happening, input.machine, input.index);
    result_.happenings.push_back(std::move(happening));
  }

  void add_input(const EdgeMeaning& meaning, int code) {
    const FreeInput& input = flat_.free_inputs[meaning.index];
    const Slot& slot = flat_.slots[input.slot];
    Replay::Input sent{now_, microstep_, input.name, slot.domain.value(code)};
    sent.microstep -= meaning.kind != EdgeMeaning::Kind::input_sent && microstep_ > 0 ? 1 : 0;
    if (meaning.kind == EdgeMeaning::Kind::signal_known) {
      const Duration sum = last_instant_ + now_;
      sent.time = microstep_ > 0 ? now_ : Duration(sum.numerator(), 2 * sum.denominator());
      double& held = signals_.try_emplace(meaning.index, slot.initial).first->second;
      if (std::exchange(held, sent.value) != sent.value) {
        result_.replay.inputs.push_back(std::move(sent));
      }
      return;
    }
    const std::size_t dot = input.name.find('.');
    Happening happening{Happening::Kind::input, sent.time, input.name.substr(0, dot)};
    happening.text =
        "gets " + noted(happening, input.name.substr(dot + 1), sent.value) + " from outside";
    result_.happenings.push_back(std::move(happening));
    result_.replay.inputs.push_back(std::move(sent));
  }

  void read_step(const ConcreteStep& step) {
    const Slot* untaken = nullptr;
    for (const TakenEdge& taken : step.edges) {
      const auto process = static_cast<std::size_t>(processes_[taken.process].template_index);
      const EdgeMeaning meaning =
          process < legend_.edges.size() ? legend_.edges[process][taken.edge] : EdgeMeaning{};
      switch (meaning.kind) {
        case EdgeMeaning::Kind::none:
          break;
        case EdgeMeaning::Kind::transition:
          add_transition(process, meaning.index);
          untaken = nullptr;
          break;
        case EdgeMeaning::Kind::delivery:
          untaken = &flat_.slots[meaning.index];
          break;
        case EdgeMeaning::Kind::instant:
          last_instant_ = std::exchange(instant_, now_);
          microstep_ = 0;
          break;
        case EdgeMeaning::Kind::microstep:
          ++microstep_;
          break;
        default:
          add_input(meaning, taken.selected.front());
      }
    }
    if (untaken != nullptr) {
      add_ignored(*untaken);
    }
  }

  const TimedModel& model_;
  const TraceLegend& legend_;
  const FlatSystem& flat_;
  std::vector<ProcessName> processes_;
  std::map<std::string, std::size_t> positions_;
  std::vector<std::size_t> states_;
  std::map<std::size_t, double> signals_;  ///< as the replay has set them, by free input
  const ConcreteState* before_ = nullptr;
  Duration now_;
  Duration instant_;
  Duration last_instant_;
  std::uint32_t microstep_ = 0;
  Counterexample result_;
};

}  // namespace

std::vector<std::string> Counterexample::lines() const {
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < happenings.size(); ++i) {
    if (i == first_lines_shown && happenings.size() > 2 * first_lines_shown + last_lines_shown) {
      const std::size_t resume = happenings.size() - last_lines_shown;
      lines.push_back(fmt::format("... {} more steps ...", resume - i));
      i = resume;
    }
    lines.push_back(fmt::format("at {}, {}: {}", happenings[i].time.text(), happenings[i].component,
                                happenings[i].text));
  }
  if (!ending.empty()) {
    lines.push_back(ending);
  }
  return lines;
}

Counterexample TimedModel::explain(const Checker& checker, const ConcreteTrace& trace) const {
  return TraceReader(*this, checker).read(trace, fault_of(checker, trace));
}

std::optional<Fault> TimedModel::fault_of(const Checker& checker,
                                          const ConcreteTrace& trace) const {
  const int number =
      trace.steps.empty() ? 0 : trace.steps.back().after.variables[position_of_fault(checker)];
  return number == 0 ? std::nullopt : std::optional(legend->faults[number - 1]);
}

}  // namespace tandem
