#include "bus/monitor/run_properties.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "formal/monitor/wording.hpp"

namespace tandem {
namespace {

/// Margins take the samples of a fast loop only about so often: ten for each default output step.
constexpr Ticks samples_per_run = 10'000;

/// For each comparison that the run's solvers located, by its text, what stands for it.
using LocatedComparisons = std::map<std::string, Expression>;

void collect_located(const Expression& stated, const Expression& located,
                     LocatedComparisons& found) {
  if (!is_logical(stated.op)) {
    found.try_emplace(to_text(stated), located);
  }
  for (std::size_t i = 0;
       is_logical(stated.op) && stated.op == located.op && i < stated.operands.size(); ++i) {
    collect_located(stated.operands[i], located.operands[i], found);
  }
}

Expression with_located(Expression condition, const LocatedComparisons& known) {
  if (!is_logical(condition.op)) {
    const auto found = known.find(to_text(condition));
    return found == known.end() ? condition : found->second;
  }
  for (Expression& operand : condition.operands) {
    operand = with_located(std::move(operand), known);
  }
  return condition;
}

/// New properties, with the run's watches for the comparisons that it had too.
std::vector<Property> with_watches_of(const TraceHeader& header, std::vector<Property> properties) {
  LocatedComparisons known;
  for (const Property& property : header.properties) {
    const auto stated = PropertyMonitor::is_only_for_verify(property)
                            ? std::nullopt
                            : stl::stated_formula(property);
    const Formula located = stated ? formula_of(property) : Formula();
    const std::vector<const Expression*> conditions = conditions_in(located);
    for (std::size_t i = 0; stated && i < conditions.size(); ++i) {
      collect_located(*conditions_in(*stated)[i], *conditions[i], known);
    }
  }
  const auto rewrite = [&](const Expression& condition) { return with_located(condition, known); };
  for (Property& property : properties) {
    property.stated = to_text(property);
    property.p = rewrite(property.p);
    property.q = rewrite(property.q);
    if (property.formula) {
      property.formula = std::make_shared<Formula>(with_conditions(*property.formula, rewrite));
    }
  }
  return properties;
}

}  // namespace

RunProperties::RunProperties(const TraceHeader& header, TraceQuestions questions)
    : header_(header),
      questions_(std::move(questions)),
      signals_(std::make_shared<stl::Signals>()) {
  signals_->time_base = header.time_base;
  for (const Participant& participant : header.wiring.participants) {
    const std::vector<Port>& outputs = participant.description.outputs;
    Ports& ports = plants_.emplace_back();
    ports.inputs.resize(participant.description.inputs.size(), no_slot);
    ports.outputs.resize(outputs.size(), no_slot);
    for (PortIndex port = 0; questions_.on_value && port < outputs.size(); ++port) {
      if (outputs[port].type == PortType::continuous && !outputs[port].hidden) {
        ports.taps.push_back({port});
      }
    }
  }
  const std::vector<Property> properties = questions_.properties.empty()
                                               ? header.properties
                                               : with_watches_of(header, questions_.properties);
  std::vector<stl::Duties> at_once;
  std::vector<stl::Duties> on_samples;
  bool needs_samples = false;
  for (const Property& property : properties) {
    unlocated_.emplace_back();
    if (!PropertyMonitor::is_only_for_verify(property)) {
      bind_names(property);
      needs_samples |=
          !unlocated_.back().empty() || stl::FormulaMonitor::has_margin(property, *signals_);
    }
    const bool is_located = unlocated_.back().empty();
    at_once.push_back({.verdict = is_located, .margin = false, .prompt = true});
    on_samples.push_back({.verdict = !is_located, .prompt = !is_located && questions_.is_live});
  }
  prompt_.emplace(properties, signals_, at_once);
  if (needs_samples) {
    sampled_.emplace(properties, signals_, on_samples);
    if (std::ranges::none_of(on_samples, &stl::Duties::verdict)) {
      sampled_->thin_to(header.stop / samples_per_run);
    }
    for (stl::Slot slot = 0; slot < signals_->list.size(); ++slot) {
      if (signals_->list[slot].kind == stl::Signal::Kind::varying) {
        sampled_->seal(slot, 0);
      }
    }
  }
}

void RunProperties::bind_names(const Property& property) try {
  for (const std::string& name : names_in_property(property)) {
    bind(name);
    if (const stl::Slot slot = signals_->slot_of[name]; signals_->list[slot].varies()) {
      unlocated_.back().push_back(slot);
    }
  }
  if (const std::optional<Formula> stated = stl::stated_formula(property)) {
    for (const Expression* condition : conditions_in(*stated)) {
      std::ranges::for_each(names_in(*condition), [this](auto& name) { bind(name); });
    }
  }
} catch (const InputError& error) {
  throw InputError(property.name + ": " + error.what());
}

void RunProperties::bind(const std::string& name) {
  using Kind = stl::Signal::Kind;
  const stl::Slot slot = signals_->list.size();
  if (!signals_->slot_of.try_emplace(name, slot).second) {
    return;
  }
  if (name == "t") {
    signals_->list.push_back({Kind::time});
    return;
  }
  const Wiring& wiring = header_.wiring;
  const auto [ref, is_input] = wiring.resolve(name);
  const Port& port = is_input ? wiring.input(ref) : wiring.output(ref);
  const auto link = is_input ? std::ranges::find(wiring.links, ref, &Link::to) : wiring.links.end();
  const bool is_driven = link != wiring.links.end() && wiring.varies(*link);
  if (is_driven || (!is_input && port.type == PortType::continuous)) {
    const PortRef source = is_driven ? link->from : ref;
    plants_[index(source.participant)].taps.push_back(
        {source.port, slot, is_driven ? link->conversion : Conversion{}});
    signals_->list.push_back({Kind::varying, std::nan("")});
    return;
  }
  Ports& ports = plants_[index(ref.participant)];
  (is_input ? ports.inputs : ports.outputs)[ref.port] = slot;
  signals_->list.push_back(
      {.kind = port.type == PortType::event ? Kind::event : Kind::held,
       .initial = port.initial,
       .is_state = port.hidden && wiring[ref.participant].description.domain == Domain::discrete});
}

void RunProperties::set(const Observed& port, double value) {
  const Ports& ports = plants_[index(port.port.participant)];
  if (const stl::Slot slot = (port.is_input ? ports.inputs : ports.outputs)[port.port.port];
      slot != no_slot) {
    prompt_->set(slot, value);
    if (sampled_) {
      sampled_->set(slot, value);
    }
  }
  if (questions_.on_value && !port.is_input && !header_.wiring.output(port.port).hidden) {
    questions_.on_value(port.port, now_, value);
  }
}

void RunProperties::end_microstep() {
  prompt_->end_microstep();
  if (sampled_) {
    sampled_->end_microstep();
  }
}

void RunProperties::judge_fleeting(PortRef output) {
  if (const stl::Slot slot = plants_[index(output.participant)].outputs[output.port];
      slot != no_slot) {
    prompt_->judge_fleeting(slot);
    if (sampled_) {
      sampled_->judge_fleeting(slot);
    }
  }
}

void RunProperties::move(Ticks next) {
  now_ = next;
  prompt_->move(next);
  if (sampled_) {
    sampled_->move(next);
  }
}

void RunProperties::add_sample(ParticipantId plant, const Tap& tap, Ticks time, double value) {
  if (tap.slot == no_slot) {
    questions_.on_value({plant, tap.port}, time, value);
  } else if (sampled_) {
    sampled_->sample(tap.slot, time, tap.conversion(value));
  }
}

/// A segment is sampled at as many points as fix its polynomial.
void RunProperties::take_waveforms(ParticipantId plant, const Tap& tap, const Reply& reply) {
  Ticks end = reply.time;
  std::vector<Sample> samples;
  for (const WaveSegment& segment : reply.waveforms | std::views::reverse) {
    if (segment.port != tap.port || segment.start < 0 || segment.start >= end) {
      continue;
    }
    const int parts = std::max(segment.degree(), 1);
    for (int part = parts - 1; part >= 0; --part) {
      const Ticks later = (end - segment.start) / parts * part;
      samples.push_back({segment.start + later, segment.at(header_.time_base.seconds(later))});
    }
    end = segment.start;
  }
  for (const auto& [time, value] : samples | std::views::reverse) {
    if (time > now_) {
      add_sample(plant, tap, time, value);
    }
  }
}

/// A plant is asked for the output times before the present with its next request, and may be
/// read at later ones that it then gives up. One that cannot retreat tells its course instead.
void RunProperties::take_samples(ParticipantId plant, const Request& request, const Reply& reply) {
  const Description& description = header_.wiring[plant].description;
  const std::size_t width = description.outputs.size();
  const std::size_t count = std::min(request.sample_times.size(), reply.samples.size() / width);
  for (const Tap& tap : plants_[index(plant)].taps) {
    for (std::size_t i = 0; i < count && request.sample_times[i] <= now_; ++i) {
      add_sample(plant, tap, request.sample_times[i], reply.samples[i * width + tap.port]);
    }
    if (!description.can_retreat) {
      take_waveforms(plant, tap, reply);
    }
    if (sampled_ && tap.slot != no_slot) {
      sampled_->seal(tap.slot, std::min(now_, request.now.ticks));
    }
  }
  if (sampled_) {
    sampled_->proceed();
  }
}

void RunProperties::set_outputs(ParticipantId plant, std::span<const double> values) {
  for (const Tap& tap : plants_[index(plant)].taps) {
    if (tap.slot == no_slot) {
      questions_.on_value({plant, tap.port}, now_, values[tap.port]);
    } else if (sampled_) {
      sampled_->set(tap.slot, tap.conversion(values[tap.port]));
    }
  }
}

void RunProperties::end(bool complete) {
  prompt_->end(complete);
  if (sampled_ && complete) {
    sampled_->flush();
    sampled_->monitor().end(true);
  }
  has_ended_ = complete;
}

std::size_t RunProperties::violations() const {
  return prompt_->violations() + (sampled_ ? sampled_->monitor().violations() : 0);
}

std::string RunProperties::sampling_note(std::size_t property,
                                         const SampledMonitor& sampled) const {
  Wide gap = 0;
  for (const stl::Slot slot : unlocated_[property]) {
    if (signals_->list[slot].kind == stl::Signal::Kind::varying) {
      gap = std::max(gap, sampled.longest_gap(slot));
    }
  }
  return gap == 0 ? ""
                  : fmt::format("(not exact: judged on lines between samples up to {} apart)",
                                stl::seconds_text(signals_->time_at(gap)));
}

std::vector<Verdict> RunProperties::verdicts(bool with_margins) const {
  std::vector<Verdict> verdicts = prompt_->verdicts();
  // Of a run that goes on or was cut off, a copy takes in what still waits. A margin may make do
  // with the last sample, but a verdict may not.
  std::optional<SampledMonitor> copy = with_margins && !has_ended_ ? sampled_ : std::nullopt;
  const SampledMonitor* const sampled = copy ? &*copy : sampled_ ? &*sampled_ : nullptr;
  if (copy) {
    copy->monitor().catch_up();
  }
  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    if (!unlocated_[i].empty()) {
      verdicts[i] = sampled->monitor().verdicts()[i];
      const std::string note = sampling_note(i, *sampled);
      verdicts[i].detail += (verdicts[i].detail.empty() || note.empty() ? "" : " ") + note;
    }
  }
  if (copy) {
    copy->flush();
    copy->monitor().catch_up();
  }
  for (std::size_t i = 0; with_margins && i < verdicts.size(); ++i) {
    verdicts[i].margin = (sampled ? sampled->monitor() : *prompt_).margin(i, verdicts[i].outcome);
  }
  return verdicts;
}

}  // namespace tandem
