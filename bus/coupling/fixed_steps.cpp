// Plants that exchange their values at fixed times, and advance side by side in between (Jacobi).
// No step is redone, so the error is only estimated: by how far each source has moved from what
// its receiver assumed. That shows nothing in a stiff loop, which stands all but frozen. So now and
// then a step is taken in two parts, to see which plants have done all their moving in the first.
#include <fmt/core.h>

#include <bit>

#include "bus/coupling/coupling.hpp"

namespace tandem {
namespace {

/// Two steps in a row are split at each power of two, and then once in so many.
constexpr std::uint64_t splitting_period = 64;
/// An output has settled if it moves this much less in the second part of a step than in the first.
constexpr double settled_share = 0.25;
/// A relative move below this is rounding.
constexpr double least_move = 1e-13;
/// The step that is advised aims this far below the tolerance.
constexpr double advice_safety = 0.5;

class FixedSteps final : public Coupling {
 public:
  explicit FixedSteps(Setup setup) : Coupling(std::move(setup)), holds_(loop_.size()) {
    for (const PlantState* plant : plants_) {
      grid_ = plant->abilities->on_grid ? std::max(grid_, plant->abilities->step) : grid_;
    }
    extrapolates_ = grid_ == 0 && schedule_.coupling != CouplingMode::fixed;
  }

  Task solve_outputs() override {
    return requests_.now() == 0 && report_.steps == 0 ? solve_loop() : Coupling::solve_outputs();
  }
  bool moves_as_one() const override { return false; }

  Task advance(Ticks until, bool /*one_step*/) override {
    const Ticks now = requests_.now();
    for (std::size_t i = 0; i < loop_.size(); ++i) {
      if (loop_[i]->source->position.time == now) {
        holds_[i].miss = miss_so_far(i);
        holds_[i].checked = now;
      }
    }
    if (now == end_ || (now == 0 && report_.steps == 1 && !any_has_left())) {
      exchange(now);
    } else if (middle_ > 0 && now == middle_) {
      for (std::size_t i = 0; i < loop_.size(); ++i) {
        holds_[i].middle = loop_[i]->source_value(now);
      }
    }
    until = std::min(until, now < middle_ ? middle_ : end_);
    for (PlantState* plant : plants_) {
      if (plant->position.time == now) {
        requests_.advance(*plant, supply_plant(*plant, until), false);
      }
    }
    co_return;
  }

  std::string bottleneck() const override {
    return fmt::format("{} are exchanged every {}; a larger max_step would help", names_of(loop_),
                       time_text(step_));
  }

  CouplingReport report() const override {
    CouplingReport report = report_;
    for (std::size_t i = 0; i < loop_.size(); ++i) {
      const double miss = miss_so_far(i);
      const double error = miss / (loop_[i]->scale.floor() + std::max(holds_[i].largest, miss));
      if (error > report.error) {
        report.error = error;
        report.connection = name_of(*loop_[i]);
      }
    }
    if (!stiff_.empty()) {
      report.warnings.push_back(fmt::format(
          "the loop {} settles faster than its step of {}, so its result may be far off, whatever "
          "the estimate; set a max_step below its time constants, or put it into one plant",
          names_of(stiff_), time_text(step_)));
    }
    if (report.error > schedule_.coupling_tolerance) {
      const double share = advice_safety * schedule_.coupling_tolerance / report.error;
      const double advice =
          schedule_.time_base.seconds(step_) * (extrapolates_ ? std::sqrt(share) : share);
      const bool too_fine = advice < schedule_.time_base.seconds(grid_);
      report.warnings.push_back(fmt::format(
          "in fixed steps of {}, {} is off by up to {:.2g} of its size, which is more than "
          "coupling_tolerance; max_step = {:.1g} would do{}. A tenth of the step leaves about a {} "
          "of the error, and coupling_tolerance = {:.1g} accepts it",
          time_text(step_), report.connection, report.error, advice,
          too_fine ? ", if its FMUs can take a `step` that short" : "",
          extrapolates_ ? "hundredth" : "tenth", report.error / advice_safety));
    }
    return report;
  }

 private:
  struct Hold {
    WaveSegment course;  ///< that the receiver has
    double start = 0;    ///< the source's value at the last exchange
    double middle = 0;
    double miss = 0;     ///< the largest so far
    double largest = 0;  ///< of its values
    bool settled = false;
    Ticks checked = 0;  ///< how far `miss` goes
  };

