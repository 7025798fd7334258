#include "engine/verify/refinement.hpp"

#include <fmt/core.h>

#include <cmath>

#include "engine/verify/stand_ins.hpp"
#include "formal/hybrid/horizon.hpp"

namespace tandem {
namespace {

/// Symbolic states in one search; and in one with long pipes, where short ones are likely to do.
constexpr std::uint64_t hybrid_search_states = 2'000'000;
constexpr std::uint64_t long_pipe_states = 200'000;
constexpr int max_coarsenings = 2;

std::string ranges_text(const std::vector<std::string>& measures, const hybrid::Box& ranges,
                        const std::optional<Duration>& horizon) {
  std::string text;
  for (std::size_t i = 0; i < measures.size(); ++i) {
    text += fmt::format("{} {} in {}", i == 0 ? "" : ",", measures[i], range_text(ranges[i]));
  }
  return text + (horizon ? " up to " + horizon->text() : "");
}

}  // namespace

Refinement::Refinement(const System& system, const HybridOptions& options)
    : system_(system),
      options_(options),
      plan_(plan_with_stand_ins(system)),
      plant_names_(plan_.system),
      trials_(system, options.overrides) {}

// A user who sets a time limit wants that time used.
std::uint64_t Refinement::search_states() const {
  return options_.limits.seconds > 0 ? 0 : hybrid_search_states;
}

hybrid::Prover Refinement::prover(const std::vector<Property>& claims,
                                  const std::vector<std::string>& measures) const {
  return {plan_.system, plan_.wiring, claims, measures, options_.limits};
}

std::string Refinement::search_until(hybrid::Prover& prover, const std::string& name, Quanta wanted,
                                     const std::function<bool(const hybrid::Search&)>& settles) {
  hybrid::Quanta& quanta = prover.quanta();
  int coarsenings = 0;
  bool has_fitted = false;
  for (int level = 0;;) {
    const bool is_frugal = prover.is_driven_freely() && !quanta.has_short_pipes();
    const hybrid::Search search = prover.search(is_frugal ? long_pipe_states : search_states());
    if (options_.on_statistics) {
      options_.on_statistics(fmt::format("{}: quanta {}: {} cells, {} states{}{}", name,
                                         search.quanta, search.cells, search.states,
                                         search.obstacle.empty() ? "" : "; ", search.obstacle));
    }
    if (settles(search)) {
      return search.obstacle;
    }
    if (const std::optional<std::string> time = escape_time(prover, search)) {
      if (!quanta.widen(*search.escapes)) {
        return fmt::format("{}, and does in a run at {} s", search.obstacle, *time);
      }
    } else if (!search.too_large) {
      has_fitted = true;
      const bool would_not_fit = search_states() > 0 && search.states > search_states() / 2;
      if (level++ == options_.refinements || would_not_fit || prover.plant().variables.empty()) {
        return search.obstacle;
      }
      quanta.refine(search.seen);
    } else {
      const bool shortened = is_frugal && quanta.shorten_pipes();
      if (!has_fitted && (wanted == Quanta::any || !shortened) && coarsenings++ < max_coarsenings) {
        quanta.coarsen();
        level -= 2;  // That undid two halvings.
      } else if (!shortened) {
        return search.obstacle;
      }
    }
  }
}

std::optional<std::string> Refinement::escape_time(hybrid::Prover& prover,
                                                   const hybrid::Search& search) {
  if (!search.escapes) {
    return std::nullopt;
  }
  return trials_.find_escape(prover.plant().variables[*search.escapes].name,
                             prover.quanta().resolution().limits[*search.escapes],
                             *search.way_to_obstacle, prover.plant());
}

std::optional<flowpipe::Attempt> Refinement::try_flowpipe(const Property& claim,
                                                          const std::vector<std::string>& measures,
                                                          double max_work) const {
  std::optional<flowpipe::Attempt> attempt =
      flowpipe::prove(plan_.system, plan_.wiring, claim, measures, options_.limits, max_work);
  if (attempt && options_.on_statistics) {
    options_.on_statistics(fmt::format("{}: flowpipes: {} proved{}", claim.name, attempt->pieces,
                                       attempt->is_proved ? "" : ", and the next was not"));
  }
  return attempt;
}

std::string Refinement::assumptions_text(const std::vector<std::string>& clauses) const {
  std::string text = stand_in_assumptions(system_);
  for (const std::string& clause : clauses) {
    text += (text.empty() ? ", assuming " : &clause == &clauses.back() ? " and " : ", ") + clause;
  }
  return text;
}

std::string Refinement::proof_text(const std::vector<std::string>& measures,
                                   const hybrid::Prover& prover,
                                   const hybrid::Search& search) const {
  return ranges_text(measures, search.ranges, prover.horizon()) +
         (search.quanta.empty() ? "" : " (quanta " + search.quanta + ")") +
         assumptions_text(hybrid::assumptions_of(prover.plant()));
}

std::string Refinement::proof_text(const std::vector<std::string>& measures, const Property& claim,
                                   const flowpipe::Attempt& attempt) const {
  return ranges_text(measures, attempt.ranges, hybrid::horizon_of(claim)) +
         fmt::format(" ({} flowpipe{})", attempt.pieces, attempt.pieces == 1 ? "" : "s") +
         assumptions_text(attempt.assumptions);
}

std::string range_text(Interval range) {
  const auto upward = [](double x) {
    const double nearest = std::strtod(fmt::format("{:.5e}", x).c_str(), nullptr);
    return nearest >= x ? nearest
                        : nearest + std::pow(10, std::floor(std::log10(std::fabs(x))) - 5);
  };
  return fmt::format("[{:.6g}, {:.6g}]", 0.0 - upward(-range.lo), 0.0 + upward(range.hi));
}

}  // namespace tandem
