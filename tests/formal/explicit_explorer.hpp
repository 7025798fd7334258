// A second opinion on random automata, which shares no code with the checker and knows no zones.
// It visits concrete states one by one: at whole times, or one for each clock region.
#pragma once

#include <algorithm>

#include <cstring>
#include <map>
#include <utility>

#include "random_automata.hpp"

namespace tandem::random_automata {

class Explorer {
 public:
  /// Clocks count in eighths: room for the order of three fractions, and for points between them.
  static constexpr int unit = 8;

  struct State {
    short place[3] = {};
    short v = 0;
    short clock[3] = {};
    short gap[3][3] = {};  ///< twice the difference of two clocks, odd if that is not whole

    bool operator<(const State& other) const {
      return std::memcmp(this, &other, sizeof(State)) < 0;
    }
  };

  struct Node {
    State state;
    std::vector<int> actions;
    int later = -1;  ///< where the next delay leads, if there is one
  };

  /// Clock 0 is told exactly up to `horizon`, the others up to 4.
  Explorer(const Model& model, bool whole_times, int horizon)
      : model_(model), whole_times_(whole_times), horizon_(horizon) {
    number(State());
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const State state = nodes[i].state;
      for (const State& next : actions(state)) {
        const int index = number(next);
        nodes[i].actions.push_back(index);
      }
      if (const State next = delayed(state); time_passes(state) && is_allowed(next)) {
        const int index = number(next);
        nodes[i].later = index;
      }
    }
  }

  std::vector<bool> where(const Predicate& p) const {
    std::vector<bool> result;
    for (int i = 0; i < static_cast<int>(nodes.size()); ++i) {
      bool value = (nodes[i].state.place[p.process] == p.location) != p.elsewhere;
      const auto join = [&](bool operand) {
        value = p.either ? value || operand : value && operand;
      };
      for (const Comparison& c : p.comparisons) {
        join(holds(c, nodes[i].state));
      }
      if (p.deadlock) {
        join(is_deadlock(i));
      }
      result.push_back(value);
    }
    return result;
  }

  bool is_deadlock(int i) const {
    while (nodes[i].actions.empty() && nodes[i].later >= 0 && nodes[i].later != i) {
      i = nodes[i].later;
    }
    return nodes[i].actions.empty();
  }

  /// The nodes from which a maximal run stays within `inside`: a greatest fixed point.
  std::vector<bool> can_stay(std::vector<bool> inside) const {
    for (bool changed = true; std::exchange(changed, false);) {
      for (std::size_t i = nodes.size(); i-- > 0;) {
        const Node& node = nodes[i];
        bool goes_on = node.later < 0 ? node.actions.empty() : inside[node.later];
        for (const int next : node.actions) {
          goes_on = goes_on || inside[next];
        }
        changed = changed || (inside[i] && !goes_on);
        inside[i] = inside[i] && goes_on;
      }
    }
    return inside;
  }

  std::vector<Node> nodes;

 private:
  using Move = std::vector<std::pair<int, const Edge*>>;

  /// Twice the value, and odd if it is not whole.
  static int halves(int eighths) { return 2 * (eighths >> 3) + (eighths % unit != 0 ? 1 : 0); }

  static bool holds(const Comparison& c, const State& s) {
    const int value = c.right < 0 ? halves(s.clock[c.left]) : s.gap[c.left][c.right];
    const int bound = 2 * (c.bound < 0 ? s.v : c.bound);
    const bool results[] = {(value < bound), value <= bound, value == bound, value >= bound,
                            (value > bound)};
    return results[c.relation];
  }

  static bool all_hold(const std::vector<Comparison>& comparisons, const State& s) {
    for (const Comparison& c : comparisons) {
      if (!holds(c, s)) {
        return false;
      }
    }
    return true;
  }

  int process_count() const { return static_cast<int>(model_.processes.size()); }
  const Location& location(int process, const State& s) const {
    return model_.processes[process].locations[s.place[process]];
  }
  int ceiling(int clock) const { return (clock == 0 ? horizon_ : 4) * unit; }

  bool is_allowed(const State& s) const {
    for (int p = 0; p < process_count(); ++p) {
      if (!all_hold(location(p, s).invariant, s)) {
        return false;
      }
    }
    return true;
  }

