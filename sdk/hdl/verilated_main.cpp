// The entry of a Verilated program. Its arguments are the launch arguments, and the plusargs.
#include <span>

#include "sdk/digital/hdl_driver.hpp"

namespace tandem::hdl {

int run(int argc, char** argv, const MakeModel& make_model) {
  digital::LaunchArguments arguments;
  for (const char* argument : std::span(argv, argc).subspan(1)) {
    arguments.add(argument);
  }
  return digital::drive(arguments, make_model);
}

}  // namespace tandem::hdl
