// `tandem export`: writes a system's timed automata for UPPAAL, or draws it for Graphviz.
#include <fmt/core.h>

#include <memory>

#include "base/whole_file.hpp"
#include "cli/command.hpp"
#include "cli/verify/options.hpp"
#include "engine/verify/hybrid_properties.hpp"
#include "engine/verify/stand_ins.hpp"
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

bool wants_drawing(const ExportOptions& options) {
  if (options.format.empty()) {
    return options.output.ends_with(".dot") || options.output.ends_with(".gv");
  }
  return Setting("--format", options.format, {}).as_choice({"uppaal", "dot"}) == 1;
}

ExitStatus export_system(const ExportOptions& options) {
  const bool drawing = wants_drawing(options);
  if (options.output.ends_with(".toml")) {
    throw InputError("-o names a TOML file; write MODEL.xml for UPPAAL or NAME.dot for Graphviz");
  }
  const System system = load_system(options.system, options.overrides);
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
      .summary = "Write a system as timed automata for UPPAAL, or as a drawing for Graphviz",
      .example = "tandem export examples/crossing -o crossing.xml",
      .options = {{"SYSTEM", "", "A system file or its folder", &options->system, true},
                  {"-o,--output", "FILE",
                   "MODEL.xml, or NAME.dot for a drawing (default: standard output)",
                   &options->output},
                  {"--format", "FORMAT", "uppaal or dot (default: by the file's extension)",
                   &options->format},
                  {"--refinements", "COUNT",
                   "How often the quanta of an ode may be halved (default: 8)",
                   &options->refinements},
                  {"--set", "NAME=VALUE", "Change a setting of the system, as in lights.amber=5",
                   &options->overrides}},
      .run = [options] { return export_system(*options); }};
}

}  // namespace tandem
