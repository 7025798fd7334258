#include "bus/coupling/report.hpp"

#include <fmt/format.h>

namespace tandem {
namespace {

/// A plant's own estimate is of the worst single step, and errs on the safe side by about this.
constexpr double plant_estimate_margin = 10;

}  // namespace

void complete_report(CouplingReport& report, const Wiring& wiring, const Schedule& schedule,
                     std::span<const Statistics> statistics) {
  std::vector<std::string> irreversible;
  for (const ParticipantId plant : report.group.plants) {
    if (!wiring[plant].description.can_retreat) {
      irreversible.push_back(wiring[plant].name);
    }
    const auto own = statistics[index(plant)].find(coupling_error);
    if (own == statistics[index(plant)].end() || own->second <= report.error) {
      continue;
    }
    report.error = own->second;
    report.connection = link_names(wiring, [&](const Link& link) {
      return couples_plants(wiring, link) &&
             (link.from.participant == plant || link.to.participant == plant);
    });
    if (report.error > plant_estimate_margin * schedule.coupling_tolerance &&
        report.warnings.empty()) {
      report.warnings.push_back(fmt::format(
          "within the steps of {}, {} may be off by {:.2g} of its size, which is more than "
          "coupling_tolerance; give {} a shorter step",
          wiring[plant].name, report.connection, report.error, wiring[plant].name));
    }
  }
  if (report.lateness > 0) {
    report.warnings.push_back(fmt::format(
        "{} cannot retreat, and had gone ahead when an input changed, so it got that input up to "
        "{:.3g} s late; max_step in [system] bounds this",
        fmt::join(irreversible, " or "), schedule.time_base.seconds(report.lateness)));
  }
}

}  // namespace tandem
