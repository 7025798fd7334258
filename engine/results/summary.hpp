// summary.json: how a run ended, and what it counted. docs/results.md gives the format.
#pragma once

#include <filesystem>
#include <string>

#include "bus/bus_run.hpp"
#include "engine/plan.hpp"

namespace tandem {

/// A user's text as a JSON string.
std::string json_string(const std::string& text);

/// The array of verdicts as JSON text.
std::string verdicts_json(const std::vector<Verdict>& verdicts);

/// The exit status of a run that ended so.
ExitStatus exit_status(const RunOutcome& outcome);

/// "success", "violated" or "failed"
std::string_view status_word(const RunOutcome& outcome);

/// With no outcome, it says that the run is under way.
std::string summary_text(const Plan& plan, const RunOutcome* outcome, const std::string& transport,
                         double wall_seconds);
/// Replaces the file at once, so a reader never sees half of one. Throws RunError if it cannot.
void write_summary(const std::filesystem::path& folder, const Plan& plan, const RunOutcome* outcome,
                   const std::string& transport, double wall_seconds);

}  // namespace tandem
