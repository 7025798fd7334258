#include "formal/hybrid/abstraction.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace tandem::hybrid {
namespace {

/// Every subset of the atoms that are undecided at once is tried.
constexpr int max_undecided_atoms = 12;

/// Calls `use` with each subset of the bits, the empty one last.
void for_each_subset(Bits bits, const std::function<void(Bits)>& use) {
  for (Bits subset = bits; subset != 0; subset = (subset - 1) & bits) {
    use(subset);
  }
  use(0);
}

}  // namespace

Abstraction::Abstraction(const PlantModel& plant, const Resolution& resolution)
    : plant_(plant),
      pipes_(plant, resolution),
      max_nodes_(resolution.max_nodes),
      all_atoms_(plant.atoms.empty() ? 0 : ~Bits{0} >> (max_bits - plant.atoms.size())),
      resets_(plant.events.size()) {
  for (std::size_t k = 0; k < plant.events.size(); ++k) {
    falling_ |= plant.events[k].value == 0 ? Bits{1} << k : 0;
    edges_ |= plant.events[k].is_edge ? Bits{1} << k : 0;
    for (const auto& [variable, value] : plant.events[k].resets) {
      resets_[k].emplace_back(variable,
                              IntervalFunction(value, plant.arguments(), plant.variables.size()));
      resetting_ |= Bits{1} << k;
    }
  }
  for (std::size_t i = 0; i < plant.atoms.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (plant.atoms[i] == Atom{plant.atoms[j].lesser, plant.atoms[j].greater}) {
        opposites_.push_back(Bits{1} << i | Bits{1} << j);
      }
    }
  }
  add({.kind = Kind::impossible});
}

std::size_t Abstraction::KeyHash::operator()(const Key& key) const {
  return ((key.fired * 1'000'003 + key.held) * 1'000'003 + key.truth) * 1'000'003 + key.segment;
}

int Abstraction::mode(const Box& inputs) {
  const std::size_t index = std::ranges::find(modes_, inputs) - modes_.begin();
  if (index == modes_.size()) {
    modes_.push_back(inputs);
  }
  return static_cast<int>(index);
}

int Abstraction::add(Node node) {
  nodes_.push_back(std::move(node));
  return static_cast<int>(nodes_.size()) - 1;
}

int Abstraction::lost(Trouble trouble) {
  const auto [entry, is_new] = troubles_.try_emplace({trouble.kind, trouble.variable});
  if (is_new) {
    entry->second = add({.kind = Kind::lost, .trouble = trouble});
  }
  return entry->second;
}

int Abstraction::fork(Targets targets) {
  std::erase(targets, nowhere);
  std::ranges::sort(targets);
  targets.erase(std::ranges::unique(targets).begin(), targets.end());
  while (targets.size() > 1) {
    Targets forks;
    for (std::size_t at = 0; at < targets.size(); at += max_branches) {
      const auto group = std::span(targets).subspan(at).first(
          std::min<std::size_t>(max_branches, targets.size() - at));
      forks.push_back(add({.kind = Kind::fork, .branches = {group.begin(), group.end()}}));
    }
    targets = std::move(forks);
  }
  return targets.empty() ? nowhere : targets.front();
}

Bits Abstraction::conditions(Bits truth) {
  const auto [entry, is_new] = conditions_.try_emplace(truth);
  for (std::size_t k = 0; is_new && k < plant_.events.size(); ++k) {
    entry->second |= holds(plant_.events[k].when, truth) ? Bits{1} << k : 0;
  }
  return entry->second;
}

