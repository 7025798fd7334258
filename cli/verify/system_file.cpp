#include "cli/verify/system_file.hpp"

#include <fmt/core.h>

#include "base/whole_file.hpp"
#include "cli/verify/findings.hpp"
#include "engine/verify/cross_check.hpp"
#include "engine/verify/hybrid_properties.hpp"
#include "engine/verify/hybrid_ranges.hpp"
#include "engine/verify/stand_ins.hpp"
#include "engine/verify/temporal_properties.hpp"
#include "formal/hybrid/horizon.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

std::string query_name(std::size_t index) {
  return fmt::format("query{}", index + 1);
}

std::optional<Duration> read_until(const std::string& text) {
  try {
    return text.empty() ? std::nullopt : std::optional(Duration::parse(text));
  } catch (const InputError& error) {
    throw InputError({"--until " + in_quotes(text)}, error.what());
  }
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
                                   const VerifyOptions& options,
                                   const std::optional<Duration>& until) {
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
    findings.push_back({prove_range(request, until, refinement)});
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
  const std::vector<Property> stated = system.properties;
  const std::vector<Verdict> refused = translate_temporal_properties(system);
  // Runs, which load the file again, must judge the same properties.
  const std::optional<Duration> until = read_until(options.until);
  std::vector<std::string> overrides = options.overrides;
  for (Property& property : system.properties) {
    if (until && is_safety(property)) {
      property = hybrid::limited_to(property, *until);
      overrides.push_back(fmt::format("properties.{}={}", property.name, to_text(property)));
    } else if (!options.queries.empty() ||
               std::ranges::find(stated, property.name, &Property::name)->formula) {
      overrides.push_back(fmt::format("properties.{}={}", property.name, to_text(property)));
    }
    if (until && !is_safety(property)) {
      fmt::print(stderr, "warning: --until limits only A[] and E<>; {} is judged for all time\n",
                 property.name);
    }
  }
  std::vector<Finding> findings;
  if (!is_hybrid(system) && options.ranges.empty()) {
    findings = verify_exactly(make_plan(system), limits, options.statistics);
  } else {
    HybridOptions hybrid{overrides, read_refinements(options.refinements), limits};
    if (options.statistics) {
      hybrid.on_statistics = [](const std::string& line) { fmt::print(stderr, "{}\n", line); };
    }
    findings = verify_hybrid(system, hybrid, options, until);
  }
  cross_check(findings, system, overrides);
  std::vector<Property> shown = system.properties;
  for (const Verdict& verdict : refused) {
    findings.push_back({verdict});
    shown.push_back(*std::ranges::find(stated, verdict.name, &Property::name));
  }
  return report_findings(std::move(findings), shown, options, overrides);
}

}  // namespace tandem
