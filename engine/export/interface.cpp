#include "engine/export/interface.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "model/system/replay.hpp"

namespace tandem::exporting {
namespace {

constexpr int interface_format = 1;

std::vector<std::string> role_names() {
  return {"time", "stop", "parameter", "input", "output"};
}

/// The participants whose outputs may change in the instant in which this input does.
std::set<ParticipantId> reached_from(const Wiring& wiring, PortRef input) {
  std::set<ParticipantId> reached;
  for (std::vector<PortRef> open{input}; !open.empty();) {
    const PortRef next = open.back();
    open.pop_back();
    const bool passes = wiring[next.participant].description.domain == Domain::discrete ||
                        wiring.input(next).feeds_through;
    if (passes && reached.insert(next.participant).second) {
      for (const Link& link : wiring.links) {
        if (link.from.participant == next.participant) {
          open.push_back(link.to);
        }
      }
    }
  }
  return reached;
}

void add_parameters(const Component& component, const Description& description,
                    std::vector<Variable>& variables) {
  const Setting* table = component.settings.find("parameters");
  if (table == nullptr || !table->is_table()) {
    return;
  }
  for (const Setting& entry : table->entries()) {
    const bool is_port =
        find_port(description.inputs, entry.key()) || find_port(description.outputs, entry.key());
    if ((entry.is_number() || entry.is_bool()) && !is_port) {
      variables.push_back({component.name + "." + entry.key(), Role::parameter,
                           entry.is_bool() ? PortType::boolean : PortType::real, entry.as_number(),
                           component.name + ".parameters." + entry.key()});
    }
  }
}

/// An FMU's initial equations read its inputs before a caller can drive them.
std::string key_of_input(const Component& component, const Port& port) {
  return component.kind == "fmu" ? component.name + ".inputs." + port.name : "";
}

std::string toml_list(const std::vector<std::string>& texts) {
  std::vector<std::string> quoted;
  std::ranges::transform(texts, std::back_inserter(quoted), toml_string);
  return fmt::format("[{}]", fmt::join(quoted, ", "));
}

std::vector<std::string> strings_at(const Setting& table, std::string_view key) {
  std::vector<std::string> texts;
  std::ranges::transform(table.items_at(key), std::back_inserter(texts), &Setting::as_string);
  return texts;
}

}  // namespace

std::vector<Variable> variables_of(const Plan& plan) {
  const Wiring& wiring = plan.wiring;
  std::vector<Variable> variables{
      {.name = "time", .role = Role::time, .type = PortType::continuous, .unit = "s"},
      {.name = "stop",
       .role = Role::stop,
       .start = plan.system.time_base.seconds(plan.system.stop),
       .unit = "s"}};
  std::set<PortRef> connected;
  for (const Link& link : wiring.links) {
    connected.insert(link.to);
  }
  std::map<ParticipantId, std::vector<std::size_t>> dependencies;
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Component& component = plan.system.components[i];
    const Description& description = wiring.participants[i].description;
    add_parameters(component, description, variables);
    for (PortRef input{ParticipantId(i)}; input.port < description.inputs.size(); ++input.port) {
      if (const Port& port = wiring.input(input); !port.hidden && !connected.contains(input)) {
        for (const ParticipantId participant : reached_from(wiring, input)) {
          dependencies[participant].push_back(variables.size());
        }
        variables.push_back({wiring.input_name(input), Role::input, port.type, port.initial,
                             key_of_input(component, port), port.unit});
      }
    }
  }
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Description& description = wiring.participants[i].description;
    for (PortRef output{ParticipantId(i)}; output.port < description.outputs.size();
         ++output.port) {
      if (const Port& port = wiring.output(output); !port.hidden) {
        variables.push_back({.name = wiring.output_name(output),
                             .type = port.type,
                             .unit = port.unit,
                             .depends_on = dependencies[output.participant]});
      }
    }
  }
  std::set<std::string> names;
  for (const Variable& variable : variables) {
    if (!names.insert(variable.name).second) {
      throw InputError({plan.system.file},
                       in_quotes(variable.name) +
                           " is both an input and an output, which an FMU cannot have; rename one");
    }
  }
  return variables;
}

std::string to_text(const Interface& interface) {
  std::string text = fmt::format(
      "format = {}\nfmi = {}\ntoken = {}\nsystem = {}\nset = {}\nprograms = {}\nvariables = [\n",
      interface_format, interface.version, toml_string(interface.token),
      toml_string(interface.system), toml_list(interface.overrides), toml_list(interface.programs));
  for (const Variable& variable : interface.variables) {
    text += fmt::format("  {{ name = {}, role = \"{}\", type = \"{}\", start = {}, key = {} }},\n",
                        toml_string(variable.name), role_names()[static_cast<int>(variable.role)],
                        to_string(variable.type), variable.start, toml_string(variable.key));
  }
  return text + "]\n";
}

Interface read_interface(const std::filesystem::path& resources) {
  const Setting root = Setting::load(resources / interface_file);
  if (root.at("format").as_integer() != interface_format) {
    root.at("format").fail("a later release of Tandem exported this FMU; install that");
  }
  Interface interface {
    static_cast<int>(root.at("fmi").as_integer()), root.at("token").as_string(),
        root.at("system").as_string(), strings_at(root, "set"), strings_at(root, "programs")
  };
  for (const Setting& entry : root.items_at("variables")) {
    interface.variables.push_back(
        {entry.at("name").as_string(), static_cast<Role>(entry.at("role").as_choice(role_names())),
         static_cast<PortType>(
             entry.at("type").as_choice({"event", "bool", "int", "real", "continuous"})),
         entry.at("start").as_number(), entry.at("key").as_string()});
  }
  return interface;
}

}  // namespace tandem::exporting
