#include "formal/flowpipe/explorer.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace tandem::flowpipe {
namespace {

/// At the coarsest level, a step is at most these shares of the fastest time constant and of the
/// task's time. Its length is chosen anew every few steps.
constexpr double share_of_time_constant = 0.25;
constexpr double share_of_task = 1.0 / 128;
constexpr int steps_per_choice = 8;
/// Every subset of the events that may fire at once is followed.
constexpr int max_events_at_once = 4;
/// More flows than this from one start mean Zeno behaviour, or sets too coarse to tell jumps apart.
constexpr int max_flows = 500;
/// Traps are looked for at the task's time and after each doubling of it, up to this multiple. The
/// states get this multiple of the time so far to come back into one.
constexpr double longest_wait = 16;
/// With no horizon, jumps are followed up to this multiple of the task's time.
constexpr double longest_jumping = 2;
/// A trap is this much wider than the recent motion.
constexpr double trap_margin = 2;

}  // namespace

Explorer::Explorer(const Task& task, std::function<bool(double)> is_spent)
    : task_(task),
      is_spent_(std::move(is_spent)),
      stepper_(task.plant),
      jumps_(task.plant),
      claim_(task.claim, task.plant.arguments(), task.plant.variables.size()),
      size_(task.plant.variables.size()),
      time_(stepper_.time()),
      has_given_up_(jumps_.read_inputs()) {
  for (const Expression& measure : task.plant.measures) {
    measures_.push_back(task.plant.function(measure));
  }
}

/// An input may have any of its values for an instant.
bool Explorer::admits(Box box) {
  std::ranges::copy(task_.inputs.ever(), box.begin() + std::ptrdiff_t(size_));
  for (std::size_t i = 0; i < size_; ++i) {
    if (!task_.plant.variables[i].bounds.value_or(box[i]).contains(box[i])) {
      return false;
    }
  }
  Box values;
  for (const hybrid::IntervalFunction& measure : measures_) {
    values.push_back(measure(box));
  }
  if (claim_(box).contains(0.0) || !claim_.is_defined(box) || !jumps_.are_defined(box)) {
    return false;
  }
  hybrid::include(ranges_, values);
  return true;
}

/// A box around the crossing would forget how the variables go together, and lose much with each
/// jump. This keeps that where one comparison is crossed squarely.
std::optional<hybrid::Zonotope> Explorer::carried_over(const Crossing& crossing,
                                                       std::size_t event) const {
  const Bits triggers = crossing.entry ? jumps_.triggers(crossing.box, event) : 0;
  if (!std::has_single_bit(triggers)) {
    return std::nullopt;
  }
  hybrid::Zonotope zonotope = *crossing.entry;
  Box speeds = stepper_.velocity(crossing.box);
  speeds[time_] = 0.0;
  Box region = crossing.box;
  std::ranges::copy(task_.inputs.ever(), region.begin() + std::ptrdiff_t(size_));
  Box centre = stepper_.centre_in(region, zonotope);
  const std::optional<AffineMap> arrival =
      jumps_.onto_threshold(std::countr_zero(triggers), region, centre, speeds, task_.tick);
  if (!arrival) {
    return std::nullopt;
  }
  zonotope.follow(arrival->matrix, arrival->offset, stepper_.weights());
  centre = stepper_.centre_in(region, zonotope);
  const AffineMap reset = jumps_.reset_map(event, region, centre);
  if (!std::ranges::all_of(reset.offset, &Interval::is_bounded)) {
    return std::nullopt;
  }
  zonotope.follow(reset.matrix, reset.offset, stepper_.weights());
  return zonotope;
}

/// A run finds a crossing up to a tick late, so what moves may be a hair outside the box.
Box Explorer::just_past(Box box) const {
  for (std::size_t i = 0; i < size_; ++i) {
    box[i] = task_.plant.variables[i].moves() ? hybrid::next_outward(box[i]) : box[i];
  }
  return box;
}

/// Any of the events may fire together, somewhere in the box.
bool Explorer::jump(const Crossing& crossing) {
  if (std::popcount(crossing.events) > max_events_at_once) {
    return false;
  }
  for (Bits fired = crossing.events; fired != 0; fired = (fired - 1) & crossing.events) {
    Box box = crossing.box;
    std::ranges::copy(task_.inputs.ever(), box.begin() + std::ptrdiff_t(size_));
    KnownAtoms known = crossing.known;
    if ((crossing.certain & ~fired) != 0 || !jumps_.narrow(box, fired, known)) {
      continue;
    }
    if (crossing.entry) {
      box = just_past(std::move(box));
    }
    const std::optional<Box> after = jumps_.after(box, fired);
    if (!after) {
      return false;
    }
    StateSet set = stepper_.set_of(*after);
    if (std::has_single_bit(fired)) {
      set.zonotope = carried_over(crossing, std::countr_zero(fired)).value_or(set.zonotope);
    }
    if (stepper_.tighten(set)) {
      const Bits pending = jumps_.may_fire_after(box, fired, set.box);
      const Bits certain = pending & jumps_.must_hold(set.box) & ~jumps_.may_hold(box);
      waiting_.push_back({std::move(set), pending, certain, known});
    }
  }
  return true;
}

