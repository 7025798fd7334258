#include "formal/checker/timing.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "formal/checker/simplex.hpp"

namespace tandem::ta {
namespace {

/// One convex way to take a step of the path, with exact zones.
struct Passage {
  std::size_t previous = 0;  ///< among the passages of the step before
  std::vector<const Edge*> edges;
  std::vector<ClockReset> resets;
  std::vector<Constraint> before;  ///< holds when the move is taken
  std::vector<Constraint> after;   ///< holds just after it
  bool time_can_pass = false;      ///< after it
  std::vector<int> stopped;        ///< the clocks that stand still meanwhile
  // These are kept for the last step only.
  std::optional<Zone> exit;    ///< where the delays that are allowed lead
  std::optional<Zone> future;  ///< where any delay would lead
};

/// A few constraints that cut `whole` down to `part`. All of a zone's would be too many to keep.
std::vector<Constraint> constraints_within(Zone whole, const Zone& part) {
  std::vector<Constraint> result;
  for (const Constraint& c : part.constraints()) {
    if (!whole.implies(c)) {
      whole.constrain(c);
      result.push_back(c);
    }
  }
  return result;
}

/// Follows a path forwards, without any abstraction.
class PathFollower {
 public:
  explicit PathFollower(Network& network)
      : machine_(network.machine),
        transitions_(network, network.machine, budget_),
        conditions_(network, budget_),
        states_{network.initial_state} {
    machine_.load(network.initial_state.data());
    steps_.emplace_back();
  }

  void start(const Zone& origin, Op along) { enter({}, origin, origin, along); }

  void follow(const Path& path, Op along) {
    for (const PathStep& step : path) {
      advance([&](std::size_t previous, const Passage& last) {
        transitions_.for_each_move(*last.exit, [&](Zone& taken) {
          const auto key = machine_.state().first(machine_.key_words());
          if (transitions_.move_hash() != step.move ||
              !std::equal(key.begin(), key.end(), step.state.begin())) {
            return;
          }
          Passage passage{previous,
                          {transitions_.move().begin(), transitions_.move().end()},
                          {transitions_.resets().begin(), transitions_.resets().end()},
                          constraints_within(*last.future, taken)};
          Zone moved = taken;
          for (const ClockReset& reset : passage.resets) {
            moved.reset(reset.clock, reset.value);
          }
          if (transitions_.arrive(taken)) {
            states_.back().assign(machine_.state().begin(), machine_.state().end());
            enter(passage, moved, taken, along);
          }
        });
      });
    }
  }

  /// A step without edges, from the valuations that `select` picks from a zone.
  template <typename Select>
  void mark(Op along, Select select) {
    advance([&](std::size_t previous, const Passage& last) {
      for (const Zone& part : select(*last.exit)) {
        enter({.previous = previous, .before = constraints_within(*last.future, part)}, part, part,
              along);
      }
    });
  }

  Conditions& conditions() { return conditions_; }
  const std::vector<Word>& state(std::size_t step) const { return states_[step]; }

  /// One passage for each step, the start included.
  std::vector<const Passage*> chain() const {
    std::vector<const Passage*> result(steps_.size());
    for (std::size_t step = steps_.size(), chosen = 0; step-- > 0;
         chosen = result[step]->previous) {
      result[step] = &steps_[step][chosen];
    }
    return result;
  }

 private:
  template <typename Extend>
  void advance(Extend extend) {
    steps_.emplace_back();
    states_.push_back(states_.back());
    std::vector<Passage>& last = steps_[steps_.size() - 2];
    for (std::size_t i = 0; i < last.size(); ++i) {
      machine_.load(states_[states_.size() - 2].data());
      extend(i, last[i]);
      last[i].exit.reset();
      last[i].future.reset();
    }
    if (steps_.back().empty()) {
      throw NotARun("step " + std::to_string(steps_.size() - 1) + " cannot be taken");
    }
  }

