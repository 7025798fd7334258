// The orders of requests that `tandem conform` plays. Each is one that the model's Bus allows.
#pragma once

#include <map>
#include <memory>
#include <random>

#include "sdk/conformance/dialogue.hpp"

namespace tandem::conform {

/// A schedule ends after so many moves, since a fast clock would never reach the stop.
constexpr int moves_in_a_schedule = 100;

/// An event, or a change of a signal.
struct Occurrence {
  Ticks time = 0;
  PortValue what;

  bool operator==(const Occurrence&) const = default;
};

/// What a participant does when it is left alone. Later schedules aim at it.
struct FreeRun {
  std::vector<Occurrence> occurrences;
  Ticks first_event = never;  ///< after time 0
  Ticks reached = 0;          ///< the occurrences before this time are all there are
};

/// The ways in which one seeded course of the inputs reaches a plant. All must give one result.
enum class Handover {
  stepwise,    ///< each segment as a plain input, at its start
  whole,       ///< all segments at time 0
  replaced,    ///< other segments first, which the right ones replace
  taken_back,  ///< all at time 0, and each advance is first overshot and taken back
};

/// A plant's outputs at some times.
using Readings = std::map<Ticks, std::vector<double>>;

/// Plays one schedule on a dialogue whose participant is admitted, and leaves it ready to finish.
/// A schedule that returns false does not apply to this participant.
class Player {
 public:
  Player(Dialogue& dialogue, const ConformanceSettings& settings, std::uint64_t seed)
      : dialogue_(dialogue),
        ports_(dialogue.description()),
        stop_(dialogue.welcome().stop),
        keep_inputs_(settings.keep_inputs),
        random_(seed) {}
  virtual ~Player() = default;

  /// Time 0, and one move beyond it.
  virtual void begin() = 0;
  virtual FreeRun run_freely() = 0;
  virtual void zero_length_steps() = 0;
  /// A discrete participant's stop time should be its first event, if it has one.
  virtual bool events_on_a_horizon(const FreeRun& free) = 0;
  virtual void at_random() = 0;
  virtual bool retreats(const FreeRun& /*free*/) { return false; }
  virtual bool feeds_through() { return false; }
  /// `stepwise` comes first and fills in the readings, which the other ways must meet.
  virtual bool follows_course(Handover /*how*/, Readings& /*readings*/) { return false; }
  virtual bool gave_waveforms() const { return false; }
  virtual bool runs_ahead(const FreeRun& /*free*/) { return false; }

  Time now() const { return now_; }
  bool delivered_state_event() const { return delivered_; }

 protected:
  // The standard's distributions differ between libraries, and a seed must mean one schedule.
  bool one_in(std::uint64_t count) { return random_() % count == 0; }
  Ticks between(Ticks low, Ticks high) {
    return low + static_cast<Ticks>(random_() % static_cast<std::uint64_t>(high - low + 1));
  }
  /// 1 for an event; 0 or 1; or for a real, up to 1 more than its initial value.
  Input some_value(PortIndex port);
  /// For one input at least, unless there is none to change.
  std::vector<Input> some_inputs();

  Dialogue& dialogue_;
  const Description& ports_;
  Ticks stop_;  ///< the participant may bring it forward
  bool keep_inputs_;
  std::mt19937_64 random_;
  Time now_;
  bool delivered_ = false;
};

std::unique_ptr<Player> discrete_player(Dialogue& dialogue, const ConformanceSettings& settings,
                                        std::uint64_t seed);
std::unique_ptr<Player> continuous_player(Dialogue& dialogue, const ConformanceSettings& settings,
                                          std::uint64_t seed);

}  // namespace tandem::conform
