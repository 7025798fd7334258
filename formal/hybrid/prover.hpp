// Searches the timed automata of a system of machines and `ode` components. What holds of the
// automata holds of the system; a counterexample may be an artefact of the abstraction.
#pragma once

#include "formal/hybrid/plant_automaton.hpp"
#include "formal/hybrid/quanta.hpp"

namespace tandem::hybrid {

/// A run of the automata, and the values of the plant's ranges that it starts from.
struct Suspicion {
  Counterexample run;
  std::vector<std::pair<std::string, Interval>> start;
};

struct Answer {
  bool holds = false;  ///< of the automata; a proof only if the search met no obstacle
  std::optional<Suspicion> counterexample;
};

struct Search {
  std::vector<Answer> answers;  ///< one for each claim
  /// Why nothing is proved, as a clause; empty if the automata enclose every behaviour.
  std::string obstacle;
  bool too_large = false;
  std::optional<std::size_t> escapes;  ///< a variable that may pass its limits
  std::optional<Suspicion> way_to_obstacle;
  Box ranges;  ///< without an obstacle: one for each measure
  Box seen;    ///< likewise, for each variable
  std::string quanta;
  std::size_t cells = 0;
  std::uint64_t states = 0;
};

class Prover {
 public:
  /// A claim is `A[] p`, `A<> p` or `p --> q`, perhaps within a time; any form can be exported.
  /// `system` and `wiring` must outlive the prover. Throws InputError for what it cannot model.
  Prover(const System& system, const Wiring& wiring, const std::vector<Property>& claims,
         const std::vector<std::string>& measures, const CheckLimits& limits);

  const PlantModel& plant() const { return plant_; }
  /// Whether free inputs or automata may change the plant's inputs at any time.
  bool is_driven_freely() const { return translation_.is_open() && !plant_.inputs.empty(); }
  /// The time after which all the claims hold by their form, and nothing is explored.
  const std::optional<Duration>& horizon() const { return horizon_; }
  Quanta& quanta() { return *quanta_; }

  /// Explores at most that many symbolic states in each pass of the checker.
  Search search(std::uint64_t states);
  /// The range of a measure between two times, after a search with no obstacle. Another measure
  /// must be `t`.
  Interval range_during(std::size_t measure, const Duration& from, const Duration& to) const;
  /// The automata of a whole search with the present quanta, and a query for each claim.
  uppaal::Document document(std::uint64_t states);

 private:
  /// How a run comes by the truth of a condition.
  enum class Reading {
    machine,  ///< a machine compares values
    signal,   ///< a machine reads a boolean output
    output,   ///< a property reads boolean outputs
    watch,    ///< a property has the plant watch a comparison
  };

  std::optional<std::string> condition(const Expression& expression, bool in_property);
  std::string by_cases(const Expression& expression, Reading reading, bool lags, std::size_t cases);
  TimedModel build(const std::string& tables);
  bool subdivide(double seconds);
  /// Calls `use` with a new automaton, again with a finer time unit for as long as it needs one.
  /// False if the times would not fit UPPAAL's integers.
  bool with_automaton(const std::function<void(const TimedModel&, Checker&)>& use);
  Suspicion suspicion_of(const TimedModel& model, const Checker& checker,
                         const ConcreteTrace& trace) const;
  /// True if a claim failed on a run that may be a Zeno run.
  bool judge(const TimedModel& model, Checker& checker, Search& search) const;
  void describe(Trouble trouble, Search& search) const;

  PlantBuilder builder_;
  Translation translation_;
  CheckLimits limits_;
  TimeBase time_base_;
  std::optional<Duration> horizon_;
  std::set<std::string> lagging_;
  bool is_live_;
  bool looks_;
  PlantModel plant_;
  std::optional<Quanta> quanta_;
  std::int64_t subdivision_ = 1;
  int longest_segment_ = usual_segment_units;
  bool measures_waits_ = false;  ///< since Zeno runs spoil the usual queries of liveness
  std::optional<PlantAutomaton> automaton_;
};

}  // namespace tandem::hybrid
