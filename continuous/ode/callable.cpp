#include "continuous/ode/callable.hpp"

#include <utility>

#include "continuous/ode/events/forecast.hpp"
#include "continuous/ode/integrate/pulse_check.hpp"

namespace tandem {
namespace {

/// The place is a solver state in which nothing moves but the time. The caller sees only the
/// states: the unknowns are solved for at each place.
class CallableOde final : public EquationSystem {
 public:
  CallableOde(OdeModel model, const System& system)
      : plant_(std::move(model), system), here_(forecast_.start()) {
    traits_ = {describe_ode(plant_.model), system.time_base, plant_.model.rtol,
               std::clamp<Ticks>(system.time_base.ticks(system.output_step), 1,
                                 std::min(system.max_step.value_or(never), plant_.longest_step()))};
    if (!plant_.delays.empty()) {
      throw RunError(
          "a delay cannot share a solver with an algebraic loop; set coupling = \"separate\" in "
          "[system]");
    }
    if (plant_.model.has_unknowns()) {
      constraints_.emplace(plant_, false);
    }
    guess_ = variables();
    inputs_ = std::make_shared<std::vector<HeldInput>>(*here_.inputs);
    here_.inputs = inputs_;
  }

  const Traits& traits() const override { return traits_; }

  void place(Ticks time, double offset, std::span<const double> states) override {
    here_.first = here_.last = here_.dense->anchor = time;
    offset_ = offset;
    std::ranges::copy(states, here_.dense->step.coefficients.begin());
    is_solved_ = false;
  }

  void set_inputs(std::span<const double> values) override {
    for (std::size_t i = 0; i < values.size(); ++i) {
      is_solved_ = std::exchange((*inputs_)[i].terms[0], values[i]) == values[i] && is_solved_;
    }
  }

  void get_outputs(std::span<double> outputs) override {
    if (in_event_) {
      forecast_.read(settled_here(), here_.first, outputs);
      return;
    }
    require_unknowns();
    std::ranges::copy(variables(), outputs.begin());
    evaluate(here_.plant().outputs, variables(),
             outputs.subspan(variables().size(), plant_.model.outputs.size()));
  }

  std::string get_derivatives(std::span<double> rates) override {
    if (!solve_unknowns()) {
      return unsolved_text();
    }
    evaluate(here_.plant().derivatives, variables(), rates);
    return {};
  }

  void observe(Reading& reading) override {
    if (!in_event_) {
      require_unknowns();
      guess_ = variables();
    }
    const std::size_t width = traits_.description.outputs.size();
    reading.outputs.resize(reading.outputs.size() + width);
    forecast_.read(in_event_ && !flows_ ? settled_here() : here_, here_.first,
                   std::span(reading.outputs).last(width));
    reading.holds.resize(reading.holds.size() + plant_.model.events.size());
    for (const Activity::Watched& watched : here_.discrete().activity->modes) {
      observe_guard(watched.mode, here_.discrete().modes[watched.mode].region, reading);
    }
    for (const Barrier& barrier : here_.discrete().barriers) {
      observe_guard(barrier.mode, barrier.region, reading);
    }
  }

  Ticks limit_step(Ticks to) override {
    const Ticks from = here_.first;
    to = from + std::min(to - from, plant_.longest_step());
    solve_unknowns();
    for (const Activity::Watched& watched : here_.discrete().activity->modes) {
      const Guard& guard = here_.plant().guards[watched.mode];
      if (guard.tape.reads_time) {
        const Clearance clear = search_guard(
            probe_, guard, here_.discrete().modes[watched.mode].region, here_, from + 1, to);
        to = std::max(from + 1, clear.last + (clear.leaves ? 1 : 0));
      }
    }
    return pulses_->outputs.resolved_until(here_, from,
                                           pulses_->derivatives.resolved_until(here_, from, to));
  }

  Ticks next_time_event() const override { return never; }
  bool complete_step() override { return false; }
  bool is_event(std::span<const double> /*inputs*/, bool jump) const override { return jump; }

  void begin_event() override {
    in_event_ = true;
    flows_ = here_.first > updated_at_;
    offset_ = 0;
    if (flows_) {
      require_unknowns();
      check_surfaces();
      inputs_on_arrival_ = *inputs_;
    }
  }

  Update update() override {
    Update update;
    Segment segment = here_;
    bool rests = forecast_.arrive(segment, segment.first, arrival(), false);
    segment.rounds = segment.first == updated_at_ ? segment.rounds : 0;
    fire_events(segment, update);
    // The caller's solver cannot follow bounces that are lower than its tolerance.
    if (segment.rounds > 0 && resets_come_sooner() &&
        forecast_.arrive(segment, segment.first, Arrival::jump, true)) {
      rests = true;
      fire_events(segment, update);
    }
    update.states_changed = segment.dense != here_.dense && !rests;
    if (&segment.plant() != &here_.plant()) {
      pulses_.emplace(segment.plant());
    }
    here_ = std::move(segment);
    here_.inputs = inputs_;
    inputs_at_update_ = *inputs_;
    guess_ = variables();
    updated_at_ = here_.first;
    in_event_ = flows_ = false;
    return update;
  }