int Abstraction::arrive(int segment, const Arrival& arrival) {
  const Segment& place = pipes_[segment];
  const auto both_hold = [&](Bits pair) { return (arrival.truth & pair) == pair; };
  if (!place.admits(arrival.truth, all_atoms_) || std::ranges::any_of(opposites_, both_hold)) {
    return nowhere;
  }
  const Key key{segment, arrival.truth, arrival.held, arrival.fired};
  if (const auto known = index_.find(key); known != index_.end()) {
    return known->second;
  }
  if (!place.safe) {
    Box box = place.box;
    if (!pipes_.narrow(box, arrival.truth, all_atoms_)) {
      return nowhere;
    }
    if (const std::optional<Trouble> trouble =
            place.trouble ? place.trouble : pipes_.trouble_in(box)) {
      return lost(*trouble);
    }
  }
  if (nodes_.size() >= max_nodes_) {
    return lost({});
  }
  const bool rests = place.duration == Segment::for_ever;
  return index_[key] =
             add({rests ? Kind::resting : Kind::flowing, segment, arrival.mode,
                  rests ? 0 : place.duration, arrival.truth, arrival.held, arrival.fired});
}

/// The head of a pipe is a stop of no duration, needed only where events are still to fire,
/// and at the start, where the machines may set the inputs before the plant moves.
void Abstraction::enter_pipe(int head, Arrival arrival, Targets& targets) {
  const Segment& cell = pipes_[head];
  if (!cell.admits(arrival.truth, all_atoms_ & ~arrival.free)) {
    return;
  }
  const Bits may_hold = cell.may_hold | (cell.may_touch & arrival.truth & arrival.sticky);
  const Bits undecided = may_hold & cell.may_fail & arrival.free;
  if (std::popcount(undecided) > max_undecided_atoms) {
    targets.push_back(lost({}));
    return;
  }

  const Bits decided = (arrival.truth & ~arrival.free) | (arrival.free & ~cell.may_fail);
  for_each_subset(undecided, [&](Bits chosen) {
    arrival.truth = decided | chosen;
    if (arrival.is_first) {
      // The machines know the boolean outputs from their first microstep; the events come later.
      arrival.held = conditions(arrival.truth) & edges_;
      arrival.fired = arrival.held & ~falling_;
    }
    const bool settled =
        conditions(arrival.truth) == arrival.held && cell.safe && !arrival.is_first;
    targets.push_back(arrive(settled ? pipes_.next(head) : head, arrival));
  });
}

void Abstraction::launch(Box box, const Arrival& arrival, Targets& targets,
                         std::span<const Strip> strips) {
  std::ranges::copy(modes_[arrival.mode], box.begin() + std::ssize(plant_.variables));
  const std::vector<Box> cells =
      nodes_.size() < max_nodes_ ? pipes_.cover(box) : std::vector<Box>();
  if (cells.empty()) {
    targets.push_back(lost({}));
  }
  for (const Box& cell : cells) {
    if (std::ranges::all_of(strips, [&](const Strip& strip) { return strip.meets(cell); })) {
      enter_pipe(pipes_.head(cell), arrival, targets);
    }
  }
}

int Abstraction::start(int mode) {
  const auto [entry, is_new] = reactions_.try_emplace({nowhere, mode});
  if (!is_new) {
    return entry->second;
  }
  Box box;
  for (const Variable& variable : plant_.variables) {
    box.push_back(variable.start ? 0.0 : variable.initial);
  }
  box.insert(box.end(), modes_[mode].begin(), modes_[mode].end());
  const Arrival arrival{.mode = mode, .free = all_atoms_, .is_first = true};

  Targets targets;
  std::vector<Box> cells = pipes_.cover(box);
  if (cells.empty()) {
    targets.push_back(lost({}));
  }
  for (Box& cell : cells) {
    intersect(cell, box);
    for (std::size_t i = 0; i < plant_.variables.size(); ++i) {
      if (const std::optional<Expression>& value = plant_.variables[i].start) {
        cell[i] = IntervalFunction(*value, plant_.arguments(), plant_.variables.size())(cell);
      }
    }
    enter_pipe(pipes_.head(cell), arrival, targets);
  }
  return entry->second = fork(std::move(targets));
}

