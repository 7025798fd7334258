// The loop behind every proof about a plant: search the abstraction, and if that settles nothing,
// choose other quanta and search again.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/plan.hpp"
#include "engine/verify/trials.hpp"
#include "formal/flowpipe/proof.hpp"

namespace tandem {

struct HybridOptions {
  std::vector<std::string> overrides;  ///< those with which the system was loaded
  int refinements = 0;                 ///< how often the quanta may be halved
  CheckLimits limits;
  /// If set, hears one line on the size of each search.
  std::function<void(const std::string&)> on_statistics;
};

class Refinement {
 public:
  /// Whether a first search that is too large may be repeated with larger quanta than were given,
  /// even though shorter pipes might do.
  enum class Quanta { any, as_given };

  /// `system` must outlive this. Throws InputError for a component that cannot be abstracted.
  Refinement(const System& system, const HybridOptions& options);

  /// With each stand-in in the place of its component.
  const Plan& plan() const { return plan_; }
  const hybrid::PlantBuilder& plant_names() const { return plant_names_; }
  HybridTrials& trials() { return trials_; }
  /// The limit on the symbolic states of one search; 0 if there is none.
  std::uint64_t search_states() const;

  hybrid::Prover prover(const std::vector<Property>& claims,
                        const std::vector<std::string>& measures) const;

  /// Searches with ever finer quanta until `settles` or a limit says to stop. Returns what stood in
  /// the way of the last search. `name` is for the statistics.
  std::string search_until(hybrid::Prover& prover, const std::string& name, Quanta wanted,
                           const std::function<bool(const hybrid::Search&)>& settles);

  /// Reachability without cells. Nothing if it does not apply.
  std::optional<flowpipe::Attempt> try_flowpipe(const Property& claim,
                                                const std::vector<std::string>& measures,
                                                double max_work) const;

  /// " room.temp in [18.7, 21.3] (quanta room.temp = 0.05), assuming that ..."
  std::string proof_text(const std::vector<std::string>& measures, const hybrid::Prover& prover,
                         const hybrid::Search& search) const;
  std::string proof_text(const std::vector<std::string>& measures, const Property& claim,
                         const flowpipe::Attempt& attempt) const;

 private:
  std::optional<std::string> escape_time(hybrid::Prover& prover, const hybrid::Search& search);

  std::string assumptions_text(const std::vector<std::string>& clauses) const;

  const System& system_;
  HybridOptions options_;
  Plan plan_;
  hybrid::PlantBuilder plant_names_;
  HybridTrials trials_;
};

/// To six digits, rounded outward.
std::string range_text(Interval range);

}  // namespace tandem
