// The semantics of a network, on zones: which moves a state has, and when time may pass.
#pragma once

#include <functional>

#include "formal/automata/network.hpp"
#include "formal/checker/budget.hpp"
#include "formal/zones/zone.hpp"

namespace tandem::ta {

/// The one valuation from which the network starts, with `extra` more clocks at 0.
Zone initial_zone(const Network& network, int extra = 0);

/// "The state" is the one that the machine holds. An object handles one `for_each_move`
/// at a time; a visitor that wants another uses a second object.
class Transitions {
 public:
  /// Gets the valuations from which a move is taken, and may change them.
  using Visit = std::function<void(Zone&)>;

  Transitions(const Network& network, Machine& machine, Budget& budget);

  /// Calls `visit` for each move that valuations of `zone` enable: more than once if these are not
  /// convex. During a call the machine holds the move's target. The clock constraints of the
  /// target's invariant are left to `arrive` and `pull_back`.
  void for_each_move(const Zone& zone, const Visit& visit);

  // These are for a visitor.

  /// The edges, the sender's first. After an exception: those whose updates failed, if any.
  std::span<const Edge* const> move() const { return move_; }
  std::uint32_t move_hash() const;
  std::span<const ClockReset> resets() const { return resets_; }
  /// Turns the zone into the valuations just after the move. False if none is left.
  bool arrive(Zone& zone) const;
  /// The same, with all delays after it.
  bool arrive_and_wait(Zone& zone);
  /// Keeps the valuations that the move takes into the target's invariant.
  bool pull_back(Zone& zone) const;

  // These may be called at any time.

  /// Sets `out` to the clock constraints of the state's invariant. False if it cannot hold.
  bool invariant(std::vector<Constraint>& out);
  /// The clocks that the invariant stops, as of the last call of that or the move being visited.
  std::span<const int> stopped() const { return stopped_; }
  /// Takes back what an extrapolation has added outside the invariant. Not for a visitor.
  void keep_to_invariant(Zone& zone);
  bool time_can_pass();

 private:
  /// An edge whose guard holds, but for the constraints in [first, last) of the machine's.
  struct Enabled {
    const Edge* edge = nullptr;
    std::size_t first = 0;
    std::size_t last = 0;
  };

  struct Contender {
    std::pair<int, int> priority;
    std::vector<const Edge*> move;
    Zone zone;
  };

  bool enable(const Edge& edge, Enabled& result);
  std::span<const Constraint> constraints_of(const Enabled& enabled) const;
  void collect_receivers(const Edge& sender, int channel, bool only_committed,
                         std::vector<Enabled>& out);
  void initiate(const Edge& edge, const Zone& zone);
  void broadcast(std::size_t next_receiver, const Zone& zone);
  void offer(const Zone& zone, std::span<const Constraint> first,
             std::span<const Constraint> second);
  void fire(const Visit& visit);
  void fire_by_priority();
  bool wait_with_stopwatches(Zone& zone);
  bool urgent_sync_is_enabled();

  const Network& network_;
  Machine& machine_;
  Budget& budget_;
  const Visit* visit_ = nullptr;
  bool committed_ = false;  ///< is some process in a committed location?
  int channel_ = -1;        ///< of the move that is being put together
  std::vector<const Edge*> move_;
  std::vector<Enabled> receivers_;
  std::vector<Enabled> urgent_receivers_;
  std::vector<Contender> contenders_;
  std::vector<ClockReset> resets_;
  std::vector<Constraint> target_invariant_;
  std::vector<int> stopped_;
  Zone taken_;
};

}  // namespace tandem::ta
