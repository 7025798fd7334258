// `tandem verify`: model-checks a system or an UPPAAL model.
#include <memory>

#include "cli/command.hpp"
#include "cli/verify/system_file.hpp"
#include "cli/verify/uppaal_model.hpp"

namespace tandem {
namespace {

ExitStatus verify_input(const VerifyOptions& options) {
  if (!is_uppaal_model(options.input)) {
    return verify_system(options);
  }
  if (!options.overrides.empty() || !options.out.empty() || !options.ranges.empty() ||
      !options.refinements.empty() || !options.until.empty()) {
    throw InputError(
        "--set, --out, --until, --range and --refinements are for a system file, not an UPPAAL "
        "model");
  }
  return verify_model(options);
}

}  // namespace

Command verify_command() {
  const auto options = std::make_shared<VerifyOptions>();
  Command command{
      .name = "verify",
      .summary = "Proves or refutes the properties of a system, or the queries of an UPPAAL model",
      .example = "tandem verify examples/crossing",
      .options =
          {{"SYSTEM", "", "A system file or its folder, or an UPPAAL file (.xml or .xta)",
            &options->input, true},
           {"QUERIES", "", "A .q file to check instead of the model's own queries",
            &options->query_file},
           {"-q,--query", "QUERY", "A property or query to check instead of those in the file",
            &options->queries},
           {"--set", "NAME=VALUE", "Changes a setting of the system, as in lights.amber=5",
            &options->overrides},
           {"--out", "DIR",
            "Where replay files and verify.json go (default: replay files in counterexamples/)",
            &options->out},
           {"--range", "VARIABLE",
            "Prints the proved range of room.temp, or of room.temp@2s at that time",
            &options->ranges},
           {"--until", "TIME", "Judge A[], E<> and --range only up to this time", &options->until},
           {"--refinements", "COUNT", "How often the quanta of an ode may be halved (default: 8)",
            &options->refinements},
           {"--time-limit", "DURATION", "Gives up a search after this long, such as '30 s'",
            &options->time_limit},
           {"--memory-limit", "SIZE", "Gives up a search that stores more, such as '2 GB'",
            &options->memory_limit},
           {"--stats", "", "Prints the size of each search on standard error",
            &options->statistics}},
      .run = [options] { return verify_input(*options); }};
  options->output.declare_in(command.options);
  return command;
}

}  // namespace tandem
