#include "formal/hybrid/atoms.hpp"

#include <algorithm>
#include <bit>

namespace tandem::hybrid {

Atoms::Atoms(const PlantModel& plant) {
  const std::vector<std::string> arguments = plant.arguments();
  const std::size_t size = plant.variables.size();
  const auto bare = [&](const Expression& side) {
    const std::size_t index = std::ranges::find(arguments, side.text) - arguments.begin();
    return side.op == Op::name && index < size ? static_cast<int>(index) : -1;
  };
  for (const Variable& variable : plant.variables) {
    derivatives_.push_back(plant.function(variable.derivative));
  }
  for (const Atom& atom : plant.atoms) {
    Comparison& added = atoms_.emplace_back(Comparison{plant.function(atom.greater),
                                                       plant.function(atom.lesser),
                                                       {bare(atom.greater), bare(atom.lesser)}});
    for (std::size_t i = 0; i < size; ++i) {
      added.may_stop = added.may_stop || (added.reads(i) && !derivatives_[i].is_continuous());
    }
    for (std::size_t i = size + plant.inputs.size(); i < arguments.size(); ++i) {
      added.may_jump = added.may_jump || added.reads(i);
    }
  }
}

Bits Atoms::reading(std::size_t argument) const {
  Bits readers = 0;
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    readers |= atoms_[k].reads(argument) ? Bits{1} << k : 0;
  }
  return readers;
}

bool Atoms::are_defined(const Box& box) const {
  return std::ranges::all_of(atoms_, [&](const Comparison& atom) {
    return atom.greater.is_defined(box) && atom.lesser.is_defined(box);
  });
}

AtomValues Atoms::values_in(const Box& box) const {
  AtomValues values;
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    const Interval greater = atoms_[k].greater(box);
    const Interval lesser = atoms_[k].lesser(box);
    values.may_hold |= greater.hi > lesser.lo ? Bits{1} << k : 0;
    values.may_touch |= greater.hi >= lesser.lo ? Bits{1} << k : 0;
    values.may_fail |= greater.lo <= lesser.hi || atoms_[k].may_be_level(box) ? Bits{1} << k : 0;
  }
  return values;
}

Box Atoms::velocity(const Box& box) const {
  Box speeds;
  for (const IntervalFunction& derivative : derivatives_) {
    speeds.push_back(derivative(box));
  }
  return speeds;
}

AtomTurns Atoms::turns_in(const Box& box, const AtomValues& values) const {
  AtomTurns turns;
  const Bits near = values.may_touch & values.may_fail;
  const Box speeds = near == 0 ? Box() : velocity(box);
  for (Bits rest = near; rest != 0; rest &= rest - 1) {
    const int k = std::countr_zero(rest);
    const Bits bit = Bits{1} << k;
    const Interval rate = atoms_[k].rate(box, speeds);
    turns.may_fall |= rate.lo < 0 ? bit : 0;
    turns.may_pause |= rate.contains(0.0) ? bit : 0;
    if ((values.may_hold & bit) != 0) {
      turns.may_rise |= rate.hi > 0 ? bit : 0;
    } else if (Box level = box; atoms_[k].may_stop && narrow(k, level, true, true)) {
      // What stops dead on a threshold does so, in a run, just past it.
      turns.may_rise |= atoms_[k].rate(level, velocity(level)).hi > 0 ? bit : 0;
    }
  }
  return turns;
}

Bits Atoms::may_be_pressed(Box box) const {
  Bits pressed = turns_in(box, values_in(box)).may_pause;
  // Whatever moves may get anywhere, and so set others going.
  for (std::size_t round = 0; pressed != 0 && round < derivatives_.size(); ++round) {
    for (std::size_t i = 0; i < derivatives_.size(); ++i) {
      box[i] = derivatives_[i](box) == 0.0 ? box[i] : Interval::whole();
    }
  }
  for (Bits rest = pressed; rest != 0; rest &= rest - 1) {
    const int k = std::countr_zero(rest);
    pressed &= atoms_[k].rate(box, velocity(box)) == 0.0 ? ~(Bits{1} << k) : ~Bits{0};
  }
  return pressed;
}

std::optional<Interval> Atoms::linearize(std::size_t atom, const Box& box, const Box& centre,
                                         Box& slopes) const {
  const Comparison& sides = atoms_[atom];
  if (sides.may_jump || !sides.greater.is_continuous() || !sides.lesser.is_continuous()) {
    return std::nullopt;
  }
  slopes.resize(derivatives_.size());
  Box others(slopes.size());
  const Interval value =
      sides.greater.linearize(box, centre, slopes) - sides.lesser.linearize(box, centre, others);
  std::ranges::transform(slopes, others, slopes.begin(), std::minus());
  return value;
}

bool Atoms::narrow(std::size_t atom, Box& box, bool is_true, bool crosses) const {
  const auto at_least = [&](Interval high, Interval low, int high_variable, int low_variable) {
    if (high.hi >= low.lo && high_variable >= 0) {
      box[high_variable].lo = std::max(box[high_variable].lo, low.lo);
    }
    if (high.hi >= low.lo && low_variable >= 0) {
      box[low_variable].hi = std::min(box[low_variable].hi, high.hi);
    }
    return high.hi >= low.lo;
  };
  const Comparison& sides = atoms_[atom];
  const Interval greater = sides.greater(box);
  const Interval lesser = sides.lesser(box);
  const bool level =
      crosses && !sides.may_jump && sides.greater.is_continuous() && sides.lesser.is_continuous();
  if ((is_true || level) && !at_least(greater, lesser, sides.bare[0], sides.bare[1])) {
    return false;
  }
  return (is_true && !level) || at_least(lesser, greater, sides.bare[1], sides.bare[0]) ||
         sides.may_be_level(box);
}

}  // namespace tandem::hybrid
