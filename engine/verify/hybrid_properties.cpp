#include "engine/verify/hybrid_properties.hpp"

#include <algorithm>

#include "engine/verify/stand_ins.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

using Form = Property::Form;

/// With more, or with a horizon, flowpipes are tried before cells.
constexpr std::size_t variables_that_suit_cells = 4;
/// Where cells suit a plant and have failed, flowpipes seldom do better.
constexpr double work_after_cells = flowpipe::usual_work / 20;

/// What to ask of the automata. If the first claim holds, the property has the outcome `proved`.
/// If there is a second and it holds, it has the other.
struct Strategy {
  std::vector<Property> claims;
  Outcome proved = Outcome::satisfied;
  /// What the monitor of a run says if that run decides the other way.
  std::optional<Outcome> shown;
};

Strategy strategy_for(const Property& property) {
  const auto claim = [&](Form form, Expression p) {
    return Property{
        .name = property.name, .form = form, .p = std::move(p), .where = property.where};
  };
  switch (property.form) {
    case Form::possibly:
      return {{claim(Form::always, negation(property.p))}, Outcome::violated, Outcome::satisfied};
    case Form::eventually:
      return {{property, claim(Form::always, negation(property.p))}};
    case Form::potentially_always:
      return {{claim(Form::always, property.p), claim(Form::eventually, negation(property.p))}};
    case Form::leads_to:
    case Form::always:
      break;
    case Form::temporal:
      throw InputError(property.where, "the formula has no translation to a claim");
  }
  if (is_liveness(property)) {
    return {{property, claim(Form::always, negation(property.q))}};
  }
  return {{property}, Outcome::satisfied, Outcome::violated};
}

/// The plant's numbers that the property names, whose ranges its verdict gives.
std::vector<std::string> measures_in(const Property& property, const Refinement& refinement) {
  const hybrid::PlantBuilder& plant = refinement.plant_names();
  std::vector<std::string> names = names_in({Op::logical_and, 0, {}, {property.p, property.q}});
  std::erase_if(names, [&](const std::string& name) {
    return !plant.owns(name) || plant.is_event(name) || plant.is_boolean(name) ||
           refinement.plan().wiring.resolve(name).is_input;
  });
  return names;
}

/// What a search that met no obstacle proves of the property.
std::optional<Outcome> proved_outcome(const Property& property, const Strategy& strategy,
                                      const hybrid::Search& search) {
  if (search.answers[0].holds) {
    return strategy.proved;
  }
  // That a response never comes refutes nothing until a run shows the premise.
  if (search.answers.size() > 1 && search.answers[1].holds && property.form != Form::leads_to) {
    return Outcome::violated;
  }
  return std::nullopt;
}

Finding proved(const Property& property, Outcome outcome, const std::string& proof) {
  const char* lead = outcome == Outcome::satisfied ? "proved" : "in every run; proved";
  return {{property.name, outcome, lead + proof}};
}

Finding shown_by(const Property& property, Outcome outcome, ConfirmedRun confirmed) {
  Verdict verdict{property.name, outcome, confirmed.detail};
  if (outcome == Outcome::violated) {
    verdict.evidence = std::move(confirmed.start);
    std::ranges::move(confirmed.run.lines(), std::back_inserter(verdict.evidence));
  }
  return {std::move(verdict), std::move(confirmed.run)};
}

/// Tries what the search suspects in the simulator.
std::optional<Finding> find_deciding_run(const Property& property, const Strategy& strategy,
                                         const hybrid::Search& search,
                                         const hybrid::PlantModel& plant, HybridTrials& trials) {
  const bool never_responds = property.form == Form::leads_to && search.obstacle.empty() &&
                              search.answers.size() > 1 && search.answers[1].holds;
  const std::optional<Outcome> shown = never_responds ? Outcome::inconclusive : strategy.shown;
  if (!shown) {
    return std::nullopt;
  }
  const bool has_lead = !search.answers.empty() && search.answers[0].counterexample;
  const hybrid::Suspicion suspicion = has_lead
                                          ? *search.answers[0].counterexample
                                          : search.way_to_obstacle.value_or(hybrid::Suspicion{});
  std::optional<ConfirmedRun> confirmed = trials.find(property, *shown, suspicion, plant);
  if (!confirmed) {
    return std::nullopt;
  }
  if (never_responds) {
    confirmed->detail = "the response can never come";
  }
  return shown_by(property, never_responds ? Outcome::violated : *shown, std::move(*confirmed));
}

