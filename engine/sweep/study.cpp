#include "engine/sweep/study.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "base/build_cache.hpp"
#include "base/csv.hpp"
#include "base/number_text.hpp"
#include "base/stopwatch.hpp"
#include "engine/results/summary.hpp"
#include "engine/simulation.hpp"

namespace tandem::sweep {
namespace {

constexpr std::size_t longest_message = 500;
/// Files cost such a run more than its simulation. So after one, the next is made without them, and
/// made again if they turn out to be wanted.
constexpr std::chrono::milliseconds brief_run(50);

std::string number_cell(double value) {
  std::string text;
  append_number(text, value);
  return text;
}

std::string first_warning(const std::filesystem::path& log) {
  std::ifstream lines(log);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("warning: ") || line.find(": warning: ") != std::string::npos) {
      return line;
    }
  }
  return "";
}

/// Of the system file and of the other files that its components name.
std::uint64_t hash_of_sources(const Setting& setting, std::uint64_t hash) {
  if (setting.is_table() || setting.is_array()) {
    for (const Setting& part : setting.is_table() ? setting.entries() : setting.items()) {
      hash = hash_of_sources(part, hash);
    }
  } else if (std::error_code ignored;
             setting.is_string() && !setting.as_string().empty() &&
             std::filesystem::is_regular_file(setting.as_path(), ignored)) {
    const std::string bytes = file_bytes(setting.as_path());
    hash = XXH64(bytes.data(), bytes.size(), hash);
  }
  return hash;
}

}  // namespace

Study::Study(StudySettings settings, Design design,
             const std::function<void(const std::string&)>& notify)
    : settings_(std::move(settings)), design_(std::move(design)), columns_{"run"} {
  const RunSetup first(settings_of(design_.values(0)), notify);
  const Plan& plan = first.plan;
  const MeasureRecorder checked(settings_.measures, plan.wiring, plan.system.time_base);
  columns_.insert(columns_.end(), design_.names().begin(), design_.names().end());
  columns_.emplace_back("status");
  for (const Property& property : plan.stated_properties) {
    properties_.push_back(property.name);
    columns_.insert(columns_.end(), {property.name, property.name + ".margin"});
  }
  std::string text = file_bytes(plan.system.file) + design_.fingerprint();
  for (const Measure& measure : settings_.measures) {
    columns_.push_back(measure.column);
    text += fmt::format("\n{} {}", static_cast<int>(measure.function), measure.port);
  }
  columns_.emplace_back("message");
  for (std::set<std::string> seen; const std::string& column : columns_) {
    if (!seen.insert(column).second) {
      throw InputError("two columns of sweep.csv would be named " + in_quotes(column));
    }
  }
  text += fmt::format("\n{}", fmt::join(settings_.run.overrides, "\n"));
  std::uint64_t hash = XXH64(text.data(), text.size(), 0);
  for (const Component& component : plan.system.components) {
    hash = hash_of_sources(component.settings, hash);
  }
  fingerprint_ = fmt::format("{:016x}", hash);
}

std::filesystem::path Study::folder_of(RunNumber run) const {
  return settings_.folder / "runs" / std::to_string(run);
}

SimulationSettings Study::settings_of(const Values& values) const {
  SimulationSettings settings = settings_.run;
  for (std::size_t i = 0; i < values.size(); ++i) {
    settings.overrides.push_back(settings_.keys[i] + "=" + values[i]);
  }
  return settings;
}

std::string Study::run(RunNumber run, const Values& values,
                       const std::filesystem::path& log) const {
  const auto started = std::chrono::steady_clock::now();
  SimulationSettings settings = settings_of(values);
  std::string error;
  std::vector<std::string> cells;
  if (settings_.keep == Keep::none || is_brief_) {
    cells = simulate(settings, error);
  }
  if (settings_.keep != Keep::none &&
      (cells.empty() || (cells[0] != "success" && !error.starts_with(out_of_time)))) {
    std::filesystem::resize_file(log, 0);
    settings.results = folder_of(run);
    cells = simulate(std::move(settings), error);
  }
  is_brief_ = settings_.keep == Keep::bad && cells[0] == "success" &&
              std::chrono::steady_clock::now() - started < brief_run;
  return conclude(run, values, std::move(cells), error, log);
}

std::vector<std::string> Study::simulate(SimulationSettings settings, std::string& error) const {
  Stopwatch spent;
  SimulationHooks hooks{.interruption = [&] {
    return std::string(spent.elapsed() > settings_.run_timeout ? out_of_time : "");
  }};
  try {
    const auto setup = std::make_shared<RunSetup>(std::move(settings), [](const std::string&) {});
    MeasureRecorder recorder(settings_.measures, setup->plan.wiring, setup->plan.system.time_base);
    hooks.recorder = &recorder;
    const RunOutcome outcome = Simulation(setup, hooks).run_to_end();
    std::vector<std::string> cells{std::string(status_word(outcome))};
    for (const std::string& name : properties_) {
      const auto verdict = std::ranges::find(outcome.verdicts, name, &Verdict::name);
      const bool judged = verdict != outcome.verdicts.end();
      cells.emplace_back(judged ? to_string(verdict->outcome) : "");
      cells.push_back(judged && verdict->margin ? number_cell(verdict->margin->value) : "");
    }
    for (const double result : recorder.results(outcome.reached)) {
      cells.push_back(outcome.failure.empty() ? number_cell(result) : "");
    }
    error = outcome.failure;
    return cells;
  } catch (const std::runtime_error& refusal) {
    error = refusal.what();
    return {"failed"};
  }
}

std::string Study::lost(RunNumber run, const Values& values, const std::string& cause,
                        const std::filesystem::path& log) const {
  return conclude(run, values, {"failed"}, cause, log);
}

/// Removes the run's folder, or adds the log to it. `cells` begin with the status.
std::string Study::conclude(RunNumber run, const Values& values, std::vector<std::string> cells,
                            const std::string& error, const std::filesystem::path& log) const {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const bool logged = fs::file_size(log, ignored) > 0 && !ignored;
  if (settings_.keep == Keep::bad && cells[0] == "success") {
    fs::remove_all(folder_of(run), ignored);
  } else if (settings_.keep != Keep::none && (logged || !error.empty())) {
    fs::create_directories(folder_of(run), ignored);
    std::ofstream(folder_of(run) / "log.txt")
        << file_bytes(log) << (error.empty() ? "" : "error: " + error + "\n");
  }
  const std::string message = error.empty() && logged ? first_warning(log) : error;
  cells.insert(cells.begin(), values.begin(), values.end());
  cells.insert(cells.begin(), std::to_string(run));
  cells.resize(columns_.size());
  cells.back() = message.substr(0, std::min(longest_message, message.find('\n')));
  return csv_line(cells);
}

}  // namespace tandem::sweep