  /// `entry` is the part of `moved` that satisfies the invariant.
  void enter(Passage passage, const Zone& moved, const Zone& entry, Op along) {
    std::vector<Passage>& known = steps_.back();
    passage.time_can_pass = transitions_.time_can_pass();
    std::vector<Constraint> invariant;
    transitions_.invariant(invariant);
    passage.stopped.assign(transitions_.stopped().begin(), transitions_.stopped().end());
    for (Stay& stay : conditions_.stays(entry, along)) {
      if (std::ranges::none_of(known,
                               [&](auto& other) { return other.exit->includes(stay.exit); })) {
        std::erase_if(known, [&](auto& other) { return stay.exit.includes(*other.exit); });
        passage.after = constraints_within(moved, stay.entry);
        passage.future = std::move(stay.entry);
        if (passage.time_can_pass) {
          passage.future->add_future(passage.stopped);
        }
        passage.exit = std::move(stay.exit);
        known.push_back(passage);
      }
    }
  }

  Budget budget_{CheckLimits()};
  Machine& machine_;
  Transitions transitions_;
  Conditions conditions_;
  std::vector<std::vector<Passage>> steps_;
  std::vector<std::vector<Word>> states_;
};

/// A whole time plus a number of infinitesimals.
using NearTime = std::pair<std::int64_t, std::int64_t>;

/// Step `later` is at least `gap` after step `earlier`.
struct Precedence {
  std::size_t earlier;
  std::size_t later;
  NearTime gap;
};

/// A clock is the time since its last reset, so each bound on clocks orders two steps.
std::vector<Precedence> precedences_of(const std::vector<const Passage*>& chain,
                                       const Network& network) {
  std::vector<Precedence> result;
  std::vector<std::pair<std::size_t, std::int64_t>> origins(network.zone_size());  // step, value
  for (const ClockReset& initial : network.initial_clocks) {
    origins[initial.clock].second = initial.value;
  }
  const auto require = [&](const std::vector<Constraint>& constraints) {
    for (const Constraint& c : constraints) {
      const auto [left_step, left_value] = origins[c.left];
      const auto [right_step, right_value] = origins[c.right];
      if (left_step != right_step) {
        result.push_back({right_step,
                          left_step,
                          {left_value - right_value - value_of(c.bound), is_strict(c.bound)}});
      }
    }
  };
  for (std::size_t step = 1; step < chain.size(); ++step) {
    result.push_back({step - 1, step, {}});
    if (!chain[step - 1]->time_can_pass) {
      result.push_back({step, step - 1, {}});
    }
    origins[0].first = step;
    require(chain[step]->before);
    for (const ClockReset& reset : chain[step]->resets) {
      origins[reset.clock] = {step, reset.value};
    }
    require(chain[step]->after);
  }
  return result;
}

/// Bellman and Ford's method. Sweeps in both directions settle a path in a few rounds.
std::vector<NearTime> earliest_times(std::vector<Precedence>& precedences, std::size_t steps) {
  std::vector<NearTime> times(steps);
  for (std::size_t round = 0; round <= steps; ++round) {
    bool changed = false;
    for (const auto& [earlier, later, gap] : precedences) {
      const NearTime earliest{times[earlier].first + gap.first, times[earlier].second + gap.second};
      changed |= earliest > times[later];
      times[later] = std::max(times[later], earliest);
    }
    if (!changed) {
      return times;
    }
    std::ranges::reverse(precedences);
  }
  throw NotARun("no times fit its steps");
}

/// The time of each step, in units of 1 / scale.
struct Timing {
  std::int64_t scale = 1;
  std::vector<std::int64_t> times;
};

Timing timing_by_precedences(const std::vector<const Passage*>& chain, const Network& network) {
  std::vector<Precedence> precedences = precedences_of(chain, network);
  const std::vector<NearTime> times = earliest_times(precedences, chain.size());
  // The infinitesimal becomes the largest of 1, 1/2, 1/4... that is small enough.
  Timing result;
  const auto scaled = [&](std::size_t step) {
    return times[step].first * result.scale + times[step].second;
  };
  while (!std::ranges::all_of(precedences, [&](const Precedence& p) {
    return scaled(p.later) - scaled(p.earlier) >= p.gap.first * result.scale + p.gap.second;
  })) {
    result.scale *= 2;
  }
  for (std::size_t step = 0; step < chain.size(); ++step) {
    result.times.push_back(scaled(step));
  }
  return result;
}

/// In the factors of a linear program.
constexpr std::size_t largest_program = 10'000'000;
/// The fractions of a time unit in which delays are looked for. Each divides the next.
constexpr std::array<std::int64_t, 4> delay_scales{1, 2, 12, 5040};

/// A stopwatch is the sum of the delays in which it ran, so each bound on clocks is linear in the
/// delays. There is one for each step after which time can pass, in units of 1 / scale.
std::vector<Inequality> inequalities_of(const std::vector<const Passage*>& chain,
                                        const Network& network, std::size_t delays,
                                        std::int64_t scale) {
  std::vector<Inequality> result;
  std::vector<std::int64_t> origins(network.zone_size());
  std::vector ran(network.zone_size(), std::vector<bool>(delays));
  const auto reset = [&](const std::vector<ClockReset>& resets) {
    for (const auto& [clock, value] : resets) {
      origins[clock] = value;
      ran[clock].assign(delays, false);
    }
  };
  const auto require = [&](const std::vector<Constraint>& constraints) {
    for (const Constraint& c : constraints) {
      const std::int64_t bound = value_of(c.bound) - origins[c.left] + origins[c.right];
      Inequality& row = result.emplace_back(
          std::vector<double>(delays), static_cast<double>(bound * scale - is_strict(c.bound)));
      std::ranges::transform(ran[c.left], ran[c.right], row.factors.begin(), std::minus<int>());
      if (result.size() * delays > largest_program) {
        throw NotARun("it is too long to find times for");
      }
    }
  };
  reset(network.initial_clocks);
  for (std::size_t step = 1, delay = 0; step < chain.size(); ++step) {
    if (const Passage& last = *chain[step - 1]; last.time_can_pass) {
      for (int clock = 1; clock < network.zone_size(); ++clock) {
        ran[clock][delay] = std::ranges::count(last.stopped, clock) == 0;
      }
      ++delay;
    }
    require(chain[step]->before);
    reset(chain[step]->resets);
    require(chain[step]->after);
  }
  return result;
}

Timing timing_by_linear_program(const std::vector<const Passage*>& chain, const Network& network) {
  const std::size_t count = std::ranges::count(chain, true, &Passage::time_can_pass);
  const auto is_whole = [](double delay) { return std::fabs(delay - std::round(delay)) < 1e-3; };
  for (const std::int64_t scale : delay_scales) {
    const std::optional<std::vector<double>> delays =
        least_solution(inequalities_of(chain, network, count, scale), count);
    if (delays && std::ranges::all_of(*delays, is_whole)) {
      Timing result{scale, {0}};
      for (std::size_t step = 1, delay = 0; step < chain.size(); ++step) {
        const double passed = chain[step - 1]->time_can_pass ? (*delays)[delay++] : 0;
        result.times.push_back(result.times.back() + std::llround(passed));
      }
      return result;
    }
  }
  throw NotARun("no times were found for its steps");
}

}  // namespace

Schedule schedule_of(Network& network, const Lead& lead) {
  PathFollower follower(network);
  Conditions& conditions = follower.conditions();
  const Zone origin = initial_zone(network);
  follower.start(origin, nullptr);
  follower.follow(lead.prefix, nullptr);
  follower.mark(lead.along, [&](const Zone& zone) {
    return lead.target != nullptr ? conditions.where(lead.target, zone)
                                  : Zones{lead.along != nullptr ? origin : zone};
  });
  if (lead.along != nullptr) {
    follower.follow(lead.suffix, lead.along);
    follower.mark(nullptr, [&](const Zone& zone) {
      return lead.loop_start ? Zones{zone} : conditions.endings(zone, lead.along);
    });
  }
  const std::vector<const Passage*> chain = follower.chain();
  const Timing timing = network.compiler.has_stopwatches ? timing_by_linear_program(chain, network)
                                                         : timing_by_precedences(chain, network);
  Schedule result{timing.scale};
  for (std::size_t step = 1; step < chain.size(); ++step) {
    result.moves.push_back({timing.times[step], chain[step]->edges, follower.state(step)});
  }
  return result;
}

}  // namespace tandem::ta
