// `tandem import`: turns a CD++ model, an SSP system or an FMU into a system file.
#include <fmt/core.h>

#include <memory>

#include "base/whole_file.hpp"
#include "cli/command.hpp"
#include "cli/run/foreign_system.hpp"
#include "model/cdpp/coupled.hpp"
#include "model/machine/machine.hpp"

namespace tandem {
namespace {

struct ImportOptions {
  std::string model;
  std::string output;
  std::string events;
  std::string stop;
  bool force = false;
};

/// The table that plays the event file, and its connections to `top`.
std::pair<std::string, std::string> event_source(const ImportOptions& options,
                                                 const cdpp::ImportedModel& top,
                                                 const std::string& header) {
  const std::filesystem::path folder =
      std::filesystem::absolute(options.output.empty() ? "." : options.output).parent_path();
  const std::string table =
      fmt::format("\n[component.events]\nkind = \"table\"\nfile = {}\n",
                  toml_string(std::filesystem::proximate(options.events, folder).string()));
  System alone = parse_system(header + "\n[component.events]\nkind = \"table\"\nfile = " +
                                  toml_string(std::filesystem::absolute(options.events).string()),
                              "--events");
  const Plan plan = make_plan(std::move(alone));
  std::string connections;
  for (const Port& port : plan.wiring.participants.front().description.outputs) {
    connections += fmt::format("  \"events.{} -> top.{}\",\n", port.name,
                               top.inputs.at(port.name, {options.events}));
  }
  return {table, "connect = [\n" + connections + "]\n"};
}

std::string import_cdpp(const ImportOptions& options) {
  std::vector<std::string> warnings;
  const cdpp::ImportedModel top = cdpp::import_model(options.model, warnings);
  std::string text = fmt::format(
      "[system]\nstop = \"{}\"\n",
      Setting("--stop", options.stop.empty() ? "1 h" : options.stop, {}).as_duration().text());
  if (!options.events.empty()) {
    const auto [table, connections] = event_source(options, top, text);
    text += connections + table;
  }
  text += top.text;
  describe_network(*parse_system(text, "the imported system").find("top"), {});
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "warning: {}\n", warning);
  }
  return text;
}

std::string import_fmi(const ImportOptions& options) {
  if (!options.events.empty()) {
    throw InputError("--events is for a CD++ model");
  }
  const std::string stop =
      options.stop.empty() ? "" : Setting("--stop", options.stop, {}).as_duration().text();
  const ImportedSystem imported = import_system(options.model, options.output, stop, options.force);
  print_warnings(imported.warnings);
  return imported.text;
}

ExitStatus import_model(const ImportOptions& options) {
  std::error_code ignored;
  if (!options.force && std::filesystem::is_regular_file(options.output, ignored)) {
    throw InputError(in_quotes(options.output) + " exists; give --force to replace it");
  }
  const std::string text =
      is_fmu_or_ssp(options.model) ? import_fmi(options) : import_cdpp(options);
  if (options.output.empty()) {
    fmt::print("{}", text);
  } else {
    write_whole_file(options.output, text);
  }
  return ExitStatus::success;
}

}  // namespace

Command import_command() {
  const auto options = std::make_shared<ImportOptions>();
  return {
      .name = "import",
      .summary = "Turns an SSP system, an FMU, or a CD++ model of DEVS graphs into a system file",
      .example = "tandem import elevator.ma --events elevator.ev -o system.toml",
      .options = {{"MODEL", "", "An .ssp, .ssd or .fmu, or a CD++ .ma file", &options->model, true},
                  {"-o,--output", "FILE", "The system file to write (default: standard output)",
                   &options->output},
                  {"--events", "FILE", "A CD++ event file (.ev) that drives the model's inputs",
                   &options->events},
                  {"--stop", "DURATION",
                   "The stop time to write (default: the model's, or 1 h for CD++)",
                   &options->stop},
                  {"--force", "", "Replace the output file if it exists", &options->force}},
      .run = [options] { return import_model(*options); }};
}

}  // namespace tandem
