#include "model/machine/analysis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/machine/guard.hpp"
#include "model/machine/witness_search.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_rivals = 2000;
/// A term takes the memory of about this many pairs.
constexpr std::size_t pairs_per_term = 10;

double longest_of(const std::vector<Lifetime>& schedules) {
  double longest = schedules.empty() ? no_bound : 0;
  for (const Lifetime& schedule : schedules) {
    longest = std::max(longest, schedule.constant ? schedule.constant->seconds() : no_bound);
  }
  return longest;
}

std::string example_text(const Valuation& point) {
  std::string text;
  for (const auto& [name, value] : point) {
    text += fmt::format("{}{} = {}", text.empty() ? " when " : ", ", name, value);
  }
  return text;
}

bool only_tests_clocks(const Expression& guard, const std::vector<std::string>& clocks) {
  if (is_logical(guard.op) || guard.op == Op::choose) {
    return std::ranges::all_of(guard.operands,
                               [&](const Expression& e) { return only_tests_clocks(e, clocks); });
  }
  return tested_clock(guard, clocks) || !mentions_any(guard, clocks);
}

std::string class_of(const Machine& machine) {
  if (machine.is_automaton) {
    return "an I/O timed automaton";
  }
  bool elapsed = false;
  bool data =
      !machine.variables.empty() || std::ranges::any_of(machine.inputs, &Quantity::is_signal);
  bool general = std::ranges::any_of(machine.states, [&](const MachineState& state) {
    return state.lifetime.seconds && mentions_any(*state.lifetime.seconds, machine.clocks);
  });
  for (const MachineTransition& transition : machine.transitions) {
    elapsed = elapsed || mentions_any(transition.when, machine.clocks);
    data = data || mentions_any(transition.when, {"value"});
    for (const auto* group : {&transition.set, &transition.emit}) {
      for (const Assignment& assignment : *group) {
        general = general || mentions_any(assignment.value, machine.clocks);
      }
    }
    general = general || !only_tests_clocks(transition.when, machine.clocks);
  }
  return general   ? "general DEVS: it computes with time, so it runs but cannot be verified"
         : data    ? "RTA-DEVS"
         : elapsed ? "ES-DEVS"
                   : "FD-DEVS";
}

/// For each state, the schedules with which the graph can reach it: its own lifetime, and those
/// kept from other states. None for a state that cannot be reached.
std::vector<std::vector<Lifetime>> reachable_schedules(const Machine& machine,
                                                       WitnessSearch& witnesses, Allowance& pairs) {
  std::vector<std::vector<Lifetime>> schedules(machine.states.size());
  std::vector<std::pair<std::size_t, Lifetime>> open;
  const auto reach = [&](std::size_t state, const Lifetime& schedule) {
    pairs.spend(schedules[state].size() + 1, machine.states[state].where);
    if (std::ranges::find(schedules[state], schedule) == schedules[state].end()) {
      pairs.spend(
          schedule.seconds ? pairs_per_term * term_count(*schedule.seconds) : pairs_per_term,
          machine.states[state].where);
      schedules[state].push_back(schedule);
      open.emplace_back(state, schedule);
    }
  };
  reach(machine.initial, machine.states[machine.initial].lifetime);
  while (!open.empty()) {
    const auto [state, schedule] = open.back();
    open.pop_back();
    pairs.spend(machine.states[state].leaving.size(), machine.states[state].where);
    // A schedule that expires with no transition to take leaves the elapsed time running.
    const bool expires = std::ranges::any_of(machine.states[state].leaving, [&](std::size_t i) {
      return !machine.transitions[i].on && machine.transitions[i].when == truth(true);
    });
    if (!expires) {
      reach(state, {});
    }
    for (const std::size_t index : machine.states[state].leaving) {
      const MachineTransition& transition = machine.transitions[index];
      if (!machine.is_automaton && !transition.on && schedule.is_infinite()) {
        continue;
      }
      const auto answer =
          witnesses.search(transition.when, expires ? longest_of({schedule}) : no_bound, false);
      if (answer.witness || !answer.certain) {
        const bool keeps = !machine.is_automaton && transition.reset.empty();
        reach(transition.to, keeps ? schedule : machine.states[transition.to].lifetime);
      }
    }
  }
  return schedules;
}

class MachineAnalysis {
 public:
  MachineAnalysis(Machine& machine, const std::string& name, AnalysisEffort& effort)
      : machine_(machine),
        name_(name),
        pairs_(effort.pairs),
        witnesses_(machine, effort.search_steps),
        schedules_(reachable_schedules(machine, witnesses_, pairs_)) {}

  std::vector<std::string> run() {
    notes_.push_back(name_ + " is " + class_of(machine_));
    for (std::size_t s = 0; s < machine_.states.size(); ++s) {
      const MachineState& state = machine_.states[s];
      if (schedules_[s].empty()) {
        warn(state.where, fmt::format("the state {} of {} is unreachable", state.name, name_));
      }
      if (!machine_.is_automaton) {
        check_state(s);
      }
    }
    return std::move(notes_);
  }

 private:
  void warn(const SourceLocation& where, const std::string& text) {
    notes_.push_back(std::string("warning: ") + InputError(where, text).what());
  }

