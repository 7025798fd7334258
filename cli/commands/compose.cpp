#include <arpa/inet.h>
#include <fmt/core.h>
#include <unistd.h>

#include <charconv>
#include <cstdio>
#include <memory>

#include "base/output_file.hpp"
#include "bus/transport/keys.hpp"
#include "cli/compose/project.hpp"
#include "cli/run/foreign_system.hpp"
#include "engine/plan.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;

struct ComposeOptions {
  RunOptions run;
  std::string image = "tandem";
  std::string publish;
  bool keep_going = false;
};

std::string published_address(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const std::string host = colon == std::string::npos ? "127.0.0.1" : text.substr(0, colon);
  const std::string digits = text.substr(colon + 1);
  std::uint16_t port = 0;
  in_addr number{};
  const char* const last = digits.data() + digits.size();
  if (std::from_chars(digits.data(), last, port).ptr != last || port == 0 ||
      ::inet_pton(AF_INET, host.c_str(), &number) != 1) {
    throw InputError({"--publish"}, in_quotes(text) + " is neither PORT nor IP:PORT");
  }
  return fmt::format("{}:{}", host, port);
}

Deployment deployment_of(const ComposeOptions& options) {
  const RunOptions& run = options.run;
  const std::string last_part = options.image.substr(options.image.rfind('/') + 1);
  if (last_part.empty() || last_part.find_first_of(":@ ") != std::string::npos) {
    throw InputError({"--image"}, in_quotes(options.image) + " is not an image's name with no tag");
  }
  read_timeout("--timeout", run.timeout);
  Deployment deployment{options.image,
                        fmt::format("{}:{}", ::getuid(), ::getgid()),
                        options.publish.empty() ? "" : published_address(options.publish),
                        {"--timeout", run.timeout},
                        {"--timeout", run.timeout}};
  for (const std::string& assignment : run.overrides()) {
    deployment.bus_flags.push_back("--set=" + assignment);
  }
  if (run.realtime_factor() > 0) {
    deployment.bus_flags.push_back("--realtime=" + run.realtime);
  }
  if (!options.keep_going) {
    deployment.bus_flags.emplace_back("--fail-fast");
  }
  return deployment;
}

void refuse_foreign_files(const fs::path& out) {
  if (out.empty()) {
    throw InputError("--out needs a folder");
  }
  for (const char* name : {"compose.yaml", "stack.yaml", "model"}) {
    if (fs::exists(fs::symlink_status(out / name)) && !is_compose_project(out)) {
      throw InputError({out / name},
                       "`tandem compose` did not write this, and keeps it; choose another --out");
    }
  }
}

void write_project_file(const fs::path& path, const std::string& text) {
  OutputFile file(path);
  file.truncate();
  file.append(text);
  file.flush();
}

void write_project(const ComposeOptions& options) {
  const Deployment deployment = deployment_of(options);
  const System system = load_system(options.run.system, options.run.overrides());
  make_run_plan(system);
  const fs::path out = options.run.out;
  refuse_foreign_files(out);
  const ModelFiles model = find_model_files(system, out);
  const std::string compose = project_text(system, model, deployment, Orchestrator::compose);
  const std::string stack = project_text(system, model, deployment, Orchestrator::swarm);
  fs::create_directories(out / "results");  // else Docker would make it, and for root
  write_project_file(out / "compose.yaml", compose);
  write_project_file(out / "stack.yaml", stack);
  copy_model_files(model, out / "model");
  write_keys(out / "keys", system.component_names());
  for (const std::string& warning : model.warnings) {
    fmt::print(stderr, "warning: {}\n", warning);
  }
  fmt::print(stderr,
             "Wrote the project to {}. With the images that docker/build-images makes, run this "
             "there:\n  docker compose up --exit-code-from {}\n",
             out.string(), bus_service_name(system));
}

}  // namespace

Command compose_command() {
  const auto options = std::make_shared<ComposeOptions>();
  Command command{
      "compose",
      "Writes a Docker Compose project with a container for each component",
      "tandem compose examples/thermostat -o deploy",
      {{"-o,--out", "DIR", "The folder for the project", &options->run.out, true},
       {"--image", "NAME", "Tandem's images are NAME:runtime and so on (default: tandem)",
        &options->image},
       {"--publish", "[IP:]PORT", "Offers the live trace on the host (default IP: 127.0.0.1)",
        &options->publish},
       {"--keep-going", "", "Runs on after a violated property", &options->keep_going}},
      [options] {
        try {
          const SystemSource source = translate_system(options->run);
          write_project(*options);
        } catch (const fs::filesystem_error& error) {
          throw InputError({error.path2().empty() ? error.path1() : error.path2()},
                           "cannot write the project: " + error.code().message());
        }
        return ExitStatus::success;
      }};
  for (const Option& option : options->run.declare()) {
    for (const char* shared : {"SYSTEM", "--set", "--stop", "--realtime{1}", "--timeout"}) {
      if (option.names == shared) {
        command.options.push_back(option);
      }
    }
  }
  return command;
}

}  // namespace tandem