std::optional<Finding> decide_by_flowpipe(const Property& property, const Strategy& strategy,
                                          const std::vector<std::string>& measures,
                                          Refinement& refinement, double max_work) {
  const Property& claim = strategy.claims.front();
  if (!is_safety(property)) {
    return std::nullopt;
  }
  // To fail at a false claim takes far longer than to refute it.
  std::optional<ConfirmedRun> run = refinement.trials().find_plainly(property, *strategy.shown);
  if (!run) {
    const std::optional<flowpipe::Attempt> attempt =
        refinement.try_flowpipe(claim, measures, max_work);
    if (!attempt) {
      return std::nullopt;
    }
    if (attempt->is_proved) {
      return proved(property, strategy.proved, refinement.proof_text(measures, claim, *attempt));
    }
    run = refinement.trials().find_plainly(property, *strategy.shown, attempt->suspect);
  }
  return run ? std::optional(shown_by(property, *strategy.shown, std::move(*run))) : std::nullopt;
}

}  // namespace

Finding decide_property(const Property& property, Refinement& refinement) {
  if (mentions_any(property.p, {"deadlock"}) || mentions_any(property.q, {"deadlock"})) {
    return {{property.name, Outcome::inconclusive,
             "an abstraction of the plant cannot decide 'deadlock'"}};
  }
  const Strategy strategy = strategy_for(property);
  const std::vector<std::string> measures = measures_in(property, refinement);
  hybrid::Prover prover = refinement.prover(strategy.claims, measures);
  const bool cells_first =
      !prover.horizon() && prover.plant().variables.size() <= variables_that_suit_cells;
  std::optional<Finding> finding =
      cells_first
          ? std::nullopt
          : decide_by_flowpipe(property, strategy, measures, refinement, flowpipe::usual_work);
  if (finding) {
    return std::move(*finding);
  }
  std::string proved_ranges;       // by the last search that met no obstacle
  std::vector<std::string> doubt;  // the last abstract counterexample
  const auto settles = [&](const hybrid::Search& search) {
    if (search.obstacle.empty()) {
      proved_ranges = refinement.proof_text(measures, prover, search);
      if (const std::optional<Outcome> outcome = proved_outcome(property, strategy, search)) {
        finding = proved(property, *outcome, proved_ranges);
        return true;
      }
    }
    if (!search.answers.empty() && search.answers[0].counterexample) {
      doubt = search.answers[0].counterexample->run.lines();
    }
    finding = find_deciding_run(property, strategy, search, prover.plant(), refinement.trials());
    return finding.has_value();
  };
  const std::string obstacle =
      refinement.search_until(prover, property.name, Refinement::Quanta::any, settles);
  if (!finding && cells_first) {
    finding = decide_by_flowpipe(property, strategy, measures, refinement, work_after_cells);
  }
  if (finding) {
    return std::move(*finding);
  }
  std::string detail = obstacle.empty() ? "no run shows what the abstraction allows" : obstacle;
  if (!proved_ranges.empty() && !measures.empty()) {
    detail += "; proved" + proved_ranges;
  }
  if (!doubt.empty()) {
    doubt.insert(doubt.begin(), "the abstraction allows this:");
  }
  return {{property.name, Outcome::inconclusive, std::move(detail), std::move(doubt)}};
}

uppaal::Document export_hybrid(const System& system, const HybridOptions& options) {
  Refinement refinement(system, options);
  const Plan& plan = refinement.plan();
  if (!is_hybrid(plan.system)) {
    return export_machines(plan.system, plan.wiring);
  }
  const std::vector<Property>& properties = plan.system.properties;
  hybrid::Prover prover = refinement.prover(properties, {});
  std::optional<hybrid::Quanta> best;
  std::vector<bool> refuted(properties.size());
  const auto settles = [&](const hybrid::Search& search) {
    best = search.too_large ? best : prover.quanta();
    bool done = search.obstacle.empty();
    for (std::size_t i = 0; i < search.answers.size(); ++i) {
      const auto& suspicion = search.answers[i].counterexample;
      if (suspicion && strategy_for(properties[i]).shown == Outcome::violated && !refuted[i]) {
        refuted[i] = refinement.trials()
                         .find(properties[i], Outcome::violated, *suspicion, prover.plant())
                         .has_value();
        done = done && refuted[i];
      }
    }
    return done;
  };
  refinement.search_until(prover, "export", Refinement::Quanta::any, settles);
  prover.quanta() = best.value_or(prover.quanta());
  return prover.document(refinement.search_states());
}

}  // namespace tandem
