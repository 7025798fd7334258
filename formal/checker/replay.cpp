#include "formal/checker/replay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace tandem::ta {
namespace {

void append_listed(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ", ") + item;
}

class Replayer {
 public:
  Replayer(Network& network, const Lead& lead)
      : network_(network),
        machine_(network.machine),
        lead_(lead),
        schedule_(schedule_of(network, lead)),
        transitions_(network, network.machine, budget_),
        conditions_(network, budget_),
        clocks_(network.zone_size()) {}

  Evidence run() {
    machine_.load(network_.initial_state.data());
    for (const ClockReset& initial : network_.initial_clocks) {
      clocks_[initial.clock] = initial.value * schedule_.scale;
    }
    result_.trace.initial = snapshot();
    result_.lines.push_back("start: " + state_in_words());
    const std::size_t mark = lead_.prefix.size();
    for (std::size_t i = 0; i < schedule_.moves.size(); ++i) {
      const TimedMove& move = schedule_.moves[i];
      const std::int64_t delay = move.time - now_;
      pass(delay, i > mark ? lead_.along : nullptr);
      if (lead_.loop_start && i == mark + 1 + *lead_.loop_start) {
        result_.trace.loop_start = result_.trace.steps.size();
        result_.lines.emplace_back("the steps from here on can repeat for ever:");
      }
      if (!move.edges.empty()) {
        take(move, delay);
      } else if (delay > 0) {
        result_.trace.steps.push_back({exact(delay), {}, snapshot()});
      }
      if (i == mark && lead_.target != nullptr) {
        require(conditions_.holds_somewhere(lead_.target, region()), "it misses its goal");
        if (lead_.along != nullptr) {
          say("the premise holds, and from here on the conclusion never does");
        }
      }
    }
    finish();
    return std::move(result_);
  }

 private:
  void require(bool holds, const char* otherwise) const {
    if (!holds) {
      throw NotARun(fmt::format("at time {}, {}", to_string(exact(now_)), otherwise));
    }
  }

  ExactTime exact(std::int64_t time) const {
    const std::int64_t divisor = std::gcd(time, schedule_.scale);
    return {time / divisor, schedule_.scale / divisor};
  }

  /// The valuations that no comparison with an integer can tell from the current one.
  Zone region() const {
    Zone zone(network_.zone_size());
    for (int i = 0; i < zone.size(); ++i) {
      for (int j = 0; j < zone.size(); ++j) {
        const std::int64_t difference = clocks_[i] - clocks_[j];
        const std::int64_t whole = difference / schedule_.scale;
        const std::int64_t rest = difference % schedule_.scale;
        zone.row(i)[j] = rest == 0 ? at_most(whole) : below(whole + (rest > 0 ? 1 : 0));
      }
    }
    return zone;
  }

  void require_invariant() {
    std::vector<Constraint> invariant;
    require(transitions_.invariant(invariant) && region().constrain(invariant),
            "an invariant fails");
  }

  void pass(std::int64_t delay, Op along) {
    require_invariant();
    require(delay == 0 || (delay > 0 && transitions_.time_can_pass()), "time cannot pass");
    Zone passed = region();
    now_ += delay;
    for (int clock = 1; clock < network_.zone_size(); ++clock) {
      clocks_[clock] += std::ranges::count(transitions_.stopped(), clock) == 0 ? delay : 0;
    }
    require_invariant();
    if (along != nullptr) {
      Zone until = region();
      until.add_past();
      passed.add_future();
      require(passed.intersect(until) && conditions_.where(along, passed, false).empty(),
              "it leaves the states that it must stay in");
    }
  }

