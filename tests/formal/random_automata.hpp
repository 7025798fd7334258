// Small random networks of timed automata, as plain data and as UPPAAL text.
#pragma once

#include <random>
#include <string>
#include <vector>

#include "formal/uppaal/document.hpp"

namespace tandem::random_automata {

enum Relation { less, at_most, equal, at_least, greater };
enum Channel { internal, binary, second_binary, urgent, broadcast, urgent_broadcast };

constexpr int location_count = 3;
constexpr int largest_constant = 3;

/// Clock `left`, less clock `right` if there is one, against `bound` or else the variable.
struct Comparison {
  int left = 0;
  int right = -1;
  Relation relation = at_most;
  int bound = -1;
};

struct Edge {
  int source = 0;
  int target = 0;
  std::vector<Comparison> guard;
  int needs = -1;  ///< the value that the variable must have, if any
  Channel channel = internal;
  bool sends = false;
  std::vector<std::pair<int, int>> resets;
  int adds = 0;  ///< the update is v = (2 * v + adds) % 3 unless this is 0, so order matters
};

struct Location {
  std::vector<Comparison> invariant;
  bool urgent = false;
  bool committed = false;
  int stops = -1;  ///< the clock that stands still here, if any
};

struct Process {
  std::vector<Location> locations;
  std::vector<Edge> edges;
};

struct Model {
  int clocks = 0;
  std::vector<Process> processes;
  bool has_diagonals = false;
  bool channel_priorities = false;  ///< binary < all others < broadcast
  bool process_priorities = false;  ///< rising with the index
};

/// (a location of a process) and-or (a comparison, if there is one), maybe negated.
struct Predicate {
  int process = 0;
  int location = 0;
  bool elsewhere = false;
  std::vector<Comparison> comparisons;
  bool either = false;
  bool deadlock = false;  ///< one more operand
};

class Generator {
 public:
  /// A closed model has no strict comparison, not even a negated guard, so that whole delays reach
  /// all that it can reach.
  Generator(unsigned seed, bool closed) : random_(seed), closed_(closed) {
    model_.clocks = one_in(12) ? 0 : one_in(4) ? 3 : 1 + below(2);
    model_.has_diagonals = model_.clocks > 1 && one_in(4);
    model_.channel_priorities = !closed && one_in(6);
    model_.process_priorities = !closed && one_in(6);
    for (int count = one_in(4) ? 3 : 1 + below(2); count > 0; --count) {
      model_.processes.push_back(process());
    }
  }

  const Model& model() const { return model_; }

  Predicate predicate(bool timed) {
    Predicate result{below(static_cast<int>(model_.processes.size())), below(location_count),
                     one_in(2)};
    for (int count = timed && model_.clocks > 0 ? 1 + below(2) : 0; count > 0; --count) {
      result.comparisons.push_back(comparison());
    }
    result.either = one_in(2);
    result.deadlock = !closed_ && one_in(8);
    return result;
  }

 private:
  int below(int count) { return static_cast<int>(random_() % static_cast<unsigned>(count)); }
  bool one_in(int count) { return below(count) == 0; }

  Comparison comparison() {
    Comparison result{.left = below(model_.clocks),
                      .relation = static_cast<Relation>(closed_ ? 1 + below(3) : below(5)),
                      .bound = one_in(6) ? -1 : below(largest_constant + 1)};
    if (model_.has_diagonals && one_in(3)) {
      result.right = (result.left + 1 + below(model_.clocks - 1)) % model_.clocks;
    }
    return result;
  }

  Edge edge(int source) {
    Edge result{.source = source,
                .target = below(location_count),
                .needs = one_in(4) ? below(3) : -1,
                .channel = one_in(2) ? internal : static_cast<Channel>(below(6)),
                .sends = one_in(2),
                .adds = one_in(3) ? 1 + below(2) : 0};
    const bool may_compare = result.channel != urgent && result.channel != urgent_broadcast &&
                             !(closed_ && result.channel == broadcast && !result.sends);
    for (int count = may_compare && model_.clocks > 0 ? below(3) : 0; count > 0; --count) {
      result.guard.push_back(comparison());
    }
    for (int clock = 0; clock < model_.clocks; ++clock) {
      if (one_in(3)) {
        result.resets.emplace_back(clock, one_in(6) ? 1 : 0);
      }
    }
    return result;
  }