/// A run resets one tick past the threshold, which a value such as `sign(x)` can tell.
Box Abstraction::just_past(Box box, Bits truth, Bits crossing) const {
  const Interval all = Interval::whole();
  for (std::size_t i = 0; i < plant_.variables.size(); ++i) {
    if ((pipes_.atoms_reading(i) & crossing) != 0) {
      box[i] = {std::nextafter(box[i].lo, all.lo), std::nextafter(box[i].hi, all.hi)};
    }
  }
  pipes_.narrow(box, truth, crossing);
  return box;
}

/// As in a run, an event reads the states from before all of them, except those that it sets
/// itself: these it finds as the events before it left them. Nothing if a value may be undefined.
std::optional<Box> Abstraction::after_resets(const Box& before, const Arrival& arrival,
                                             Bits crossing) const {
  Box after = before;
  for (Bits events = arrival.fired; events != 0; events &= events - 1) {
    const auto& assignments = resets_[std::countr_zero(events)];
    Box seen = before;
    Bits on_threshold = crossing;
    for (const auto& [variable, value] : assignments) {
      if (after[variable] != before[variable]) {
        seen[variable] = after[variable];
        on_threshold &= ~pipes_.atoms_reading(variable);
      }
    }
    for (const auto& [variable, value] : assignments) {
      if (!value.is_defined(seen)) {
        return std::nullopt;
      }
      after[variable] =
          value.is_continuous() ? value(seen) : value(just_past(seen, arrival.truth, on_threshold));
    }
  }
  return after;
}

/// Applies the resets of the events that fire, cell by cell.
void Abstraction::reset(const Box& box, Arrival arrival, Bits crossing, Targets& targets) {
  std::vector<Box> pieces = pipes_.cover(box);
  if (pieces.empty()) {
    targets.push_back(lost({}));
  }
  arrival.sticky = crossing;
  for (Bits events = arrival.fired; events != 0; events &= events - 1) {
    for (const auto& [variable, value] : resets_[std::countr_zero(events)]) {
      arrival.free |= pipes_.atoms_reading(variable);
    }
  }
  for (Box& piece : pieces) {
    if (!intersect(piece, box) || !pipes_.narrow(piece, arrival.truth, all_atoms_, crossing)) {
      continue;
    }
    std::optional<Box> after = after_resets(piece, arrival, crossing);
    if (!after) {
      targets.push_back(lost({Trouble::Kind::undefined}));
      return;
    }
    launch(std::move(*after), arrival, targets);
  }
}

/// A stop of no duration on a threshold. A value that a reset takes away has still reached it, so
/// the atoms that are false there are seen to be so before the reset leads `onward`.
int Abstraction::touch(const Node& from, const Box& threshold, Bits crossing, int onward) {
  return add({.kind = Kind::flowing,
              .segment = pipes_.head(threshold),
              .mode = from.mode,
              .truth = from.truth & ~crossing,
              .held = from.held,
              .moves = {nowhere, nowhere, onward}});
}

void Abstraction::find_crossings(Node& node) {
  const Segment& segment = pipes_[node.segment];
  const Bits movable = (node.truth & segment.may_fall) | (~node.truth & segment.may_rise);
  Targets flips;
  Targets jumps;
  const auto cross = [&](Bits crossing) {
    Box box = segment.box;
    if (crossing == 0 || !pipes_.narrow(box, node.truth, all_atoms_, crossing)) {
      return;
    }
    Arrival arrival{.mode = node.mode, .truth = node.truth ^ crossing};
    arrival.held = conditions(arrival.truth);
    arrival.fired = arrival.held & ~node.held;
    // A controller's delay counts from the event, so it pays to start anew from the threshold.
    if ((arrival.fired & (plant_.inputs.empty() ? resetting_ : ~Bits{0})) == 0) {
      flips.push_back(arrive(node.segment, arrival));
    } else if ((arrival.fired & resetting_) == 0 || (crossing & node.truth) == 0) {
      reset(box, arrival, crossing, jumps);
    } else {
      Targets after;
      reset(box, arrival, crossing, after);
      const int onward = fork(std::move(after));
      jumps.push_back(onward == nowhere ? nowhere : touch(node, box, crossing, onward));
    }
  };
  if (std::popcount(movable) > max_undecided_atoms) {
    jumps.push_back(lost({}));
  } else {
    for_each_subset(movable, cross);
  }
  node.moves[flip] = fork(std::move(flips));
  node.moves[jump] = fork(std::move(jumps));
}

