// report.html: one offline page, drawn from the other files of its folder alone. It takes
// a choice of the results, of a bounded size.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace tandem {

/// Draws the results of `run` or `monitor` (summary.json) or of `verify` (verify.json) in `folder`.
/// The sequence view holds a long series of messages around `around` seconds; by default around the
/// first violation, or else from the start. Throws InputError if the folder has no results, and
/// RunError if the page cannot be written.
void write_report(const std::filesystem::path& folder, std::optional<double> around = {});
/// The data of that page.
std::string report_json(const std::filesystem::path& folder, std::optional<double> around = {});

}  // namespace tandem
