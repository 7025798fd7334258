#include "engine/verify/cross_check.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/hybrid/stand_in.hpp"

namespace tandem {
namespace {

/// What a run's monitor would have to say to contradict the finding. One run cannot contradict a
/// claim with no bound in time.
std::optional<Outcome> contradiction_of(const Property& property, Outcome found) {
  if (property.form == Property::Form::possibly) {
    return found == Outcome::violated ? std::optional(Outcome::satisfied) : std::nullopt;
  }
  return found == Outcome::satisfied && !is_liveness(property) ? std::optional(Outcome::violated)
                                                               : std::nullopt;
}

}  // namespace

void cross_check(std::vector<Finding>& findings, const System& system,
                 const std::vector<std::string>& overrides) {
  HybridTrials trials(system, overrides, HybridTrials::Patience::brief);
  const char* blame = std::ranges::any_of(system.components, has_stand_in)
                          ? "a component does not behave as its stand-in, or Tandem is at fault"
                          : "this is a fault of Tandem, unless rounding decides the matter";
  for (std::size_t i = 0; i < system.properties.size(); ++i) {
    Verdict& verdict = findings[i].verdict;
    const std::optional<Outcome> opposite = contradiction_of(system.properties[i], verdict.outcome);
    std::optional<ConfirmedRun> run =
        opposite ? trials.find_plainly(system.properties[i], *opposite) : std::nullopt;
    if (run) {
      verdict = {verdict.name, Outcome::inconclusive,
                 fmt::format("a run contradicts the proof {}: {}", run->detail, blame),
                 std::move(run->start)};
      std::ranges::move(run->run.lines(), std::back_inserter(verdict.evidence));
      findings[i].run = std::move(run->run);
    }
  }
}

}  // namespace tandem
