// A plant in no loop, or plants that share a solver and so count as one. Its sources have gone
// first, and it follows their waveforms: nothing is guessed (Gauss-Seidel waveform relaxation,
// which without a loop is exact after one sweep).
#include <fmt/core.h>

#include "bus/coupling/coupling.hpp"

namespace tandem {
namespace {

/// An advance that is to be sampled spans at most so many samples, which bounds a message.
constexpr Ticks samples_per_advance = 256;
/// Steps whose ends are joined start this much below the longest after a corner, where the first
/// has no estimate of its error, and never get shorter, so that noise cannot stall the run.
constexpr Ticks joined_step_range = 1 << 16;
/// They aim this far below the tolerance, as none can be redone.
constexpr double joined_step_safety = 0.5;
constexpr double joined_step_growth = 2;
/// Three points make an estimate, and the steps between them grow.
constexpr Ticks steps_per_input = 4;

class OneWay final : public Coupling {
 public:
  using Coupling::Coupling;

  Task advance(Ticks until, bool one_step) override {
    const Ticks now = requests_.now();
    PlantState& first = *plants_.front();
    const Ticks spacing = sample_spacing(schedule_);
    const Ticks shortest = std::max<Ticks>(1, spacing / joined_step_range);
    if (first.recording.source == Recording::Source::steps) {
      if (first.position.state_event || now == 0) {
        step_ = shortest;
      } else if (first.recording.has_corner_at(now) || requests_.has_input(first)) {
        open_after_input(until - now, shortest);
      }
      until = std::min(until, now + step_);
    } else if (first.recording.source == Recording::Source::samples &&
               (until - now) / samples_per_advance > spacing) {
      until = now + samples_per_advance * spacing;
    }
    for (PlantState* plant : plants_) {
      until = supply_plant(*plant, until);
    }
    for (PlantState* plant : plants_) {
      requests_.advance(*plant, until, one_step);
    }
    ++report_.steps;
    if (first.recording.source != Recording::Source::plant) {
      co_await Replies{};
      co_await complete_recording(first);
      size_step(first, first.position.time - now, shortest, spacing);
    }
  }

  CouplingReport report() const override {
    CouplingReport report = report_;
    if (report.error > schedule_.coupling_tolerance) {
      report.warnings.push_back(fmt::format(
          "{} is known only at the ends of its source's steps, and may be off by {:.2g} of its "
          "size between them, which is more than coupling_tolerance; have the source give its "
          "waveform, retreat, or stop at its corners",
          report.connection, report.error));
    }
    return report;
  }

 private:
  /// The first step after a corner has no estimate, so others must follow before the next input.
  /// How long it may be is learnt from the last input's.
  void open_after_input(Ticks room, Ticks shortest) {
    step_ = std::max<Ticks>(1, std::min(std::max(opening_, shortest), room / steps_per_input));
    steps_since_input_ = 0;
  }

  void size_step(const PlantState& plant, Ticks taken, Ticks shortest, Ticks longest) {
    const double error = plant.outgoing.empty() ? 0 : plant.recording.error();
    if (error > 0) {
      note_error(error, *plant.outgoing.front());
    }
    const double fitting = static_cast<double>(taken) * joined_step_safety *
                           std::sqrt(schedule_.coupling_tolerance / error);
    const double most =
        std::max(static_cast<double>(step_), static_cast<double>(taken) * joined_step_growth);
    if (taken > 0) {
      step_ = std::clamp(static_cast<Ticks>(std::min(fitting, most)), shortest, longest);
      opening_ = ++steps_since_input_ == 2 ? std::min(step_, taken) : opening_;
    }
  }

  Ticks step_ = 1;  ///< of a plant whose waveforms are made by joining the ends of its advances
  Ticks opening_ = 0;
  Ticks steps_since_input_ = 2;
};

}  // namespace

std::unique_ptr<Coupling> make_one_way(Coupling::Setup setup) {
  return std::make_unique<OneWay>(std::move(setup));
}

}  // namespace tandem