  Process process() {
    Process result;
    for (int index = 0; index < location_count; ++index) {
      Location location{.urgent = one_in(model_.clocks == 0 ? 2 : 14), .committed = one_in(14)};
      if (model_.clocks > 0 && index > 0 && one_in(8)) {
        location.invariant.push_back(comparison());
      }
      if (model_.clocks > 0 && !one_in(3)) {
        location.invariant.push_back({below(model_.clocks), -1,
                                      !closed_ && one_in(4) ? less : at_most,
                                      1 + below(largest_constant)});
      }
      result.locations.push_back(location);
      for (int count = 1 + below(3); count > 0; --count) {
        result.edges.push_back(edge(index));
      }
    }
    return result;
  }

  std::mt19937 random_;
  bool closed_;
  Model model_;
};

inline std::string text_of(const std::vector<Comparison>& comparisons, std::string first,
                           const char* joint = " && ") {
  constexpr const char* symbols[] = {" < ", " <= ", " == ", " >= ", " > "};
  for (const Comparison& c : comparisons) {
    first += joint + ("x" + std::to_string(c.left)) +
             (c.right < 0 ? "" : " - x" + std::to_string(c.right)) + symbols[c.relation] +
             (c.bound < 0 ? "v" : std::to_string(c.bound));
  }
  return first;
}

inline std::string text_of(const Predicate& p) {
  const char* joint = p.either ? " || " : " && ";
  const std::string place =
      (p.elsewhere ? "!P" : "P") + std::to_string(p.process) + ".L" + std::to_string(p.location);
  return "(" + text_of(p.comparisons, place, joint) +
         (p.deadlock ? joint + std::string("deadlock") : "") + ")";
}

inline uppaal::Edge drawn(const Edge& edge) {
  std::string update = edge.adds == 0 ? "0" : "v = (2 * v + " + std::to_string(edge.adds) + ") % 3";
  for (const auto& [clock, value] : edge.resets) {
    update += ", x" + std::to_string(clock) + " = " + std::to_string(value);
  }
  return {
      .source = edge.source,
      .target = edge.target,
      .guard = text_of(edge.guard, edge.needs < 0 ? "true" : "v == " + std::to_string(edge.needs)),
      .sync = edge.channel == internal
                  ? ""
                  : "c" + std::to_string(edge.channel) + (edge.sends ? "!" : "?"),
      .update = update};
}

inline uppaal::Document document_of(const Model& model) {
  // With the default range, the checker has to find out for itself how large v gets.
  std::string globals = model.processes.size() == 2 ? "int v;" : "int[0, 2] v;";
  globals += "chan c1, c2; urgent chan c3; broadcast chan c4; urgent broadcast chan c5;";
  globals += model.channel_priorities ? "chan priority c1 < default < c4;" : "";
  for (int clock = 0; clock < model.clocks; ++clock) {
    globals += "clock x" + std::to_string(clock) + ";";
  }
  uppaal::Document result{.declarations = globals};
  for (const Process& process : model.processes) {
    uppaal::Template source{.name = "P" + std::to_string(result.templates.size())};
    for (const Location& location : process.locations) {
      const std::string rate =
          location.stops < 0 ? "true" : "x" + std::to_string(location.stops) + "' == 0";
      source.locations.push_back({"L" + std::to_string(source.locations.size()),
                                  text_of(location.invariant, rate), location.urgent,
                                  location.committed});
    }
    for (const Edge& edge : process.edges) {
      source.edges.push_back(drawn(edge));
    }
    result.system.text += result.templates.empty()   ? "system "
                          : model.process_priorities ? " < "
                                                     : ", ";
    result.system.text += source.name;
    result.templates.push_back(source);
  }
  result.system.text += ";";
  return result;
}

}  // namespace tandem::random_automata
