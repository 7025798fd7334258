#include "engine/results/summary.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/replace_file.hpp"

namespace tandem {
namespace {

using SummaryJson = nlohmann::ordered_json;

SummaryJson components_json(const Wiring& wiring, const std::vector<Statistics>& statistics) {
  SummaryJson components = SummaryJson::object();
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Participant& participant = wiring.participants[i];
    SummaryJson& json =
        components[participant.name] = {{"kind", participant.kind},
                                        {"domain", to_string(participant.description.domain)},
                                        {"statistics", SummaryJson::object()}};
    for (const auto& [name, value] : i < statistics.size() ? statistics[i] : Statistics{}) {
      const bool count = value == std::trunc(value) && std::fabs(value) < 0x1p53;
      json["statistics"][name] =
          count ? SummaryJson(static_cast<std::int64_t>(value)) : SummaryJson(value);
    }
  }
  return components;
}

SummaryJson coupling_json(const CouplingReport& report, const Plan& plan) {
  SummaryJson json{{"plants", SummaryJson::array()}, {"scheme", to_string(report.group.scheme)},
                   {"reason", report.group.reason},  {"steps", report.steps},
                   {"error", report.error},          {"connection", report.connection},
                   {"warnings", report.warnings}};
  for (const ParticipantId plant : report.group.plants) {
    json["plants"].push_back(plan.wiring[plant].name);
  }
  if (report.group.scheme == Scheme::fixed_steps) {
    json["step"] = plan.system.time_base.seconds(report.group.step);
  }
  return json;
}

void add_outcome(SummaryJson& json, const Plan& plan, const RunOutcome& outcome) {
  const TimeBase& base = plan.system.time_base;
  const ExitStatus status = exit_status(outcome);
  json["status"] = status_word(outcome);
  json["exit_status"] = static_cast<int>(status);
  json["partial"] = !outcome.failure.empty();
  if (!outcome.failure.empty()) {
    json["error"] = outcome.failure;
  }
  json["reached"] = base.seconds(outcome.reached);
  json["verdicts"] = SummaryJson::parse(verdicts_json(outcome.verdicts));
  json["counts"] = {{"instants", outcome.counts.instants},
                    {"state_events", outcome.counts.state_events},
                    {"messages", outcome.messages},
                    {"retreats", outcome.counts.retreats},
                    {"rejected_steps", outcome.counts.rejected_steps},
                    {"overruns", outcome.overruns}};
  json["worst_overrun"] = outcome.worst_overrun;
  Ticks lateness = outcome.late_events ? *plan.system.max_step : 0;
  for (const CouplingReport& report : outcome.coupling) {
    lateness = std::max(lateness, report.lateness);
    json["coupling"].push_back(coupling_json(report, plan));
  }
  json["max_lateness"] = base.seconds(lateness);
  json["components"] = components_json(plan.wiring, outcome.statistics);
}

SummaryJson verdict_json(const Verdict& verdict) {
  SummaryJson json{{"name", verdict.name},
                   {"outcome", to_string(verdict.outcome)},
                   {"detail", verdict.detail},
                   {"evidence", verdict.evidence}};
  const auto put_time = [&](const char* key, const std::optional<Duration>& time) {
    if (time) {
      json[key] = time->seconds();
    }
  };
  put_time("time", verdict.time);
  if (verdict.margin) {
    json["margin"] = verdict.margin->value;  // null if it is infinite
    put_time("margin_time", verdict.margin->time);
    json["margin_error"] = verdict.margin->error;
  }
  if (!verdict.failed_part.empty()) {
    json["failed_part"] = verdict.failed_part;
    put_time("failed_at", verdict.failed_at);
  }
  return json;
}

}  // namespace

std::string json_string(const std::string& text) {
  return SummaryJson(text).dump(-1, ' ', false, SummaryJson::error_handler_t::replace);
}

std::string verdicts_json(const std::vector<Verdict>& verdicts) {
  auto array = nlohmann::ordered_json::array();
  for (const Verdict& verdict : verdicts) {
    array.push_back(verdict_json(verdict));
  }
  return array.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

ExitStatus exit_status(const RunOutcome& outcome) {
  const bool violated = exit_status(outcome.verdicts) == ExitStatus::violated;
  return outcome.status == ExitStatus::success && violated ? ExitStatus::violated : outcome.status;
}

std::string_view status_word(const RunOutcome& outcome) {
  const ExitStatus status = exit_status(outcome);
  return status == ExitStatus::success    ? "success"
         : status == ExitStatus::violated ? "violated"
                                          : "failed";
}

std::string summary_text(const Plan& plan, const RunOutcome* outcome, const std::string& transport,
                         double wall_seconds) {
  const System& system = plan.system;
  SummaryJson json{{"format", 1},
                   {"tandem", TANDEM_VERSION},
                   {"system", system.file.string()},
                   {"status", "running"},
                   {"partial", true},
                   {"stop", system.time_base.seconds(system.stop)},
                   {"resolution", system.time_base.seconds(1)},
                   {"transport", transport},
                   {"wall_seconds", wall_seconds},
                   {"properties", SummaryJson::object()}};
  for (const Property& property : plan.stated_properties) {
    json["properties"][property.name] = to_text(property);
  }
  if (outcome != nullptr) {
    add_outcome(json, plan, *outcome);
  }
  return json.dump(2, ' ', false, SummaryJson::error_handler_t::replace) + "\n";
}

void write_summary(const std::filesystem::path& folder, const Plan& plan, const RunOutcome* outcome,
                   const std::string& transport, double wall_seconds) {
  replace_file(folder / "summary.json", summary_text(plan, outcome, transport, wall_seconds));
}

}  // namespace tandem
