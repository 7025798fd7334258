// The abstraction as one timed automaton. Its edges are fixed; cells, crossing times and successors
// are in tables, which a search fills as it goes and an export writes out.
#pragma once

#include "formal/hybrid/abstraction.hpp"
#include "formal/translation/translation.hpp"

namespace tandem::hybrid {

/// Booleans of the automaton, for queries.
constexpr const char* plant_is_enclosed = "ode_enclosed";      ///< it is at a node
constexpr const char* plant_is_impossible = "ode_impossible";  ///< no solution takes this run
constexpr const char* plant_is_lost = "ode_lost";              ///< there is trouble

/// The formula as a boolean in UPPAAL: as it holds, or else as the boolean outputs show it.
std::string formula_text(const Formula& formula, bool as_shown = false);

class PlantAutomaton {
 public:
  /// The translation must outlive the automaton.
  PlantAutomaton(const PlantModel& plant, const Resolution& resolution,
                 const Translation& translation);
  PlantAutomaton(const PlantAutomaton&) = delete;
  PlantAutomaton& operator=(const PlantAutomaton&) = delete;

  Abstraction& abstraction() { return abstraction_; }
  const Abstraction& abstraction() const { return abstraction_; }

  /// With `looks`, the observers of `within` look again whenever an atom may have changed.
  uppaal::Template process(bool looks) const;
  /// See PlantSeam::unsettled.
  std::string unsettled() const;
  /// Global declarations, for use with `natives`.
  std::string variables() const;
  /// They refer to this object.
  std::vector<NativeFunction> natives();
  /// Declares the same functions over the tables so far. What no search has asked for is lost.
  std::string tables();

  /// The cell in which a run of the automaton starts; empty if it ends before that.
  Box first_cell(const Checker& checker, const ConcreteTrace& trace) const;

 private:
  int mode_of_codes(std::span<const int> codes);
  int successor(int node, Abstraction::Move move);
  int reaction(int node, int mode);
  std::string arrive_function() const;
  std::string mode_function() const;
  std::string current_mode() const;

  Abstraction abstraction_;
  const Translation& translation_;
  int longest_segment_;
  std::vector<Term> inputs_;
  std::map<std::vector<int>, int> modes_;  ///< by the codes of the inputs
  std::optional<int> unexplored_;          ///< set while the tables are written
};

}  // namespace tandem::hybrid
