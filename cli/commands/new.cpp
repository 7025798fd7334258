#include <fmt/core.h>

#include <map>
#include <memory>

#include "base/replace_file.hpp"
#include "cli/command.hpp"
#include "embedded/devs_system.hpp"
#include "embedded/python_controller.hpp"
#include "embedded/python_system.hpp"
#include "embedded/systemc_relay.hpp"
#include "embedded/systemc_system.hpp"
#include "model/system/setting.hpp"

namespace tandem {
namespace {

struct NewOptions {
  std::string folder;
  std::string from = "devs";
};

ExitStatus start_project(const NewOptions& options) {
  using Files = std::map<std::string, std::string_view>;
  const std::vector<Files> starts{
      {{"system.toml", embedded::devs_system}},
      {{"system.toml", embedded::systemc_system}, {"relay.h", embedded::systemc_relay}},
      {{"system.toml", embedded::python_system}, {"controller.py", embedded::python_controller}}};
  const Files& files =
      starts[Setting("", options.from, {"--from"}).as_choice({"devs", "systemc", "python"})];
  const std::filesystem::path folder = options.folder;
  std::error_code error;
  for (const auto& [name, text] : files) {
    if (std::filesystem::exists(std::filesystem::symlink_status(folder / name, error))) {
      throw InputError({folder / name}, "it exists already; choose another folder");
    }
  }
  std::filesystem::create_directories(folder, error);
  if (error) {
    throw InputError({folder}, "cannot make the folder: " + error.message());
  }
  for (const auto& [name, text] : files) {
    replace_file(folder / name, text);
    fmt::print(stderr, "Wrote {}\n", (folder / name).string());
  }
  fmt::print(stderr, "Simulate it with `tandem run` on that folder.\n");
  return ExitStatus::success;
}

}  // namespace

Command new_command() {
  const auto options = std::make_shared<NewOptions>();
  return {"new",
          "Starts a project: a thermostat to make your own",
          "tandem new demo --from systemc",
          {{"DIR", "PATH", "The folder to make; no file is overwritten", &options->folder, true},
           {"--from", "devs|systemc|python", "What the controller is written in (default: devs)",
            &options->from}},
          [options] { return start_project(*options); }};
}

}  // namespace tandem
