#include "engine/export/description.hpp"

#include <fmt/format.h>

#include <array>
#include <pugixml.hpp>
#include <set>
#include <sstream>

namespace tandem::exporting {
namespace {

using Node = pugi::xml_node;

template <typename Value>
void put(Node node, const char* name, const Value& value) {
  node.append_attribute(name) = fmt::format("{}", value).c_str();
}

/// An event output counts its firings. An event input fires when its value changes.
const char* type_name(const Variable& variable, int version) {
  if (variable.type == PortType::boolean) {
    return "Boolean";
  }
  if (variable.type == PortType::integer ||
      (variable.type == PortType::event && variable.role == Role::output)) {
    return version == 2 ? "Integer" : "Int64";
  }
  return version == 2 ? "Real" : "Float64";
}

void add_variable(Node list, const Variable& variable, std::size_t reference, int version) {
  constexpr std::array causalities{"independent", "parameter", "parameter", "input", "output"};
  const char* const type = type_name(variable, version);
  Node node = list.append_child(version == 2 ? "ScalarVariable" : type);
  const Node typed = version == 2 ? node.append_child(type) : node;
  const bool is_parameter = variable.role == Role::parameter || variable.role == Role::stop;
  const bool varies = variable.type == PortType::continuous ||
                      (variable.role == Role::input && variable.type == PortType::real);
  put(node, "name", variable.name);
  put(node, "valueReference", reference);
  put(node, "causality", causalities[static_cast<int>(variable.role)]);
  put(node, "variability", is_parameter ? "fixed" : varies ? "continuous" : "discrete");
  if (variable.role == Role::stop) {
    put(node, "description", "The length of the run, unless the importer's is longer");
  } else if (variable.type == PortType::event) {
    put(node, "description",
        variable.role == Role::output ? "How often the event has fired"
                                      : "The event fires with each new value");
  }
  if (is_parameter || variable.role == Role::input) {
    put(typed, "start",
        variable.type == PortType::boolean ? fmt::format("{}", variable.start != 0)
                                           : fmt::format("{}", variable.start));
  }
  if (!variable.unit.empty() && std::string_view(type) == (version == 2 ? "Real" : "Float64")) {
    put(typed, "unit", variable.unit);
  }
}

/// FMI 2.0 counts variables from 1, and FMI 3.0 names them by their value references.
void add_structure(Node structure, const std::vector<Variable>& variables, int version) {
  const std::size_t first = version == 2 ? 1 : 0;
  for (const bool initial : {false, true}) {
    Node list;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      if (variables[i].role != Role::output) {
        continue;
      }
      if (!list) {
        list = version == 2 ? structure.append_child(initial ? "InitialUnknowns" : "Outputs")
                            : structure;
      }
      const Node unknown = list.append_child(version == 2 ? "Unknown"
                                             : initial    ? "InitialUnknown"
                                                          : "Output");
      put(unknown, version == 2 ? "index" : "valueReference", first + i);
      std::vector<std::size_t> knowns = variables[i].depends_on;
      for (std::size_t& known : knowns) {
        known += first;
      }
      if (!initial) {
        put(unknown, "dependencies", fmt::format("{}", fmt::join(knowns, " ")));
      }
    }
  }
}

}  // namespace

std::string model_description(const Interface& interface, const System& system,
                              const std::string& identifier) {
  const int version = interface.version;
  pugi::xml_document document;
  const Node declaration = document.append_child(pugi::node_declaration);
  put(declaration, "version", "1.0");
  put(declaration, "encoding", "UTF-8");
  Node root = document.append_child("fmiModelDescription");
  put(root, "fmiVersion", version == 2 ? "2.0" : "3.0");
  put(root, "modelName", identifier);
  put(root, version == 2 ? "guid" : "instantiationToken", interface.token);
  put(root, "description", "A Tandem system. It needs Tandem installed where it runs.");
  put(root, "generationTool", "Tandem " TANDEM_VERSION);
  const Node abilities = root.append_child("CoSimulation");
  put(abilities, "modelIdentifier", identifier);
  put(abilities, "needsExecutionTool", true);
  put(abilities, "canHandleVariableCommunicationStepSize", true);
  put(abilities, version == 2 ? "canNotUseMemoryManagementFunctions" : "mightReturnEarlyFromDoStep",
      true);
  Node units = root.append_child("UnitDefinitions");
  std::set<std::string> defined{""};
  for (const Variable& variable : interface.variables) {
    if (defined.insert(variable.unit).second) {
      put(units.append_child("Unit"), "name", variable.unit);
    }
  }
  Node categories = root.append_child("LogCategories");
  for (const char* category : {"logStatusWarning", "logStatusError"}) {
    put(categories.append_child("Category"), "name", category);
  }
  const Node experiment = root.append_child("DefaultExperiment");
  put(experiment, "startTime", 0);
  put(experiment, "stopTime", system.time_base.seconds(system.stop));
  put(experiment, "stepSize", system.output_step.seconds());
  const Node list = root.append_child("ModelVariables");
  for (std::size_t i = 0; i < interface.variables.size(); ++i) {
    add_variable(list, interface.variables[i], i, version);
  }
  add_structure(root.append_child("ModelStructure"), interface.variables, version);
  std::ostringstream text;
  document.save(text, "  ");
  return std::move(text).str();
}

}  // namespace tandem::exporting
