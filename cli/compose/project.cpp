#include "cli/compose/project.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>

#include "bus/transport/keys.hpp"
#include "continuous/fmu/setup.hpp"
#include "model/system/replay.hpp"
#include "sdk/process/program.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;
using ServiceWords = std::vector<std::string>;

constexpr int bus_port = 7400;
constexpr int feed_port = 7401;
/// It covers pulling an image and compiling a module.
constexpr const char* container_join_timeout = "10 min";
constexpr std::uintmax_t max_swarm_config_bytes = 500'000;

struct Service {
  std::string name;
  std::string principal;
  std::string image;
  ServiceWords command;
  ServiceWords environment;
  std::string folder;  ///< where it starts; empty if it needs no model
  bool compiles = false;
};

/// Compose reads "$" as the start of a variable, also within quotes.
std::string yaml_string(std::string_view text) {
  std::string quoted;
  for (const char c : toml_string(text)) {
    quoted.append(c == '$' ? 2 : 1, c);
  }
  return quoted;
}

std::string yaml_list(const ServiceWords& words) {
  std::string text;
  for (const std::string& word : words) {
    text += (text.empty() ? "" : ", ") + yaml_string(word);
  }
  return "[" + text + "]";
}

/// A service's name is also a host name, and so has no case.
std::string free_service_name(const System& system, const std::string& wanted) {
  const bool taken = std::ranges::any_of(system.components, [&](const Component& component) {
    return ::strcasecmp(component.name.c_str(), wanted.c_str()) == 0;
  });
  return taken ? "tandem-" + wanted : wanted;
}

/// A program that is not plainly Python gets the image that has the most.
const char* program_variant(const Component& component) {
  const fs::path program = read_process_command(component.settings.at("command")).front();
  const bool is_python =
      program.filename().string().starts_with("python") || program.extension() == ".py";
  return is_python ? ":python" : ":toolchain";
}

class ProjectWriter {
 public:
  ProjectWriter(const System& system, const ModelFiles& model, const Deployment& deployment,
                Orchestrator orchestrator)
      : system_(system),
        model_(model),
        deployment_(deployment),
        swarm_(orchestrator == Orchestrator::swarm),
        bus_(bus_service_name(system)),
        file_(fs::path("/model") / model.system),
        model_in_configs_(swarm_ && std::ranges::all_of(model.files, [&](const fs::path& file) {
                            const std::uintmax_t bytes = fs::file_size(model.root / file);
                            return bytes > 0 && bytes <= max_swarm_config_bytes;
                          })) {
    services_.push_back(bus_service());
    for (const Component& component : system.components) {
      services_.push_back(component_service(component));
    }
    services_.push_back(monitor_service());
  }

  std::string text() {
    line(0, std::string(compose_signature) + " To run it:");
    line(0, swarm_ ? "#   docker stack deploy -c stack.yaml NAME"
                   : "#   docker compose up --exit-code-from " + bus_);
    if (swarm_) {
      line(0, "version: \"3.8\"");
    }
    line(0, "services:");
    for (const Service& service : services_) {
      write_service(service);
    }
    write_resources();
    return text_;
  }

 private:
  std::string bus_address(int port) const { return fmt::format("tcp://{}:{}", bus_, port); }

  Service bus_service() const {
    ServiceWords command{"tandem", "bus", file_, "--out", "/results", "--await-monitor"};
    command.insert(command.end(), {"--listen", fmt::format("tcp://*:{}", bus_port), "--publish",
                                   fmt::format("tcp://*:{}", feed_port), "--join-timeout",
                                   container_join_timeout});
    command.insert(command.end(), deployment_.bus_flags.begin(), deployment_.bus_flags.end());
    // The bus reads every component's ports, and it takes a compiler to read those of Verilog.
    const bool reads_verilog =
        std::ranges::count(system_.components, "verilog", &Component::kind) > 0;
    const char* const variant = reads_verilog ? ":toolchain" : ":runtime";
    return {bus_, bus_principal, deployment_.image + variant, command, {}, file_.parent_path()};
  }

  Service monitor_service() const {
    ServiceWords command{"tandem",         "monitor",
                         "--connect",      bus_address(feed_port),
                         "--join-timeout", container_join_timeout};
    command.insert(command.end(), deployment_.watch_flags.begin(), deployment_.watch_flags.end());
    return {free_service_name(system_, "monitor"), monitor_principal,
            deployment_.image + ":runtime", command};
  }

  Service component_service(const Component& component) const {
    const bool compiles = component.kind == "systemc" || component.kind == "verilog" ||
                          component.kind == "vhdl" ||
                          (component.kind == "fmu" && fmi::is_compiled(component, system_));
    const bool is_program = component.kind == "process";
    const char* const variant = compiles     ? ":toolchain"
                                : is_program ? program_variant(component)
                                             : ":runtime";
    Service service{component.name,
                    component.name,
                    deployment_.image + variant,
                    {"tandem", "join", file_, component.name, "--bus", bus_address(bus_port),
                     "--join-timeout", container_join_timeout},
                    {},
                    file_.parent_path(),
                    compiles};
    const Setting* const image = component.general.find("image");
    if (image == nullptr) {
      return service;
    }
    service.image = image->as_string();
    if (service.image.empty() || service.image.find_first_of(" \t\n") != std::string::npos) {
      image->fail(in_quotes(service.image) + " is not the name of an image");
    }
    if (is_program) {  // such an image need not have the tandem command
      const Setting& command = component.settings.at("command");
      service.command = read_process_command(command);
      if (command.where().line > 0) {
        const fs::path written_in = fs::absolute(command.where().file).lexically_normal();
        service.folder = ("/model" / written_in.lexically_relative(model_.root)).parent_path();
      }
      service.environment = {"TANDEM_BUS=" + bus_address(bus_port),
                             "TANDEM_COMPONENT=" + component.name};
    }
    return service;
  }

