#include "engine/verify/hybrid_ranges.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/hybrid/horizon.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

constexpr int enclosure_points = 200;
/// An enclosure with no given quantum is drawn from this many searches, each finer than the last.
constexpr int enclosure_searches = 3;
/// A range with no given quantum is refined until it shrinks by less than this part.
constexpr double settled_range_gain = 0.01;

RangeRequest read_range_request(const std::string& text, const hybrid::PlantBuilder& names) {
  const std::size_t at = text.find('@');
  RangeRequest request{text.substr(0, at)};
  try {
    if (!names.owns(request.name) || names.is_event(request.name)) {
      throw InputError("no ode has such a variable" +
                       suggestion(request.name, names.value_names()));
    }
    if (at != std::string::npos) {
      request.time = Duration::parse(text.substr(at + 1));
    }
  } catch (const InputError& error) {
    throw InputError({"--range " + in_quotes(text)}, error.what());
  }
  return request;
}

/// The points, or nothing if no search succeeds.
std::string enclosure(const std::string& name, Refinement& refinement) {
  hybrid::Prover prover = refinement.prover({}, {name, "t"});
  const System& system = refinement.plan().system;
  const Duration stop = system.time_base.duration(system.stop);
  const Duration step(stop.numerator(), stop.denominator() * enclosure_points);
  std::string points;
  int searches = 0;
  refinement.search_until(prover, name, Refinement::Quanta::any, [&](const hybrid::Search& search) {
    if (!search.obstacle.empty() || !search.ranges[0].is_bounded()) {
      return false;
    }
    points.clear();
    for (int i = 0; i <= enclosure_points; ++i) {
      const Interval range = prover.range_during(0, step * i, std::min(stop, step * (i + 1)));
      if (range.is_bounded()) {
        points += fmt::format("{}[{}, {}, {}]", points.empty() ? "" : ", ", (step * i).seconds(),
                              range.lo, range.hi);
      }
    }
    return prover.quanta().are_all_given() || ++searches == enclosure_searches;
  });
  return points;
}

}  // namespace

std::vector<RangeRequest> read_range_requests(const std::vector<std::string>& texts,
                                              const Refinement& refinement) {
  std::vector<RangeRequest> requests;
  for (const std::string& text : texts) {
    requests.push_back(read_range_request(text, refinement.plant_names()));
  }
  return requests;
}

Verdict prove_range(const RangeRequest& request, const std::optional<Duration>& until,
                    Refinement& refinement) {
  Verdict verdict{request.name};
  std::vector<std::string> measures{request.name};
  if (request.time) {
    verdict.name += fmt::format("@{}", request.time->seconds());
    measures.emplace_back("t");
  }
  // A claim that says nothing, but ends the search at that time.
  std::vector<Property> claims;
  if (const std::optional<Duration> end = request.time ? request.time : until) {
    claims.push_back(hybrid::limited_to({.name = verdict.name, .p = truth(true)}, *end));
  }
  hybrid::Prover prover = refinement.prover(claims, measures);
  std::optional<Interval> best;
  const auto settles = [&](const hybrid::Search& search) {
    if (!search.obstacle.empty()) {
      return false;
    }
    const double before = best.value_or(Interval::whole()).width();
    const Interval range =
        request.time ? prover.range_during(0, *request.time, *request.time) : search.ranges[0];
    if (range.width() <= before) {
      best = range;
      verdict.outcome = Outcome::satisfied;
      verdict.detail = "in " + range_text(range) + refinement.proof_text({}, prover, search);
    }
    return prover.quanta().are_all_given() || range.width() >= (1 - settled_range_gain) * before;
  };
  const std::string obstacle =
      refinement.search_until(prover, verdict.name, Refinement::Quanta::as_given, settles);
  if (!best) {
    verdict.detail = "has no proved range: " + obstacle;
  }
  return verdict;
}

std::string enclosures_json(const std::vector<RangeRequest>& requests, Refinement& refinement) {
  std::string text;
  for (const RangeRequest& request : requests) {
    const std::string points = request.time ? "" : enclosure(request.name, refinement);
    if (!points.empty()) {
      text += fmt::format(R"({}{{"name": "{}", "points": [{}]}})", text.empty() ? "" : ",\n",
                          request.name, points);
    }
  }
  return "[" + text + "]\n";
}

}  // namespace tandem