  void take(const TimedMove& move, std::int64_t delay) {
    const Edge& first = *move.edges[0];
    const std::string channel =
        first.channel == nullptr ? "" : network_.compiler.channels[(*first.channel)(machine_)].name;
    std::optional<std::vector<ClockReset>> resets;
    transitions_.for_each_move(region(), [&](Zone&) {
      if (std::ranges::equal(transitions_.move(), move.edges) &&
          std::ranges::equal(machine_.state(), move.state)) {
        resets.emplace(transitions_.resets().begin(), transitions_.resets().end());
      }
    });
    require(resets.has_value(), "a move is not enabled");
    machine_.load(move.state.data());
    std::string changes;
    for (const ClockReset& reset : *resets) {
      clocks_[reset.clock] = reset.value * schedule_.scale;
      append_listed(changes,
                    fmt::format("{} = {}", network_.compiler.clocks[reset.clock], reset.value));
    }
    ConcreteStep step{exact(delay), {}, snapshot()};
    for (const Edge* edge : move.edges) {
      step.edges.push_back({edge->process, edge->index, edge->selected});
    }
    const ConcreteTrace& trace = result_.trace;
    const ConcreteState& before = trace.steps.empty() ? trace.initial : trace.steps.back().after;
    for (std::size_t i = 0; i < before.variables.size(); ++i) {
      if (before.variables[i] != step.after.variables[i]) {
        append_listed(changes, variable_in_words(network_.compiler.variables[i]));
      }
    }
    say(move_in_words(network_, move.edges) + (channel.empty() ? "" : " on " + channel) +
        (changes.empty() ? "" : "; " + changes));
    result_.trace.steps.push_back(std::move(step));
  }

  void finish() {
    using Ending = ConcreteTrace::Ending;
    Ending& ending = result_.trace.ending;
    if (lead_.loop_start) {
      ending = Ending::loops;
      return;
    }
    if (lead_.along != nullptr) {
      require(!conditions_.endings(region(), lead_.along).empty(), "the run cannot end");
      ending = conditions_.can_idle() ? Ending::idles : Ending::deadlock;
    }
    say((ending == Ending::reached ? "in "
         : ending == Ending::idles ? "time can pass for ever in "
                                   : "a deadlock in ") +
        state_in_words());
  }

  ConcreteState snapshot() const {
    ConcreteState state{exact(now_)};
    for (const Process& process : network_.processes) {
      state.locations.push_back(machine_.read(process.location_address));
    }
    for (const int address : network_.compiler.variables) {
      state.variables.push_back(machine_.read(address));
    }
    for (std::size_t clock = 1; clock < clocks_.size(); ++clock) {
      state.clocks.push_back(exact(clocks_[clock]));
    }
    return state;
  }

  std::string variable_in_words(int address) const {
    return fmt::format("{} = {}", machine_.name(address), machine_.read(address));
  }

  /// The locations, and the variables and clocks that are not 0.
  std::string state_in_words() const {
    std::string locations;
    for (const Process& process : network_.processes) {
      append_listed(locations, process.name + "." + process.location_in(machine_).name);
    }
    std::string values;
    for (const int address : network_.compiler.variables) {
      if (machine_.read(address) != 0) {
        append_listed(values, variable_in_words(address));
      }
    }
    for (std::size_t clock = 1; clock < clocks_.size(); ++clock) {
      if (clocks_[clock] != 0) {
        append_listed(values,
                      network_.compiler.clocks[clock] + " = " + to_string(exact(clocks_[clock])));
      }
    }
    return values.empty() ? locations : locations + "; " + values;
  }

  void say(const std::string& text) {
    result_.lines.push_back(fmt::format("at {}: {}", to_string(exact(now_)), text));
  }

  Network& network_;
  Machine& machine_;
  const Lead& lead_;
  const Schedule schedule_;
  Budget budget_{CheckLimits()};
  Transitions transitions_;
  Conditions conditions_;
  std::int64_t now_ = 0;
  std::vector<std::int64_t> clocks_;  ///< scaled, like `now_`
  Evidence result_;
};

}  // namespace

Evidence replay(Network& network, const Lead& lead) {
  return Replayer(network, lead).run();
}

std::string move_in_words(const Network& network, std::span<const Edge* const> move) {
  std::string text;
  for (const Edge* edge : move) {
    const Process& process = network.processes[edge->process];
    append_listed(text,
                  fmt::format("{}.{} -> {}", process.name, process.locations[edge->source].name,
                              process.locations[edge->target].name));
    std::string selected;
    for (const int value : edge->selected) {
      append_listed(selected, std::to_string(value));
    }
    text += selected.empty() ? "" : " (select " + selected + ")";
  }
  return text;
}

}  // namespace tandem::ta
