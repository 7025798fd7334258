#include "cli/verify/system_file.hpp"

#include <fmt/core.h>

#include "base/whole_file.hpp"
#include "cli/verify/findings.hpp"
#include "engine/verify/hybrid_properties.hpp"
#include "engine/verify/hybrid_ranges.hpp"
#include "engine/verify/stand_ins.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

std::string query_name(std::size_t index) {
  return fmt::format("query{}", index + 1);
}

std::vector<Finding> verify_exactly(const Plan& plan, const CheckLimits& limits, bool statistics) {
  for (const Participant& participant : plan.wiring.participants) {
    for (const std::string& note : participant.description.notes) {
      if (note.starts_with("warning")) {
        fmt::print(stderr, "{}\n", note);
      }
    }
  }
  Verification verification = verify_machines(plan.system, plan.wiring, limits);
  for (const std::string& note : verification.notes) {
    fmt::print(stderr, "warning: {}\n", note);
  }
  if (verification.fault) {
    fmt::print(stderr, "warning: in some run, {}\n", verification.fault->cause);
  }
  if (statistics) {
    fmt::print(stderr, "{} searches explored {} symbolic states in {:.3f} s\n",
               verification.searches, verification.effort.explored, verification.effort.seconds);
  }
  return std::move(verification.findings);
}

std::vector<Finding> verify_hybrid(const System& system, const HybridOptions& hybrid,
                                   const VerifyOptions& options) {
  Refinement refinement(system, hybrid);
  const std::vector<RangeRequest> requests = read_range_requests(options.ranges, refinement);
  if (!options.out.empty()) {
    write_whole_file(std::filesystem::path(options.out) / "enclosure.json",
                     enclosures_json(requests, refinement));
  }
  const Plan& plan = refinement.plan();
  if (!is_hybrid(plan.system)) {  // With no plant, the automata are exact.
    return assuming_stand_ins(verify_exactly(plan, hybrid.limits, options.statistics), system);
  }
  std::vector<Finding> findings;
  for (const Property& property : plan.system.properties) {
    findings.push_back(decide_property(property, refinement));
  }
  for (const RangeRequest& request : requests) {
    findings.push_back({prove_range(request, refinement)});
  }
  if (findings.empty()) {
    findings.push_back(decide_property({.name = "runs", .p = truth(true)}, refinement));
  }
  return findings;
}

}  // namespace

ExitStatus verify_system(const VerifyOptions& options) {
  if (!options.query_file.empty()) {
    throw InputError("a .q file is for an UPPAAL model; a system has its [properties], or use -q");
  }
  const CheckLimits limits = limits_of(options);
  System system = load_system(options.input, options.overrides);
  if (!options.queries.empty()) {
    system.properties.clear();
  }
  for (const std::string& query : options.queries) {
    system.properties.push_back(
        read_property({query_name(system.properties.size()), query, {"-q " + in_quotes(query)}}));
  }
  if (!is_hybrid(system) && options.ranges.empty()) {
    const Plan plan = make_plan(system);
    return report_findings(verify_exactly(plan, limits, options.statistics), system.properties,
                           options, options.overrides);
  }
  HybridOptions hybrid{options.overrides, read_refinements(options.refinements), limits};
  if (options.statistics) {
    hybrid.on_statistics = [](const std::string& line) { fmt::print(stderr, "{}\n", line); };
  }
  for (std::size_t i = 0; i < options.queries.size(); ++i) {
    hybrid.overrides.push_back(fmt::format("properties.{}={}", query_name(i), options.queries[i]));
  }
  return report_findings(verify_hybrid(system, hybrid, options), system.properties, options,
                         hybrid.overrides);
}

}  // namespace tandem
