// `tandem serve_fmu`: the process that the binary of an exported FMU starts.
#include <memory>

#include "cli/command.hpp"
#include "engine/export/server.hpp"

namespace tandem {

Command serve_fmu_command() {
  const auto resources = std::make_shared<std::string>();
  const auto token = std::make_shared<std::string>();
  return {"serve_fmu",
          "Runs the system inside an exported FMU; the FMU starts this itself",
          "tandem serve_fmu resources TOKEN",
          {{"RESOURCES", "DIR", "The FMU's unpacked resources", resources.get(), true},
           {"TOKEN", "TEXT", "The token or GUID of its description", token.get(), true}},
          [resources, token] {
            exporting::serve_fmu(*resources, *token);
            return ExitStatus::success;
          }};
}

}  // namespace tandem
