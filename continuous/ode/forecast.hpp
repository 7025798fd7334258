// Works out a plant's future one stretch at a time. Each stretch follows from the one before it
// alone, so the future does not depend on when it is asked for, and any stretch can be gone back
// to.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/crossing.hpp"
#include "continuous/ode/modes.hpp"
#include "continuous/ode/trajectory.hpp"
#include "continuous/ode/zeno.hpp"

namespace tandem {

/// Ticks that one scene covers. A tick with events has a stretch for each round of them.
struct Stretch : Scene {
  Ticks first = 0;
  Ticks last = 0;
  std::shared_ptr<const Stop> report;  ///< of the state event that opens it
  bool unsettled = false;              ///< events may still fire at its one tick
  bool meets_guard = false;            ///< some guard is out of its region at the next tick
  bool kinks = false;  ///< a derivative or an output takes another branch from its first tick on
  int rounds = 0;      ///< of resets at this tick
};

class Forecast {
 public:
  explicit Forecast(const Plant& plant);

  Stretch start();
  /// The next stretch, which for an unsettled one is at the same tick. Throws RunError if the plant
  /// cannot get there. `until` matters only with smooth inputs.
  Stretch after(const Stretch& previous, Ticks until);
  /// The stretch at `tick`, in `current`, with some inputs changed; none if they are as they were.
  std::optional<Stretch> with_inputs(const Stretch& current, Ticks tick,
                                     std::span<const Input> inputs);

  /// Writes every output port.
  void read(const Scene& scene, Ticks tick, std::span<double> ports);
  /// Throws RunError if some value is not finite.
  void check(const Scene& scene, Ticks tick);
  void count(Statistics& statistics) const { trajectory_.count(statistics); }

 private:
  Clearance clearance(const Scene& scene, Ticks first);
  Clearance before_overflow(const Scene& scene, Ticks first, Clearance clear);
  Stretch cross(const Stretch& previous, Stretch stretch);
  bool outputs_jump(const Scene& previous, const Scene& arrived, const Scene& scene, Ticks tick);
  void fire_events(Stretch& stretch, const Scene* arrived, bool jumped);
  Scene scene_for_reset(const OdeEvent& event, const Scene& before, Ticks tick);
  bool reset_states(const Scene& before, Ticks tick, const std::vector<std::size_t>& fired);
  bool apply_resets(Stretch& stretch, const std::vector<std::size_t>& fired);
  bool note_boolean_outputs(Scene& scene, Ticks tick);
  void restart(Scene& scene, Ticks tick);

  const Plant& plant_;
  Probe probe_;
  ZenoWatch zeno_;
  Trajectory trajectory_;
  bool outputs_may_overflow_;
  std::vector<double> states_;
  std::vector<double> states_before_;  ///< the present round of resets
};

}  // namespace tandem
