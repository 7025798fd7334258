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
      passed_on_(plant.events.size()),
      resets_(plant.events.size()) {
  for (std::size_t k = 0; k < plant.events.size(); ++k) {
    falling_ |= plant.events[k].value == 0 ? Bits{1} << k : 0;
    edges_ |= plant.events[k].is_edge ? Bits{1} << k : 0;
    heard_ |= plant.events[k].is_heard ? Bits{1} << k : 0;
    for (const auto& [variable, value] : plant.events[k].resets) {
      resets_[k].push_back(
          {variable, {value, plant.arguments(), plant.variables.size()}, plant.is_exact(value)});
      resetting_ |= Bits{1} << k;
      for (std::size_t e = 0; e < plant.events.size(); ++e) {
        const PlantEvent& edge = plant.events[e];
        const bool reads = (atoms_in(edge.when) & pipes_.atoms().reading(variable)) != 0;
        const bool is_foreign = edge.is_edge && edge.component() != plant.events[k].component();
        passed_on_[k] |= reads && is_foreign ? Bits{1} << e : 0;
      }
    }
  }
  for (std::size_t i = 0; i < plant.atoms.size(); ++i) {
    equalities_ |= plant.atoms[i].of_equality ? Bits{1} << i : 0;
    for (std::size_t j = 0; j < i; ++j) {
      const Atom& other = plant.atoms[j];
      if (plant.atoms[i] == Atom{other.lesser, other.greater, other.of_equality}) {
        opposites_.push_back(Bits{1} << i | Bits{1} << j);
      }
    }
  }
  add({.kind = Kind::impossible});
}

std::size_t Abstraction::KeyHash::operator()(const Key& key) const {
  return ((key.fired * 1'000'003 + key.held) * 1'000'003 + key.truth) * 1'000'003 + key.segment;
}