  void get_states(std::vector<double>& all, std::vector<double>& atol) override {
    for (std::size_t i = 0; i < variables().size(); ++i) {
      if (!plant_.model.states[i].is_unknown) {
        all.push_back(variables()[i]);
        atol.push_back(plant_.model.atol_of(i));
      }
    }
  }

  void finish() override { print_notes(here_); }

  std::string state_text(std::size_t state) const override {
    return "the state " + in_quotes(plant_.model.states[state].name);
  }
  std::string side_text(std::size_t side) const override {
    const std::vector<Activity::Watched>& watched = here_.discrete().activity->modes;
    return plant_.user_text(side < watched.size()
                                ? watched[side].user
                                : here_.discrete().barriers[side - watched.size()].event);
  }

 private:
  struct PulseChecks {
    explicit PulseChecks(const Plant& plant)
        : derivatives(plant, PulseCheck::Results::derivatives),
          outputs(plant, PulseCheck::Results::outputs) {}

    PulseCheck derivatives;
    PulseCheck outputs;
  };

  /// The states, then the unknowns.
  std::vector<double>& variables() const { return here_.dense->step.coefficients; }

  void evaluate(const Tape& tape, std::span<const double> x, std::span<double> results) {
    dynamics_.bind(here_, here_.first);
    dynamics_.evaluate(tape, offset_, x, results);
  }

  bool solve_unknowns() {
    if (constraints_ && !is_solved_) {
      for (std::size_t i = 0; i < guess_.size(); ++i) {
        variables()[i] = plant_.model.states[i].is_unknown ? guess_[i] : variables()[i];
      }
      is_solved_ = constraints_->solve(variables(), constraints_->constraint_inertia(),
                                       std::bind_front(&CallableOde::evaluate, this));
    }
    return !constraints_ || is_solved_;
  }

  std::string unsolved_text() const {
    return "the constraints could not be solved for " +
           in_quotes(plant_.model.states[constraints_ ? constraints_->culprit() : 0].name) +
           " near " + plant_.time_text(here_.first);
  }

  void require_unknowns() {
    if (!solve_unknowns()) {
      throw RunError(unsolved_text());
    }
  }

  void observe_guard(std::uint32_t mode, const Region& region, Reading& reading) {
    const GuardReading guard = probe_.read(here_.plant().guards[mode], here_, here_.first);
    reading.sides.push_back(!guard.is_in(region));
    for (const double edge : {region.lo, region.hi}) {
      if (std::isfinite(edge)) {
        reading.margins.push_back({guard.value.minus(edge), 4 * guard.rounding});
      }
    }
  }

  /// The caller gives no rates of inputs, without which a surface that they move cannot be
  /// followed.
  void check_surfaces() const {
    for (const Slide& slide : here_.plant().slides) {
      const Tape& guard = plant_.guards[slide.surface.modes.front().mode].tape;
      for (const std::uint32_t input : guard.inputs) {
        if ((*inputs_)[input].terms[0] != inputs_at_update_[input].terms[0]) {
          throw RunError("at " + plant_.time_text(here_.first) +
                         ", the state stays on a threshold that moves with the input " +
                         in_quotes(plant_.model.inputs[input].name) +
                         ", which a shared solver cannot follow here; set coupling = \"separate\" "
                         "in [system]");
        }
      }
    }
  }

  void fire_events(Segment& segment, Update& update) {
    for (segment.unsettled = true; segment.unsettled;) {
      segment = forecast_.after(segment, segment.last);
      if (segment.report) {
        std::ranges::copy(segment.report->fired, std::back_inserter(update.fired));
        update.ended = update.ended || segment.report->ends_run;
      }
    }
  }

  bool resets_come_sooner() {
    const Ticks gap = here_.first - std::exchange(reset_at_, here_.first);
    return gap < std::exchange(reset_gap_, gap);
  }

  Arrival arrival() const {
    return flows_ && inputs_on_arrival_ == *inputs_ ? Arrival::flow : Arrival::jump;
  }

  /// With the modes that the guards now call for.
  Segment settled_here() {
    Segment segment = here_;
    forecast_.arrive(segment, segment.first, arrival(), false);
    return segment;
  }

  const Plant plant_;
  Forecast forecast_{plant_};
  Probe probe_{plant_};
  Dynamics dynamics_{plant_};
  std::optional<PulseChecks> pulses_{plant_};
  std::optional<ImplicitSystem> constraints_;
  Traits traits_;
  Segment here_;
  std::shared_ptr<std::vector<HeldInput>> inputs_;
  std::vector<HeldInput> inputs_on_arrival_;
  std::vector<HeldInput> inputs_at_update_;
  std::vector<double> guess_;  ///< for the unknowns; the solver's trial points may lie far off
  bool is_solved_ = false;
  double offset_ = 0;
  bool in_event_ = true;
  bool flows_ = false;  ///< the event is the first at this time
  Ticks updated_at_ = 0;
  Ticks reset_at_ = 0;
  Ticks reset_gap_ = 0;  ///< between the last two resets
};

}  // namespace

std::unique_ptr<EquationSystem> make_callable_ode(OdeModel model, const System& system) {
  return std::make_unique<CallableOde>(std::move(model), system);
}

}  // namespace tandem
