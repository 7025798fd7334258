#include "cli/verify/findings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <nlohmann/json.hpp>
#include <set>

#include "base/text.hpp"
#include "base/whole_file.hpp"
#include "cli/report/report.hpp"
#include "engine/verify/trial_run.hpp"

namespace tandem {
namespace {

constexpr std::size_t longest_replay_name = 200;
constexpr const char* default_replay_folder = "counterexamples";

bool is_plain_character(unsigned char c) {
  return std::isalnum(c) != 0 || c == '_' || c == '-';
}

nlohmann::ordered_json curves_json(const std::string& system, const Counterexample& run) {
  auto curves = nlohmann::ordered_json::object();
  Replay shortened = run.replay;
  shortened.stop = run.end;
  for (const PlantCurve& curve : trial_curves(system, to_text(shortened), run.end.seconds())) {
    curves[curve.name] = curve.points;
  }
  return curves;
}

nlohmann::ordered_json finding_json(const Finding& finding, const std::string& replay) {
  nlohmann::ordered_json entry{{"name", finding.verdict.name},
                               {"outcome", to_string(finding.verdict.outcome)},
                               {"detail", finding.verdict.detail}};
  if (!finding.run) {
    return entry;
  }
  auto steps = nlohmann::ordered_json::array();
  for (const Happening& happening : finding.run->happenings) {
    auto values = nlohmann::ordered_json::object();
    for (const auto& [name, value] : happening.values) {
      values[name] = value;
    }
    steps.push_back({{"time", happening.time.seconds()},
                     {"component", happening.component},
                     {"kind", happening.kind == Happening::Kind::transition ? "transition"
                              : happening.kind == Happening::Kind::input    ? "input"
                                                                            : "ignored"},
                     {"from", happening.from},
                     {"to", happening.to},
                     {"text", happening.text},
                     {"values", values}});
  }
  entry["run"] = {{"steps", steps},
                  {"end", finding.run->end.seconds()},
                  {"ending", finding.run->ending},
                  {"replay", replay}};
  return entry;
}

/// A file name that is safe, and not among those `taken` so far.
std::string replay_name(const std::string& property, std::set<std::string>& taken) {
  std::string name = property.substr(0, longest_replay_name);
  std::ranges::replace_if(name, std::not_fn(is_plain_character), '_');
  while (!taken.insert(name).second) {
    name += "_";
  }
  return name + ".replay.toml";
}

/// Adds the command that replays it to the evidence. Warns, and returns false, if it cannot.
bool write_replay(Finding& finding, const std::filesystem::path& file, const std::string& system) {
  try {
    write_whole_file(file, to_text(finding.run->replay));
  } catch (const InputError& error) {
    fmt::print(stderr, "warning: {}\n", error.what());
    return false;
  }
  finding.verdict.evidence.push_back(fmt::format("replay it with: tandem run {} --replay {}",
                                                 shell_word(system), shell_word(file.string())));
  return true;
}

}  // namespace

ExitStatus report_findings(std::vector<Finding> findings, const std::vector<Property>& properties,
                           const VerifyOptions& options,
                           const std::vector<std::string>& overrides) {
  const std::filesystem::path folder = options.out.empty() ? default_replay_folder : options.out;
  std::vector<Verdict> verdicts;
  std::set<std::string> names;
  auto entries = nlohmann::ordered_json::array();
  for (Finding& finding : findings) {
    std::string name;
    if (finding.run) {
      std::vector<std::string>& own = finding.run->replay.overrides;
      own.insert(own.begin(), overrides.begin(), overrides.end());
    }
    const Outcome outcome = finding.verdict.outcome;
    if (finding.run && (outcome == Outcome::violated ||
                        (outcome == Outcome::inconclusive && finding.run->simulated))) {
      name = replay_name(finding.verdict.name, names);
      if (!write_replay(finding, folder / name, options.input)) {
        name.clear();
      }
    }
    entries.push_back(finding_json(finding, name));
    if (!options.out.empty() && finding.run && finding.run->simulated &&
        !finding.run->end.is_zero()) {
      entries.back()["run"]["curves"] = curves_json(options.input, *finding.run);
    }
    verdicts.push_back(finding.verdict);
  }
  options.output.deliver(verdicts);
  if (!options.out.empty()) {
    nlohmann::ordered_json all{{"system", options.input},
                               {"properties", nlohmann::ordered_json::object()},
                               {"verdicts", entries}};
    for (const Property& property : properties) {
      all["properties"][property.name] = to_text(property);
    }
    write_whole_file(folder / "verify.json",
                     all.dump(1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
    write_report(folder);
  }
  return exit_status(verdicts);
}

}  // namespace tandem