int Abstraction::mode(Box inputs) {
  for (const Disturbance& disturbance : plant_.disturbances) {
    inputs.push_back(disturbance.range);
  }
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
    if (!pipes_.narrow(place, box, arrival.truth)) {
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
  return index_[key] = add({rests ? Kind::resting : Kind::flowing, segment, arrival.mode,
                            rests ? 0 : place.duration, arrival.truth, arrival.held, arrival.fired,
                            arrival.truth});
}

/// A round of the plant: the events whose conditions have turned true fire together.
Abstraction::Arrival Abstraction::round(const Node& from, Bits truth) {
  const Bits now = conditions(truth);
  return {.mode = from.mode,
          .truth = truth,
          .held = now,
          .fired = now & ~from.held,
          .reported = from.held & edges_};
}

/// After the resets of a round. An event that they made false may fire again, and the boolean
/// outputs are sent as they left them. False if a run's order of sending is not known.
bool Abstraction::finish_round(Arrival& arrival) {
  const Bits now = conditions(arrival.truth);
  Bits passed_on = 0;
  for (Bits events = arrival.fired; events != 0; events &= events - 1) {
    passed_on |= passed_on_[std::countr_zero(events)];
  }
  const bool turned_before = (arrival.fired & passed_on) != 0;
  arrival.fired = (arrival.fired & ~edges_) | (now & edges_ & ~arrival.reported);
  arrival.held = now & (arrival.held | edges_);
  // Another component learns of a reset only after all have sent what they had.
  const Bits late = arrival.fired & passed_on;
  return !turned_before && (late == 0 || ((arrival.fired & heard_) >> std::countr_zero(late)) == 1);
}

/// The head of a pipe is a stop of no duration, needed only where events are still to fire,
/// and at the start, where the machines may set the inputs before the plant moves.
void Abstraction::enter_pipe(int head, const Arrival& entry, Targets& targets) {
  const Segment& cell = pipes_[head];
  if (!cell.admits(entry.truth, all_atoms_ & ~entry.free)) {
    return;
  }
  // Jumps come at ticks, so the atoms that they free do not lag.
  const AtomValues values =
      cell.drift.empty() ? AtomValues(cell) : pipes_.atoms().values_in(cell.box);
  const Bits may_hold = values.may_hold | (values.may_touch & entry.past);
  const Bits undecided = may_hold & values.may_fail & entry.free;
  if (std::popcount(undecided) > max_undecided_atoms) {
    targets.push_back(lost({}));
    return;
  }

  const Bits decided = (entry.truth & ~entry.free) | (entry.free & ~values.may_fail);
  for_each_subset(undecided, [&](Bits chosen) {
    Arrival arrival = entry;
    arrival.truth = decided | chosen;
    if (arrival.was_reset && !finish_round(arrival)) {
      targets.push_back(lost({Trouble::Kind::unordered}));
      return;
    }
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

void Abstraction::launch(Box box, Arrival arrival, Targets& targets,
                         std::span<const Strip> strips) {
  std::ranges::copy(modes_[arrival.mode], box.begin() + std::ssize(plant_.variables));
  if (arrival.free != 0) {
    const AtomValues values = pipes_.atoms().values_in(box);
    const Bits inexact = inexact_atoms(arrival.was_reset ? arrival.fired : 0);
    arrival.past = values.may_touch & values.may_fail & inexact;
  }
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
        cell[i] = plant_.function(*value)(cell);
      }
    }
    enter_pipe(pipes_.head(cell), arrival, targets);
  }
  return entry->second = fork(std::move(targets));
}

/// A run resets one tick past the threshold, which a value such as `sign(x)` can tell.
Box Abstraction::just_past(Box box) const {
  for (std::size_t i = 0; i < plant_.variables.size(); ++i) {
    box[i] = plant_.variables[i].is_exact ? box[i] : next_outward(box[i]);
  }
  return box;
}

/// As in a run, an event reads the states from before all of them, except those that it sets
/// itself: these it finds as the events before it left them. Nothing if a value may be undefined.
std::optional<Box> Abstraction::after_resets(const Segment& place, const Box& before,
                                             const Arrival& arrival) const {
  Box past = just_past(before);
  // `x == 1` holds at the tick past 1, so it does not hold x there.
  pipes_.narrow(place, past, arrival.truth, 0, equalities_ & ~arrival.truth);
  Box after = before;
  for (Bits events = arrival.fired; events != 0; events &= events - 1) {
    const std::vector<Assignment>& assignments = resets_[std::countr_zero(events)];
    Box seen = before;
    Box seen_past = past;
    for (const Assignment& reset : assignments) {
      if (after[reset.variable] != before[reset.variable]) {
        seen[reset.variable] = after[reset.variable];
        seen_past[reset.variable] = just_past(after)[reset.variable];
      }
    }
    for (const auto& [variable, value, is_exact] : assignments) {
      if (!value.is_defined(seen)) {
        return std::nullopt;
      }
      after[variable] = value(value.is_continuous() ? seen : seen_past);
    }
  }
  return after;
}

/// The atoms that read a variable in which a late event may show, after the resets of `fired`.
Bits Abstraction::inexact_atoms(Bits fired) const {
  const std::vector<Variable>& variables = plant_.variables;
  Bits atoms = 0;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    bool is_exact = variables[i].is_exact;
    for (Bits events = fired; events != 0; events &= events - 1) {
      for (const Assignment& reset : resets_[std::countr_zero(events)]) {
        is_exact = reset.variable == i ? reset.is_exact : is_exact;
      }
    }
    atoms |= is_exact ? 0 : pipes_.atoms().reading(i);
  }
  return atoms;
}