  void check_state(std::size_t s) {
    const MachineState& state = machine_.states[s];
    std::map<std::optional<std::size_t>, std::vector<std::size_t>> rivals;
    for (const std::size_t index : state.leaving) {
      rivals[machine_.transitions[index].on].push_back(index);
    }
    if (!rivals.contains(std::nullopt) && !state.lifetime.is_infinite()) {
      warn(state.where, fmt::format("the state {} of {} has a finite lifetime but no internal "
                                    "transition, so only an input ends it",
                                    state.name, name_));
    }
    if (rivals.contains(std::nullopt) && !schedules_[s].empty() &&
        std::ranges::all_of(schedules_[s], &Lifetime::is_infinite)) {
      warn(machine_.transitions[rivals[std::nullopt].front()].where,
           fmt::format("{} stays in {} for ever, so this internal transition is never taken", name_,
                       state.name));
    }
    for (const auto& [input, group] : rivals) {
      if (group.size() > max_rivals) {
        throw InputError(state.where,
                         fmt::format("more than {} transitions leave {} on one occasion",
                                     limit_text(max_rivals), state.name));
      }
      pairs_.spend(group.size() * (group.size() - 1) / 2, state.where);
      for (std::size_t later = 0; later < group.size(); ++later) {
        for (std::size_t earlier = 0; earlier < later; ++earlier) {
          check_overlap(group[earlier], machine_.transitions[group[later]]);
        }
      }
      if (input) {
        check_gaps(s, *input, group);
      }
    }
  }

  void check_overlap(std::size_t first, MachineTransition& second) {
    if (witnesses_.is_exhausted()) {
      second.yields_to.push_back(first);
      return;
    }
    const MachineTransition& earlier = machine_.transitions[first];
    const Expression shared = conjunction(earlier.when, second.when);
    const double longest = longest_of(schedules_[second.from]);
    const WitnessSearch::Answer any = witnesses_.search(shared, longest, false);
    if (any.witness || !any.certain) {
      second.yields_to.push_back(first);
    }
    const bool timed = mentions_any(shared, {"e"});
    if (!any.witness || (!timed && earlier.when != second.when && earlier.when != truth(true))) {
      return;
    }
    if (const auto witness = witnesses_.search(shared, longest, true).witness) {
      throw InputError(
          second.where,
          fmt::format("this transition of {} overlaps the one on line {}: both leave {} {}{}; {}",
                      name_, earlier.where.line, in_quotes(machine_.states[second.from].name),
                      second.on ? "on " + in_quotes(machine_.inputs[*second.on].name)
                                : "when its lifetime ends",
                      example_text(*witness),
                      timed ? "conditions on the elapsed time must be disjoint"
                            : "give them conditions that differ, or use kind = \"automaton\""));
    }
  }

  bool taken_at(const std::vector<std::size_t>& group, double elapsed) {
    return witnesses_.is_exhausted() || std::ranges::any_of(group, [&](std::size_t index) {
             const Expression fixed =
                 substitute(machine_.transitions[index].when, [&](const std::string& name) {
                   return name == "e" ? std::optional(Expression::number(elapsed)) : std::nullopt;
                 });
             const WitnessSearch::Answer answer = witnesses_.search(fixed, no_bound, false);
             return answer.witness || !answer.certain;
           });
  }

  void check_gaps(std::size_t s, std::size_t input, const std::vector<std::size_t>& group) {
    std::vector<double> points;
    for (const std::size_t index : group) {
      if (!only_compared(machine_.transitions[index].when, "e", true, points)) {
        return;
      }
    }
    const double longest = longest_of(schedules_[s]);
    if (points.empty() || longest == 0) {
      return;
    }
    std::erase_if(points, [&](double p) { return p <= 0 || p >= longest; });
    points.insert(points.end(), {0, longest});
    std::ranges::sort(points);
    points.erase(std::unique(points.begin(), points.end()), points.end());
    // Piece 2i is the point i, and piece 2i + 1 lies between it and the next.
    const std::size_t pieces = 2 * points.size() - 2;
    const auto covered = [&](std::size_t piece) {
      const double low = points[piece / 2];
      const double high = std::min(points[piece / 2 + 1], 2 * low + 1);
      return taken_at(group, piece % 2 == 0 ? low : (low + high) / 2);
    };
    for (std::size_t first = 0; first < pieces; ++first) {
      std::size_t end = first;
      while (end < pieces && !covered(end)) {
        ++end;
      }
      if (end > first) {
        note_gap(s, input, machine_.transitions[group.front()].where, first > 0 && end < pieces,
                 end == first + 1 && first % 2 == 0
                     ? fmt::format("e == {}", points[first / 2])
                     : fmt::format("{} {} e {} {}", points[first / 2], first % 2 == 0 ? "<=" : "<",
                                   end % 2 == 0 ? "<" : "<=", points[end / 2]));
      }
      first = end;
    }
  }

  void note_gap(std::size_t s, std::size_t input, const SourceLocation& where, bool between,
                const std::string& range) {
    const std::string text =
        fmt::format("a gap in the conditions of {}: in {}, no transition takes {} when {}", name_,
                    machine_.states[s].name, machine_.inputs[input].name, range);
    between ? warn(where, text) : notes_.push_back(text);
  }

  Machine& machine_;
  const std::string& name_;
  Allowance& pairs_;
  WitnessSearch witnesses_;
  std::vector<std::vector<Lifetime>> schedules_;
  std::vector<std::string> notes_;
};

}  // namespace

std::vector<std::string> analyse_machine(Machine& machine, const std::string& name,
                                         AnalysisEffort& effort) {
  return MachineAnalysis(machine, name, effort).run();
}

}  // namespace tandem