  /// Up to where the source is: along its own waveform if there is one, else at that point.
  double miss_so_far(std::size_t i) const {
    const Hold& hold = holds_[i];
    const PlantState& source = *loop_[i]->source;
    const Link& link = *loop_[i]->link;
    const Ticks time = source.position.time;
    if (time <= hold.checked) {
      return hold.miss;
    }
    WaveSegment assumed = hold.course.from(hold.checked, schedule_.time_base);
    const double end = link.conversion(source.arrival()[link.from.port]);
    const double miss = std::max(
        hold.miss, std::fabs(end - assumed.at(schedule_.time_base.seconds(time - hold.checked))));
    if (std::ranges::count(source.recording.ports(), link.from.port) == 0) {
      return miss;
    }
    assumed.terms[0] = (assumed.terms[0] - link.conversion.offset) / link.conversion.scale;
    assumed.terms[1] /= link.conversion.scale;
    return std::max(
        miss, loop_[i]->waveform().distance(assumed, time) * std::fabs(link.conversion.scale));
  }

  /// Until then the initial values may still change.
  bool any_has_left() const {
    return std::ranges::any_of(plants_, [](auto* plant) { return plant->position.time > 0; });
  }

  void exchange(Ticks now) {
    const double length = schedule_.time_base.seconds(step_);
    for (std::size_t i = 0; i < loop_.size(); ++i) {
      Feed& feed = *loop_[i];
      Hold& hold = holds_[i];
      const double value = feed.source_value(now);
      const double arrival = feed.link->conversion(feed.source->arrival()[feed.link->from.port]);
      hold.largest = std::max(hold.largest, std::fabs(value));
      feed.scale.note(value);
      if (middle_ > 0) {
        const double first = std::fabs(hold.middle - hold.start);
        hold.settled = hold.settled || (first > least_move * std::fabs(value) &&
                                        std::fabs(arrival - hold.middle) < settled_share * first);
      }
      const double slope = extrapolates_ && !feed.jumped ? (value - hold.start) / length : 0;
      const WaveSegment course{
          feed.link->to.port, now, {value, slope}, feed.jumped ? Joint::jump : Joint::corner};
      if (now == 0 ? value != feed.value : course.terms != hold.course.terms || slope != 0) {
        feed.receiver->give(course);
      }
      hold.course = course;
      hold.start = feed.value = value;
      feed.jumped = false;
    }
    report_.steps += now == end_ ? 1 : 0;
    end_ = now + step_;
    plan_split(now);
  }

  void plan_split(Ticks now) {
    const std::uint64_t pair = report_.steps / 2;
    const bool splits = pair > 1 && (std::has_single_bit(pair) || pair % splitting_period == 0);
    if (middle_ > 0 && report_.steps % 2 == 0) {
      find_stiff_loop();
    }
    const Ticks unit = std::max<Ticks>(grid_, 1);
    const Ticks part =
        std::llround(golden_section * static_cast<double>(step_) / static_cast<double>(unit)) *
        unit;
    middle_ = splits && part > 0 ? now + part : 0;
  }

  void find_stiff_loop() {
    Predecessors graph(wiring_.participants.size());
    for (std::size_t i = 0; i < loop_.size(); ++i) {
      if (holds_[i].settled) {
        graph[index(loop_[i]->receiver->id)].push_back(index(loop_[i]->source->id));
      }
    }
    std::vector<Feed*> found;
    for (std::size_t i = 0; i < loop_.size(); ++i) {
      if (std::exchange(holds_[i].settled, false) &&
          reaching(graph, {index(loop_[i]->source->id)})[index(loop_[i]->receiver->id)]) {
        found.push_back(loop_[i]);
      }
    }
    stiff_ = found.empty() ? stiff_ : found;
  }

  const Ticks step_ = report_.group.step;
  std::vector<Hold> holds_;  ///< for each of `loop_`
  Ticks grid_ = 0;
  /// An input follows the line through its last two values, unless it has to be held: by a plant
  /// with steps of its own, or because the user wants what other masters do.
  bool extrapolates_ = false;
  Ticks end_ = 0;
  Ticks middle_ = 0;  ///< of a step that is taken in two parts, else 0
  std::vector<Feed*> stiff_;
};

}  // namespace

std::unique_ptr<Coupling> make_fixed_steps(Coupling::Setup setup) {
  return std::make_unique<FixedSteps>(std::move(setup));
}

}  // namespace tandem