  void line(int depth, const std::string& content) {
    text_.append(std::size_t{2} * depth, ' ').append(content).push_back('\n');
  }

  /// A service has one container, so its name can lead straight there, past Swarm's load balancer.
  /// Only a published port needs that.
  std::string deploy_entry(const Service& service) const {
    const bool balanced = service.principal == bus_principal && !deployment_.published.empty();
    return fmt::format("deploy: {{endpoint_mode: {}, restart_policy: {{condition: none}}}}",
                       balanced ? "vip" : "dnsrr");
  }

  void write_service(const Service& service) {
    ServiceWords environment = service.environment;
    environment.push_back(std::string(keys_variable) + "=/run/secrets");
    line(1, yaml_string(service.name) + ":");
    line(2, "image: " + yaml_string(service.image));
    line(2, "entrypoint: " + yaml_list(service.command));
    line(2, "environment: " + yaml_list(environment));
    line(2, "secrets: " + yaml_list({service.principal + ".key"}));
    line(2, "init: true");
    line(2, "cap_drop: [ALL]");
    line(2, swarm_ ? deploy_entry(service)
                   : fmt::format("user: \"${{TANDEM_USER:-{}}}\"", deployment_.user));
    if (!service.folder.empty()) {
      line(2, "working_dir: " + yaml_string(service.folder));
      write_mounts(service);
    }
    if (service.principal == bus_principal) {
      write_bus_extras();
    }
  }

  void write_mounts(const Service& service) {
    ServiceWords volumes;
    if (model_in_configs_) {
      line(2, "configs:");
      for (int number = 0; const fs::path& file : model_.files) {
        line(3, fmt::format("- {{source: model-{}, target: {}, mode: 0555}}", ++number,
                            yaml_string(("/model" / file).string())));
      }
    } else {
      volumes.emplace_back(swarm_
                               ? "${TANDEM_MODEL:?name the copy of model/ on the nodes}:/model:ro"
                               : "./model:/model:ro");
    }
    if (service.principal == bus_principal) {
      volumes.emplace_back(swarm_ ? "results:/results" : "./results:/results");
    }
    if (service.compiles) {
      volumes.push_back(fmt::format("cache-{}:/var/cache/tandem", service.name));
    }
    if (!volumes.empty()) {
      line(2, "volumes:");
    }
    for (const std::string& volume : volumes) {
      line(3, "- " + toml_string(volume));
    }
  }

  void write_bus_extras() {
    if (!swarm_) {
      // Compose then stops the bus first, which ends the others in order.
      line(2, "depends_on:");
      for (const Service& other : services_) {
        if (other.principal != bus_principal) {
          line(3, "- " + yaml_string(other.name));
        }
      }
    }
    if (const std::string& at = deployment_.published; !at.empty()) {
      // Swarm cannot publish on one address of a node.
      const std::string outside = swarm_ ? at.substr(at.rfind(':') + 1) : at;
      line(2, "ports: " + yaml_list({fmt::format("{}:{}", outside, feed_port)}));
    }
  }

  void write_resources() {
    if (deployment_.published.empty()) {
      line(0, "networks:");
      line(1, "default: {internal: true}");
    }
    line(0, "secrets:");
    std::string volumes = swarm_ ? "results: {}" : "";
    for (const Service& service : services_) {
      line(1, fmt::format("{0}.key: {{file: ./keys/{0}.key}}", service.principal));
      if (service.compiles) {
        volumes += fmt::format("{}cache-{}: {{}}", volumes.empty() ? "" : ", ", service.name);
      }
    }
    if (!volumes.empty()) {
      line(0, "volumes: {" + volumes + "}");
    }
    if (model_in_configs_) {
      line(0, "configs:");
      for (int number = 0; const fs::path& file : model_.files) {
        line(1, fmt::format("model-{}: {{file: {}}}", ++number,
                            yaml_string(("./model" / file).string())));
      }
    }
  }

  const System& system_;
  const ModelFiles& model_;
  const Deployment& deployment_;
  bool swarm_;
  std::string bus_;
  fs::path file_;  ///< the system file, as the containers see it
  bool model_in_configs_;
  std::vector<Service> services_;
  std::string text_;
};

}  // namespace

std::string bus_service_name(const System& system) {
  return free_service_name(system, "bus");
}

std::string project_text(const System& system, const ModelFiles& model,
                         const Deployment& deployment, Orchestrator orchestrator) {
  return ProjectWriter(system, model, deployment, orchestrator).text();
}

}  // namespace tandem