int Abstraction::find_successor(const Node& node) {
  const Segment& segment = pipes_[node.segment];
  const Bits now = conditions(node.truth);
  const Arrival arrival{node.mode, node.truth, now, now & ~node.held};
  if (!segment.last && (arrival.fired & resetting_) == 0) {
    return arrive(arrival.fired != 0 ? node.segment : pipes_.next(node.segment), arrival);
  }
  Targets targets;
  Box box = segment.last ? segment.front->box : segment.box;
  if (!pipes_.narrow(box, node.truth, all_atoms_)) {
    return nowhere;
  }
  if (segment.last) {
    launch(std::move(box), arrival, targets, segment.strips);
  } else {
    reset(box, arrival, 0, targets);
  }
  return fork(std::move(targets));
}

int Abstraction::move(int node, Move move) {
  Node& from = nodes_[node];
  if (from.moves[move] == unknown && move == proceed) {
    from.moves[move] = find_successor(from);
  } else if (from.moves[move] == unknown) {
    find_crossings(from);
  }
  return from.moves[move];
}

int Abstraction::react(int node, int mode) {
  const auto [entry, is_new] = reactions_.try_emplace({node, mode}, nowhere);
  const Node& from = nodes_[node];
  Box box = pipes_[from.segment].box;
  if (is_new && pipes_.narrow(box, from.truth, all_atoms_)) {
    Arrival arrival{mode, from.truth, from.held};
    for (std::size_t k = 0; k < plant_.inputs.size(); ++k) {
      const bool changed = modes_[mode][k] != modes_[from.mode][k];
      arrival.free |= changed ? pipes_.atoms_reading(plant_.variables.size() + k) : 0;
    }
    Targets targets;
    launch(std::move(box), arrival, targets);
    entry->second = fork(std::move(targets));
  }
  return entry->second;
}

void Abstraction::forget_visits() {
  for (Node& node : nodes_) {
    node.visited = false;
  }
}

Box Abstraction::box_of(const Node& node) const {
  Box box = pipes_[node.segment].box;
  return pipes_.narrow(box, node.truth, all_atoms_) ? box : pipes_[node.segment].box;
}

Interval Abstraction::range_of(const Expression& expression, Interval during) const {
  const std::vector<Variable>& variables = plant_.variables;
  const IntervalFunction function(expression, plant_.arguments(), variables.size());
  const std::size_t time = std::ranges::find_if(variables, &Variable::is_time) - variables.begin();
  std::optional<Interval> range;
  for (const Node& node : nodes_) {
    if (!node.visited || node.kind == Kind::lost) {
      continue;
    }
    const Box& box = pipes_[node.segment].box;
    const bool is_then =
        time == variables.size() || (box[time].lo <= during.hi && during.lo <= box[time].hi);
    if (is_then && !(range && range->contains(function(box)))) {
      const Interval value = function(box_of(node));
      range = hull(range.value_or(value), value);
    }
  }
  return range.value_or(Interval::whole());
}

std::optional<Trouble> Abstraction::trouble() const {
  for (const auto& [key, node] : troubles_) {
    if (nodes_[node].visited) {
      return nodes_[node].trouble;
    }
  }
  return std::nullopt;
}

}  // namespace tandem::hybrid
