#include "continuous/ode/callable.hpp"

#include <utility>

#include "continuous/ode/events/forecast.hpp"
#include "continuous/ode/integrate/pulse_check.hpp"

namespace tandem {
namespace {

/// The place is a solver state in which nothing moves but the time.
class CallableOde final : public EquationSystem {
 public:
  CallableOde(OdeModel model, const System& system)
      : plant_(std::move(model), system), here_(forecast_.start()) {
    traits_ = {describe_ode(plant_.model), system.time_base, plant_.model.rtol,
               std::clamp<Ticks>(system.time_base.ticks(system.output_step), 1,
                                 system.max_step.value_or(never))};
    inputs_ = std::make_shared<std::vector<HeldInput>>(*here_.inputs);
    here_.inputs = inputs_;
  }

  const Traits& traits() const override { return traits_; }

  void place(Ticks time, double offset, std::span<const double> states) override {
    here_.first = here_.last = here_.dense->anchor = time;
    offset_ = offset;
    std::ranges::copy(states, here_.dense->step.coefficients.begin());
  }

  void set_inputs(std::span<const double> values) override {
    for (std::size_t i = 0; i < values.size(); ++i) {
      (*inputs_)[i].terms[0] = values[i];
    }
  }

  void get_outputs(std::span<double> outputs) override {
    if (in_event_) {
      forecast_.read(settled_here(), here_.first, outputs);
      return;
    }
    std::ranges::copy(states(), outputs.begin());
    evaluate(plant_.outputs, outputs.subspan(states().size(), plant_.model.outputs.size()));
  }

  std::string get_derivatives(std::span<double> rates) override {
    evaluate(plant_.derivatives, rates);
    return {};
  }

  void observe(Reading& reading) override {
    const std::size_t width = traits_.description.outputs.size();
    reading.outputs.resize(reading.outputs.size() + width);
    forecast_.read(in_event_ && !flows_ ? settled_here() : here_, here_.first,
                   std::span(reading.outputs).last(width));
    reading.holds.resize(reading.holds.size() + plant_.model.events.size());
    for (const Activity::Watched& watched : here_.discrete().activity->modes) {
      const Region& region = here_.discrete().modes[watched.mode].region;
      const GuardReading guard = probe_.read(plant_.guards[watched.mode], here_, here_.first);
      reading.sides.push_back(!guard.is_in(region));
      for (const double edge : {region.lo, region.hi}) {
        if (std::isfinite(edge)) {
          reading.margins.push_back({guard.value.minus(edge), 4 * guard.rounding});
        }
      }
    }
  }

  Ticks limit_step(Ticks to) override {
    const Ticks from = here_.first;
    for (const Activity::Watched& watched : here_.discrete().activity->modes) {
      const Guard& guard = plant_.guards[watched.mode];
      if (guard.tape.reads_time) {
        const Clearance clear = search_guard(
            probe_, guard, here_.discrete().modes[watched.mode].region, here_, from + 1, to);
        to = std::max(from + 1, clear.last + (clear.leaves ? 1 : 0));
      }
    }
    return output_pulses_.resolved_until(here_, from, pulses_.resolved_until(here_, from, to));
  }

  Ticks next_time_event() const override { return never; }
  bool complete_step() override { return false; }
  bool is_event(std::span<const double> /*inputs*/, bool jump) const override { return jump; }

  void begin_event() override {
    in_event_ = true;
    flows_ = here_.first > updated_at_;
    offset_ = 0;
    if (flows_) {
      inputs_on_arrival_ = *inputs_;
    }
  }

  Update update() override {
    Update update;
    Segment segment = settled_here();
    segment.rounds = segment.first == updated_at_ ? segment.rounds : 0;
    for (segment.unsettled = true; segment.unsettled;) {
      segment = forecast_.after(segment, segment.last);
      if (segment.report) {
        update.fired.insert(update.fired.end(), segment.report->fired.begin(),
                            segment.report->fired.end());
      }
    }
    update.states_changed = segment.dense != here_.dense;
    here_ = std::move(segment);
    updated_at_ = here_.first;
    in_event_ = flows_ = false;
    return update;
  }

  void get_states(std::vector<double>& all, std::vector<double>& atol) override {
    all.insert(all.end(), states().begin(), states().end());
    atol.resize(all.size(), plant_.model.atol);
  }

  std::string state_text(std::size_t state) const override {
    return "the state " + in_quotes(plant_.model.states[state].name);
  }
  std::string side_text(std::size_t side) const override {
    return plant_.user_text(here_.discrete().activity->modes[side].user);
  }

 private:
  const std::vector<double>& states() const { return here_.dense->step.coefficients; }

  void evaluate(const Tape& tape, std::span<double> results) {
    dynamics_.bind(here_, here_.first);
    dynamics_.evaluate(tape, offset_, states(), results);
  }

  /// With the modes that the guards now call for.
  Segment settled_here() {
    Segment segment = here_;
    const bool flowed = flows_ && inputs_on_arrival_ == *inputs_;
    settle_modes(plant_, probe_, segment, segment.first, flowed ? Arrival::flow : Arrival::jump);
    return segment;
  }

  const Plant plant_;
  Forecast forecast_{plant_};
  Probe probe_{plant_};
  Dynamics dynamics_{plant_};
  PulseCheck pulses_{plant_, PulseCheck::Results::derivatives};
  PulseCheck output_pulses_{plant_, PulseCheck::Results::outputs};
  Traits traits_;
  Segment here_;
  std::shared_ptr<std::vector<HeldInput>> inputs_;
  std::vector<HeldInput> inputs_on_arrival_;
  double offset_ = 0;
  bool in_event_ = true;
  bool flows_ = false;  ///< the event is the first at this time
  Ticks updated_at_ = 0;
};

}  // namespace

std::unique_ptr<EquationSystem> make_callable_ode(OdeModel model, const System& system) {
  return std::make_unique<CallableOde>(std::move(model), system);
}

}  // namespace tandem