  /// Numbers the state's region, by a point whose fractions are 0, 2/8, 4/8 or 6/8.
  int number(State s) {
    bool used[unit] = {};
    for (int x = 0; x < model_.clocks; ++x) {
      s.clock[x] = static_cast<short>(s.clock[x] > ceiling(x) ? ceiling(x) + unit : s.clock[x]);
      used[s.clock[x] % unit] = true;
    }
    for (int x = 0; x < model_.clocks; ++x) {
      const int fraction = s.clock[x] % unit;
      s.clock[x] = static_cast<short>(s.clock[x] - fraction +
                                      2 * std::count(used + 1, used + 1 + fraction, true));
    }
    const auto [entry, is_new] = numbers_.emplace(s, static_cast<int>(nodes.size()));
    if (is_new) {
      nodes.push_back({s});
    }
    return entry->second;
  }

  State delayed(State s) const {
    int step = unit;
    for (int x = 0; x < model_.clocks && !whole_times_; ++x) {
      if (s.clock[x] <= ceiling(x)) {
        step = std::min(step, s.clock[x] % unit == 0 ? 1 : unit - s.clock[x] % unit);
      }
    }
    for (int x = 0; x < model_.clocks; ++x) {
      bool runs = true;
      for (int p = 0; p < process_count(); ++p) {
        runs = runs && location(p, s).stops != x;
      }
      s.clock[x] = static_cast<short>(s.clock[x] + (runs ? step : 0));
    }
    return s;
  }

  /// All that the guards allow.
  std::vector<Move> moves(const State& s) const {
    Move enabled;
    for (int p = 0; p < process_count(); ++p) {
      for (const Edge& edge : model_.processes[p].edges) {
        if (edge.source == s.place[p] && (edge.needs < 0 || edge.needs == s.v) &&
            all_hold(edge.guard, s)) {
          enabled.emplace_back(p, &edge);
        }
      }
    }
    std::vector<Move> result;
    for (const auto& [sender, edge] : enabled) {
      if (edge->channel != internal && !edge->sends) {
        continue;
      }
      std::vector<Move> partial{{{sender, edge}}};
      for (int p = 0; p < process_count() && edge->channel != internal; ++p) {
        std::vector<Move> longer;
        for (const auto& [receiver, other] : enabled) {
          if (receiver == p && p != sender && other->channel == edge->channel && !other->sends) {
            for (Move move : partial) {
              move.emplace_back(p, other);
              (edge->channel >= broadcast ? longer : result).push_back(move);
            }
          }
        }
        partial = longer.empty() ? partial : longer;
      }
      if (edge->channel == internal || edge->channel >= broadcast) {
        result.insert(result.end(), partial.begin(), partial.end());
      }
    }
    return result;
  }

  bool time_passes(const State& s) const {
    for (int p = 0; p < process_count(); ++p) {
      if (location(p, s).urgent || location(p, s).committed) {
        return false;
      }
    }
    return std::ranges::none_of(moves(s), [](const Move& move) {
      return move[0].second->channel == urgent || move[0].second->channel == urgent_broadcast;
    });
  }

  void apply(int process, const Edge& edge, State& s) const {
    s.place[process] = static_cast<short>(edge.target);
    s.v = static_cast<short>(edge.adds == 0 ? s.v : (2 * s.v + edge.adds) % 3);
    for (const auto& [x, value] : edge.resets) {
      s.clock[x] = static_cast<short>(value * unit);
      for (int y = 0; y < model_.clocks && model_.has_diagonals; ++y) {
        s.gap[y][x] =
            static_cast<short>(std::min(halves(s.clock[y] - s.clock[x]), 2 * largest_constant + 1));
        s.gap[x][y] = static_cast<short>(-s.gap[y][x]);
      }
    }
  }

  std::vector<State> actions(const State& s) const {
    bool committed = false;
    for (int p = 0; p < process_count(); ++p) {
      committed = committed || location(p, s).committed;
    }
    std::map<std::pair<int, int>, std::vector<State>> by_priority;
    for (const Move& move : moves(s)) {
      const Channel channel = move[0].second->channel;
      std::pair priority{!model_.channel_priorities ? 0
                         : channel == binary        ? -1
                                                    : channel == broadcast,
                         0};
      State next = s;
      bool permitted = !committed;
      for (const auto& [process, edge] : move) {
        apply(process, *edge, next);
        permitted = permitted || location(process, s).committed;
        priority.second = std::max(priority.second, model_.process_priorities ? process : 0);
      }
      if (permitted && is_allowed(next)) {
        by_priority[priority].push_back(next);
      }
    }
    return by_priority.empty() ? std::vector<State>() : by_priority.rbegin()->second;
  }

  const Model& model_;
  bool whole_times_;
  int horizon_;
  std::map<State, int> numbers_;
};

}  // namespace tandem::random_automata