/// Applies the resets of the events that fire, cell by cell.
void Abstraction::reset(const Segment& place, const Box& box, Arrival arrival, Bits crossing,
                        Targets& targets) {
  std::vector<Box> pieces = pipes_.cover(box);
  if (pieces.empty()) {
    targets.push_back(lost({}));
  }
  arrival.was_reset = true;
  for (Bits events = arrival.fired; events != 0; events &= events - 1) {
    for (const Assignment& reset : resets_[std::countr_zero(events)]) {
      arrival.free |= pipes_.atoms().reading(reset.variable);
    }
  }
  for (Box& piece : pieces) {
    if (!intersect(piece, box) || !pipes_.narrow(place, piece, arrival.truth, crossing)) {
      continue;
    }
    std::optional<Box> after = after_resets(place, piece, arrival);
    if (!after) {
      targets.push_back(lost({Trouble::Kind::undefined}));
      return;
    }
    // To rest on a threshold is the limit of firing again and again, so that must be possible.
    Arrival landing = arrival;
    if ((arrival.fired & resetting_) != 0) {
      landing.free |= crossing & pipes_.atoms().may_be_pressed(*after);
    }
    launch(std::move(*after), landing, targets);
  }
}

/// Leads to each of `onward`. If the resets have taken a watched value away from its threshold, a
/// run's monitor first sees it there, so the way goes through a stop of no duration.
void Abstraction::touch(const Node& from, const Box& threshold, Bits crossing,
                        const Targets& onward, Targets& targets) {
  const Bits met = crossing & from.truth & plant_.watched;
  Targets fleeting;
  for (const int target : onward) {
    ((nodes_[target].truth & met) != 0 ? fleeting : targets).push_back(target);
  }
  if (!fleeting.empty()) {
    targets.push_back(add({.kind = Kind::flowing,
                           .segment = pipes_.head(threshold),
                           .mode = from.mode,
                           .truth = from.truth & ~crossing,
                           .held = from.held,
                           .shown = from.truth,
                           .moves = {nowhere, nowhere, fork(std::move(fleeting))}}));
  }
}

void Abstraction::find_crossings(Node& node) {
  const Segment& segment = pipes_[node.segment];
  const Bits movable = (node.truth & segment.may_fall) | (~node.truth & segment.may_rise);
  Targets flips;
  Targets jumps;
  const auto cross = [&](Bits crossing) {
    Box box = segment.box;
    if (crossing == 0 || !pipes_.narrow(segment, box, node.truth, crossing)) {
      return;
    }
    const Arrival arrival = round(node, node.truth ^ crossing);
    // A controller's delay counts from the event, so it pays to start anew from the threshold.
    if ((arrival.fired & (plant_.inputs.empty() ? resetting_ : ~Bits{0})) == 0) {
      flips.push_back(arrive(node.segment, arrival));
    } else {
      Targets onward;
      reset(segment, box, arrival, crossing, onward);
      touch(node, box, crossing, onward, jumps);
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
  const Arrival arrival = round(node, node.truth);
  if (!segment.last && (arrival.fired & resetting_) == 0) {
    return arrive(arrival.fired != 0 ? node.segment : pipes_.next(node.segment), arrival);
  }
  Targets targets;
  Box box = segment.last ? segment.front->box : segment.box;
  if (!pipes_.narrow(segment, box, node.truth)) {
    return nowhere;
  }
  if (segment.last) {
    launch(std::move(box), arrival, targets, segment.strips);
  } else {
    reset(segment, box, arrival, 0, targets);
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
  if (is_new && pipes_.narrow(pipes_[from.segment], box, from.truth)) {
    Arrival arrival{mode, from.truth, from.held};
    for (std::size_t k = 0; k < plant_.inputs.size(); ++k) {
      const bool changed = modes_[mode][k] != modes_[from.mode][k];
      arrival.free |= changed ? pipes_.atoms().reading(plant_.variables.size() + k) : 0;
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
  const Segment& segment = pipes_[node.segment];
  Box box = segment.box;
  return pipes_.narrow(segment, box, node.truth) ? box : segment.box;
}

Interval Abstraction::range_of(const Expression& expression, Interval during) const {
  const std::vector<Variable>& variables = plant_.variables;
  const IntervalFunction function = plant_.function(expression);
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
