// `tandem export`: writes a system's timed automata for UPPAAL, draws it for Graphviz, or packs it
// as an FMU.
#include <fmt/core.h>

#include <memory>

#include "base/whole_file.hpp"
#include "cli/command.hpp"
#include "cli/compose/model_files.hpp"
#include "cli/run/foreign_system.hpp"
#include "cli/verify/options.hpp"
#include "engine/export/package.hpp"
#include "engine/verify/hybrid_properties.hpp"
#include "engine/verify/stand_ins.hpp"
#include "engine/verify/temporal_properties.hpp"
#include "formal/translation/dot_writer.hpp"
#include "formal/translation/xml_writer.hpp"

namespace tandem {
namespace {

struct ExportOptions {
  std::string system;
  std::string output;
  std::string format;
  std::string refinements;
  std::vector<std::string> overrides;
};

enum class ExportFormat { uppaal, dot, fmi2, fmi3 };

ExportFormat format_of(const ExportOptions& options) {
  if (!options.format.empty()) {
    return static_cast<ExportFormat>(
        Setting("--format", options.format, {}).as_choice({"uppaal", "dot", "fmi2", "fmi3"}));
  }
  const std::string& name = options.output;
  return name.ends_with(".fmu")                            ? ExportFormat::fmi3
         : name.ends_with(".dot") || name.ends_with(".gv") ? ExportFormat::dot
                                                           : ExportFormat::uppaal;
}

void export_fmu(const ExportOptions& options, int version) {
  if (!options.output.ends_with(".fmu")) {
    throw InputError("an FMU needs -o NAME.fmu");
  }
  const SystemSource source(options.system, options.overrides);
  print_warnings(source.warnings());
  const System system = load_system(source.file(), source.overrides());
  make_run_plan(system);
  const ModelFiles model = find_model_files(system, options.output);
  for (const std::filesystem::path& file : model.files) {
    std::error_code absent;
    if (std::filesystem::equivalent(model.root / file, options.output, absent)) {
      throw InputError("the system itself uses " + in_quotes(options.output) +
                       "; choose another -o");
    }
  }
  exporting::write_fmu(make_plan(system),
                       {model.root, model.files, model.folders, model.system, source.overrides()},
                       version, options.output);
  for (const std::string& warning : model.warnings) {
    fmt::print(stderr, "warning: {}\n", warning);
  }
  fmt::print(stderr,
             "Wrote {} for FMI {}.0, with {} of the system's files. It needs Tandem installed "
             "where it runs.\n",
             options.output, version, model.files.size());
}

ExitStatus export_system(const ExportOptions& options) {
  const ExportFormat format = format_of(options);
  if (format == ExportFormat::fmi2 || format == ExportFormat::fmi3) {
    export_fmu(options, format == ExportFormat::fmi2 ? 2 : 3);
    return ExitStatus::success;
  }
  const bool drawing = format == ExportFormat::dot;
  if (options.output.ends_with(".toml")) {
    throw InputError("-o names a TOML file; write MODEL.xml for UPPAAL or NAME.dot for Graphviz");
  }
  System system = load_system(options.system, options.overrides);
  if (!drawing) {
    for (const Verdict& refused : translate_temporal_properties(system)) {
      fmt::print(stderr, "warning: {} has no query {}\n", refused.name, refused.detail);
    }
  }
  std::string text;
  if (!drawing && is_hybrid(system)) {
    text = to_uppaal_xml(export_hybrid(
        system,
        {.overrides = options.overrides, .refinements = read_refinements(options.refinements)}));
  } else {
    const Plan plan = make_plan(system);
    text = drawing ? to_dot(plan.system, plan.wiring)
                   : to_uppaal_xml(export_machines(plan.system, plan.wiring));
  }
  if (options.output.empty() || options.output == "-") {
    fmt::print("{}", text);
  } else {
    write_whole_file(options.output, text);
  }
  return ExitStatus::success;
}

}  // namespace

Command export_command() {
  const auto options = std::make_shared<ExportOptions>();
  return {
      .name = "export",
      .summary = "Writes a system as timed automata for UPPAAL, a drawing for Graphviz, or an FMU",
      .example = "tandem export examples/crossing -o crossing.xml",
      .options = {{"SYSTEM", "", "A system file or its folder", &options->system, true},
                  {"-o,--output", "FILE",
                   "MODEL.xml, NAME.dot or NAME.fmu (default: standard output)", &options->output},
                  {"--format", "FORMAT",
                   "uppaal, dot, fmi2 or fmi3 (default: by the file's extension)",
                   &options->format},
                  {"--refinements", "COUNT",
                   "How often the quanta of an ode may be halved (default: 8)",
                   &options->refinements},
                  {"--set", "NAME=VALUE", "Changes a setting of the system, as in lights.amber=5",
                   &options->overrides}},
      .run = [options] { return export_system(*options); }};
}

}  // namespace tandem
