// The entry of the VPI module that puts Icarus Verilog and GHDL on the bus. The launch arguments
// come in the environment variables TANDEM_LAUNCH_0, TANDEM_LAUNCH_1 and so on.
#include <fmt/core.h>

#include <cstdlib>

#include "sdk/digital/hdl_driver.hpp"
#include "sdk/hdl/vpi_model.hpp"

namespace tandem::hdl {
namespace {

/// It is never destroyed, since it goes on while the process exits.
struct VpiModule {
  digital::LaunchArguments arguments;
  MakeModel make_model;
  VpiSession session{[this] { return digital::drive(arguments, make_model); }};
};

void start_up() {
  static auto* const module = new VpiModule;
  for (int i = 0; const char* next = std::getenv(fmt::format("TANDEM_LAUNCH_{}", i).c_str()); ++i) {
    module->arguments.add(next);
  }
  const auto prepare = module->arguments.lists("simulator", "ghdl") ? prepare_ghdl : prepare_icarus;
  module->make_model = prepare(module->session, module->arguments);
}

}  // namespace
}  // namespace tandem::hdl

extern "C" {
__attribute__((visibility("default"))) void (*vlog_startup_routines[])() = {tandem::hdl::start_up,
                                                                            nullptr};
}
