#include "formal/flowpipe/jumps.hpp"

#include <bit>

namespace tandem::flowpipe {
namespace {

using hybrid::AtomValues;

Interval truth_of(const hybrid::Formula& formula, Bits may_hold, Bits may_fail) {
  return enclose(formula, [&](const std::string& name) {
    const int atom = std::stoi(name);
    const bool may_be_true = (may_hold >> atom & 1) != 0;
    return Interval(may_be_true && (may_fail >> atom & 1) == 0 ? 1 : 0, may_be_true ? 1 : 0);
  });
}

}  // namespace

Jumps::Jumps(const hybrid::PlantModel& plant) : size_(plant.variables.size()), atoms_(plant) {
  for (const hybrid::PlantEvent& source : plant.events) {
    if (source.resets.empty()) {
      continue;
    }
    Event& event = events_.emplace_back(Event{source.when});
    find_directions(source.when, false, event);
    for (const auto& [variable, value] : source.resets) {
      event.resets.emplace_back(variable, plant.function(value));
      event.moves |= atoms_.reading(variable);
    }
    for (std::size_t k = 0; k < plant.inputs.size(); ++k) {
      const Bits readers = atoms_.reading(plant.variables.size() + k);
      read_inputs_ = read_inputs_ || (readers & hybrid::atoms_in(source.when)) != 0;
    }
  }
}

void Jumps::find_directions(const hybrid::Formula& formula, bool is_negated, Event& event) {
  if (formula.op == Op::name) {
    (is_negated ? event.by_falling : event.by_rising) |= hybrid::atoms_in(formula);
  }
  for (const hybrid::Formula& operand : formula.operands) {
    find_directions(operand, is_negated != (formula.op == Op::logical_not), event);
  }
}

/// The events whose conditions may have that truth.
Bits Jumps::with_truth(const AtomValues& values, bool truth) const {
  Bits events = 0;
  for (std::size_t k = 0; k < events_.size(); ++k) {
    const Interval range = truth_of(events_[k].when, values.may_hold, values.may_fail);
    events |= range.contains(truth ? 1.0 : 0.0) ? Bits{1} << k : 0;
  }
  return events;
}

Bits Jumps::may_hold(const Box& box) const {
  return with_truth(atoms_.values_in(box), true);
}

Bits Jumps::must_hold(const Box& box) const {
  const AtomValues values = atoms_.values_in(box);
  return with_truth(values, true) & ~with_truth(values, false);
}

Bits Jumps::may_fire(AtomValues values, const hybrid::AtomTurns& turns) const {
  Bits events = 0;
  for (std::size_t k = 0; k < events_.size(); ++k) {
    const Event& event = events_[k];
    const Bits turning = (turns.may_rise & event.by_rising) | (turns.may_fall & event.by_falling);
    events |= turning != 0 ? Bits{1} << k : 0;
  }
  values.may_hold |= turns.may_rise;
  return events == 0 ? 0 : events & with_truth(values, true);
}

Bits Jumps::may_fire_along(const Box& path) const {
  KnownAtoms none;
  return may_fire_along(path, none);
}

Bits Jumps::may_fire_along(const Box& path, KnownAtoms& known) const {
  const AtomValues values = atoms_.values_in(path);
  const hybrid::AtomTurns turns = atoms_.turns_in(path, values);
  // A state that pauses on a threshold may rest there, which is the limit of firing ever again.
  known.hold &= ~(turns.may_fall | turns.may_pause);
  known.fail &= ~(turns.may_rise | turns.may_pause);
  return may_fire(values, {turns.may_rise & ~known.hold, turns.may_fall & ~known.fail});
}

Bits Jumps::triggers(const Box& path, std::size_t event) const {
  const hybrid::AtomTurns turns = atoms_.turns_in(path, atoms_.values_in(path));
  return (turns.may_rise & events_[event].by_rising) | (turns.may_fall & events_[event].by_falling);
}

Bits Jumps::moved_by(Bits events) const {
  Bits moved = 0;
  for (; events != 0; events &= events - 1) {
    moved |= events_[std::countr_zero(events)].moves;
  }
  return moved;
}

Bits Jumps::may_fire_after(const Box& before, Bits fired, const Box& after) const {
  const Bits moved = moved_by(fired);
  const AtomValues was = atoms_.values_in(before);
  const AtomValues is = atoms_.values_in(after);
  return may_fire(is, {moved & was.may_fail & is.may_hold, moved & was.may_hold & is.may_fail});
}

bool Jumps::narrow(Box& box, Bits events, KnownAtoms& known) const {
  const Bits moved = moved_by(events);
  const hybrid::AtomTurns turns = atoms_.turns_in(box, atoms_.values_in(box));
  for (; events != 0; events &= events - 1) {
    const Event& event = events_[std::countr_zero(events)];
    const AtomValues values = atoms_.values_in(box);
    for (Bits atoms = event.by_rising | event.by_falling; atoms != 0; atoms &= atoms - 1) {
      const int atom = std::countr_zero(atoms);
      const Bits bit = Bits{1} << atom;
      const bool needs_it = truth_of(event.when, values.may_touch & ~bit, values.may_fail) == 0.0;
      const bool bars_it =
          truth_of(event.when, values.may_touch | bit, values.may_fail & ~bit) == 0.0;
      if (needs_it == bars_it ? needs_it : !atoms_.narrow(atom, box, needs_it, false)) {
        return false;
      }
      known.hold |= needs_it ? bit & turns.may_rise : 0;
      known.fail |= bars_it ? bit & turns.may_fall : 0;
    }
  }
  known = {known.hold & ~moved, known.fail & ~moved};
  return true;
}

std::optional<Box> Jumps::after(const Box& before, Bits events) const {
  Box result = before;
  for (; events != 0; events &= events - 1) {
    const Event& event = events_[std::countr_zero(events)];
    Box seen = before;
    for (const auto& [variable, value] : event.resets) {
      seen[variable] = result[variable];
    }
    for (const auto& [variable, value] : event.resets) {
      result[variable] = value(seen);
      if (!value.is_defined(seen) || !result[variable].is_bounded()) {
        return std::nullopt;
      }
    }
  }
  return result;
}

AffineMap Jumps::identity() const {
  AffineMap map{Box(size_ * size_), Box(size_)};
  for (std::size_t i = 0; i < size_; ++i) {
    map.matrix[i * size_ + i] = 1.0;
  }
  return map;
}

/// With g = g(c) + G y near the centre, the offset y gets there after the time -g / (G v).
std::optional<AffineMap> Jumps::onto_threshold(std::size_t atom, const Box& box, const Box& centre,
                                               const Box& speeds, double tick) const {
  Box slopes;
  const std::optional<Interval> gap = atoms_.linearize(atom, box, centre, slopes);
  Interval rate;
  for (std::size_t j = 0; j < slopes.size(); ++j) {
    rate = rate + slopes[j] * speeds[j];
  }
  if (!gap || !gap->is_bounded() || rate.contains(0.0)) {
    return std::nullopt;
  }
  AffineMap map = identity();
  for (std::size_t i = 0; i < size_; ++i) {
    const Interval share = speeds[i] / rate;
    map.offset[i] = speeds[i] * Interval(0, tick) - share * *gap;
    for (std::size_t j = 0; j < size_; ++j) {
      map.matrix[i * size_ + j] = map.matrix[i * size_ + j] - share * slopes[j];
    }
  }
  return map;
}

AffineMap Jumps::reset_map(std::size_t event, const Box& box, const Box& centre) const {
  AffineMap map = identity();
  for (const auto& [variable, value] : events_[event].resets) {
    const std::span row = std::span(map.matrix).subspan(variable * size_, size_);
    map.offset[variable] = value.linearize(box, centre, row) - centre[variable];
  }
  return map;
}

}  // namespace tandem::flowpipe
