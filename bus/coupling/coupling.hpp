// How one group of plants gets its values right at an instant, and gets through time. The master
// decides when and how far; a scheme decides by which requests.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "bus/coupling/plant.hpp"
#include "bus/coupling/report.hpp"
#include "bus/coupling/task.hpp"

namespace tandem {

/// The requests that a scheme may make. Each takes along all inputs that wait for the plant.
class PlantRequests {
 public:
  virtual ~PlantRequests() = default;

  virtual Ticks now() const = 0;
  /// Whether a held value or an event waits for the plant.
  virtual bool has_input(const PlantState& plant) const = 0;
  /// Whether an input waits on which one of the plant's outputs depends directly.
  virtual bool has_direct_input(const PlantState& plant) const = 0;
  virtual void evaluate(PlantState& plant) = 0;
  virtual void advance(PlantState& plant, Ticks until, bool one_step) = 0;
  virtual void retreat(PlantState& plant, Ticks time) = 0;
  /// Reads it at times within its last advance, into `plant.samples`.
  virtual void sample(PlantState& plant, const std::vector<Ticks>& times) = 0;
};

class Coupling {
 public:
  struct Setup {
    const Wiring& wiring;
    const Schedule& schedule;
    PlantRequests& requests;
    PlantGroup group;
    std::vector<PlantState*> plants;  ///< in the group's order
    std::vector<Feed*> loop;          ///< the feeds among them
  };

  explicit Coupling(Setup setup);
  virtual ~Coupling() = default;

  /// Evaluates the plants that are at the bus's time with their new inputs, until the outputs
  /// agree with them. At time 0 any output may depend on any input. Throws RunError.
  virtual Task solve_outputs();
  /// Takes the plants that are at the bus's time toward `until`, as far as the plants that feed
  /// them have come, or less. With `one_step` it should be little. Throws RunError.
  virtual Task advance(Ticks until, bool one_step) = 0;

  /// Whether its plants are always at one time, so that all retreat if one must.
  virtual bool moves_as_one() const { return true; }
  /// Whether `advance` may take several rounds, in which no other group may be asked.
  virtual bool takes_rounds() const;
  /// Which connection keeps its steps short, and which setting would help; empty if none does.
  virtual std::string bottleneck() const;
  virtual CouplingReport report() const { return report_; }

  void note_lateness(Ticks lateness) { report_.lateness = std::max(report_.lateness, lateness); }

 protected:
  /// Hands the plant the waveforms from other groups, and returns how far they reach.
  Ticks supply_plant(PlantState& plant, Ticks until);
  /// Hands it the values from other groups that jumped and matter now. Returns whether to evaluate.
  bool pass_jumps(PlantState& plant);
  /// Completes its recording after an advance, if that takes samples.
  Task complete_recording(PlantState& plant);
  /// Solves the feed-through among the plants: in their order, and by Newton's method for a loop.
  Task solve_loop();
  bool is_direct(const Feed& feed) const { return feed.feeds_through || requests_.now() == 0; }
  /// Whether the feed runs against the order of the plants.
  bool feeds_back(const Feed& feed) const;

  void note_error(double error, const Feed& feed);
  /// "a.v -> b.other"
  std::string name_of(const Feed& feed) const;
  std::string names_of(const std::vector<Feed*>& feeds) const;
  std::string time_text(Ticks time) const { return schedule_.time_base.decimal(time) + " s"; }

  const Wiring& wiring_;
  const Schedule& schedule_;
  PlantRequests& requests_;
  const std::vector<PlantState*> plants_;
  const std::vector<Feed*> loop_;
  CouplingReport report_;
};

std::unique_ptr<Coupling> make_one_way(Coupling::Setup setup);
std::unique_ptr<Coupling> make_iterated(Coupling::Setup setup);
std::unique_ptr<Coupling> make_fixed_steps(Coupling::Setup setup);

}  // namespace tandem