std::optional<Box> Explorer::step(StateSet& set) {
  const auto set_inputs = [&](double seconds) {
    std::ranges::copy(task_.inputs.during(set.box[time_] + Interval(0, seconds)),
                      set.box.begin() + std::ptrdiff_t(size_));
  };
  if (steps_++ % steps_per_choice == 0) {
    set_inputs(0);
    const double longest = std::min(share_of_task * task_.seconds,
                                    share_of_time_constant / stepper_.stiffness(set.box));
    step_seconds_ = longest > 0 ? std::ldexp(step_share_, std::ilogb(longest)) : 0;
  }
  has_given_up_ = has_given_up_ || is_spent_(stepper_.work());
  if (has_given_up_ || step_seconds_ == 0) {
    return std::nullopt;
  }
  set_inputs(step_seconds_);
  const std::optional<Box> path = stepper_.advance(set, step_seconds_);
  if (!path || !admits(*path)) {
    return std::nullopt;
  }
  const Box speeds = stepper_.velocity(*path);
  const auto is_slow = [](Interval speed, double top) { return speed.magnitude() <= top; };
  return std::ranges::equal(speeds, task_.top_speeds, is_slow) ? path : std::nullopt;
}

/// `box` is a path, so its speeds are known to be the only ones.
bool Explorer::rests_for_ever(Box box) {
  box[time_].hi = Interval::whole().hi;
  std::ranges::copy(task_.inputs.ever(), box.begin() + std::ptrdiff_t(size_));
  Box speeds = stepper_.velocity(box);
  speeds[time_] = 0.0;
  return speeds == Box(size_) && jumps_.may_fire_along(box) == 0 && admits(box);
}

/// If all solutions from the box are back in it after some time, they repeat that for ever.
bool Explorer::returns_to(const Box& trap, double seconds) {
  StateSet set = stepper_.set_of(trap);
  steps_ = 0;
  for (double elapsed = 0; elapsed < seconds; elapsed += step_seconds_) {
    const std::optional<Box> path = step(set);
    if (!path || jumps_.may_fire_along(*path) != 0) {
      return false;
    }
    if (hybrid::encloses(trap, set.box)) {
      return true;
    }
  }
  return false;
}

/// Tries a cube around the recent motion, and then a box that keeps to the motion's own shape.
bool Explorer::is_trapped(const Box& recent, double seconds) {
  double widest = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    widest =
        std::max(widest, task_.plant.variables[i].moves() && i != time_ ? recent[i].width() : 0);
  }
  return std::ranges::any_of(std::array{widest, widest / 1000}, [&](double least) {
    Box trap = recent;
    for (std::size_t i = 0; i < size_; ++i) {
      if (task_.plant.variables[i].moves()) {
        trap[i] =
            trap[i] + hybrid::symmetric(std::max(least, recent[i].width()) * (trap_margin - 1));
      }
    }
    trap[time_] = {recent[time_].lo, Interval::whole().hi};
    std::ranges::copy(task_.inputs.ever(), trap.begin() + std::ptrdiff_t(size_));
    const Box proved = ranges_;
    const bool holds = returns_to(trap, seconds);
    ranges_ = holds ? ranges_ : proved;
    steps_ = 0;
    return holds;
  });
}

bool Explorer::flow(StateSet set, KnownAtoms known) {
  steps_ = 0;
  Bits armed = ~jumps_.may_hold(set.box);  // their conditions have been false
  Crossing crossing;
  Box recent;
  for (double look_at = task_.seconds;;) {
    if (crossing.events == 0 && !task_.plant.events.empty()) {
      crossing.entry = set.zonotope;
    }
    const std::optional<Box> path = step(set);
    if (!path) {
      return false;
    }
    const Bits events = jumps_.may_fire_along(*path, known);
    if (events == 0 && !jump(std::exchange(crossing, {}))) {
      return false;
    }
    if (events != 0) {
      crossing.events |= events;
      crossing.known = known;
      hybrid::include(crossing.box, *path);
    }
    const double now = set.box[time_].lo;
    bool is_over = (armed & jumps_.must_hold(set.box)) != 0 ||
                   (task_.has_horizon ? now > task_.seconds : rests_for_ever(*path));
    armed |= ~jumps_.may_hold(set.box);
    if (!is_over && !task_.has_horizon && 2 * now >= look_at) {
      hybrid::include(recent, *path);
    }
    if (!is_over && !task_.has_horizon && now >= look_at) {
      is_over = is_trapped(std::exchange(recent, {}), longest_wait * look_at);
      look_at *= 2;
    }
    if (is_over) {
      return jump(crossing);
    }
    has_given_up_ = has_given_up_ || look_at > longest_wait * task_.seconds;
  }
}

bool Explorer::proves(Box start, int fineness) {
  const std::vector<hybrid::Variable>& variables = task_.plant.variables;
  start.insert(start.end(), task_.inputs.ever().begin(), task_.inputs.ever().end());
  for (std::size_t i = 0; i < size_; ++i) {
    start[i] = variables[i].start ? task_.plant.function(*variables[i].start)(start) : start[i];
  }
  step_share_ = std::ldexp(1, -fineness);
  stepper_.balance(start);
  ranges_.clear();
  waiting_ = {{stepper_.set_of(start), jumps_.may_hold(start), jumps_.must_hold(start)}};
  for (int flows = 0; flows < max_flows && !waiting_.empty(); ++flows) {
    Start next = std::move(waiting_.back());
    waiting_.pop_back();
    const double now = next.set.box[time_].lo;
    if (task_.has_horizon && now > task_.seconds) {
      continue;
    }
    // Events that go on are no matter of precision; only cells can follow them for ever.
    has_given_up_ = has_given_up_ || now > longest_jumping * task_.seconds;
    if (!jump({next.set.box, next.pending, next.certain, next.known}) ||
        !(next.certain != 0 ? admits(next.set.box) : flow(std::move(next.set), next.known))) {
      return false;
    }
  }
  return waiting_.empty();
}

}  // namespace tandem::flowpipe
