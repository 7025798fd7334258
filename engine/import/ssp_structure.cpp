#include "engine/import/ssp_structure.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "model/system/system.hpp"

namespace tandem::ssp {
namespace {

constexpr int max_system_depth = 100;

enum class Flow { unknown, gives, takes };

/// As seen from outside its element.
Flow flow_of(const Connector& connector) {
  if (connector.variable != nullptr) {
    using enum fmi::Causality;
    const fmi::Causality causality = connector.variable->causality;
    return causality == input || causality == parameter || causality == structural ? Flow::takes
                                                                                   : Flow::gives;
  }
  if (fmi::among(connector.kind, {"input", "parameter", "structuralParameter"})) {
    return Flow::takes;
  }
  return fmi::among(connector.kind, {"inout", "unspecified"}) ? Flow::unknown : Flow::gives;
}

std::string full_name(const Connector& connector) {
  const std::string& element = connector.owner->name;
  return in_quotes(element.empty() ? connector.name : element + "." + connector.name);
}

class StructureReader {
 public:
  explicit StructureReader(Files& files) : files_(files) {}

  Structure read(const File& file) {
    const Document& document = open_description(file);
    const Node system = top_system(document);
    read_system(document, system, structure_.elements.emplace_back(), 0);
    const Node experiment = child_named(document.root(), "DefaultExperiment");
    structure_.experiment = document.place(experiment ? experiment : system);
    structure_.start = document.number(experiment, "startTime", 0);
    if (experiment.attribute("stopTime")) {
      structure_.stop = document.number(experiment, "stopTime", 0);
    }
    read_step(document, experiment);
    return std::move(structure_);
  }

 private:
  const Document& open_description(const File& file) {
    const bool packed = lower_case(file.path.extension().string()) == ".ssp";
    const std::string name = file.fragment.empty() ? "SystemStructure.ssd" : file.fragment;
    return files_.open(packed ? files_.inside(file, name) : file, "SystemStructureDescription");
  }

  static Node top_system(const Document& document) {
    const Node system = child_named(document.root(), "System");
    if (!system) {
      document.fail(document.root(), "the description has no System");
    }
    return system;
  }

  /// SSP itself has no step. These are the annotations of OMSimulator and of the Open Simulation
  /// Platform; of several, the shortest counts.
  void read_step(const Document& document, Node node) {
    const Node master = child_named(node, "Annotations").find_node([](Node inner) {
      return fmi::among(local_name(inner), {"FixedStepMaster", "FixedStepAlgorithm"});
    });
    const double step =
        document.number(master, "stepSize", document.number(master, "baseStepSize", 0));
    if (step > 0 && (structure_.step == 0 || step < structure_.step)) {
      structure_.step = step;
    }
  }

  void read_system(const Document& document, Node node, Element& system, int depth) {
    if (depth > max_system_depth) {
      document.fail(node, "systems are nested deeper than " + limit_text(max_system_depth) +
                              ", or one includes itself");
    }
    system.where = document.place(node);
    read_connectors(document, node, system);
    for (const Node child : child_named(node, "Elements").children()) {
      if (child.type() == pugi::node_element) {
        read_element(document, child, system, depth + 1);
      }
    }
    for (const Node connection : children_named(child_named(node, "Connections"), "Connection")) {
      connect(document, connection, system);
    }
    read_step(document, node);
    bind(document, node, system, nullptr);
  }

  void read_element(const Document& document, Node node, Element& system, int depth) {
    const std::string name = document.required(node, "name");
    Element& element = structure_.elements.emplace_back();
    element.name = system.name.empty() ? name : system.name + "." + name;
    element.where = document.place(node);
    elements_.spend(1, element.where);
    text_.spend(element.name.size(), element.where);
    if (!system.parts.emplace(name, &element).second) {
      document.fail(node, "two elements are named " + in_quotes(name));
    }
    if (local_name(node) == "System") {
      read_system(document, node, element, depth);
    } else if (local_name(node) == "Component") {
      read_component(document, node, element, depth);
    } else {
      document.fail(node, fmt::format("{} is a {}, which is not supported; connect directly",
                                      in_quotes(name), in_quotes(local_name(node))));
    }
  }

  void read_component(const Document& document, Node node, Element& element, int depth) {
    if (!node.attribute("source")) {
      document.fail(node, "the component " + in_quotes(element.name) + " has no source to run");
    }
    const std::string_view type =
        node.attribute("type").as_string("application/x-fmu-sharedlibrary");
    File file = files_.resolve(document, node);
    element.file = file;
    if (fmi::among(type, {"application/x-ssp-definition", "application/x-ssp-package"})) {
      const Document& other = open_description(file);
      const bool by_id = type.ends_with("definition") && !file.fragment.empty();
      const Node system = !by_id ? top_system(other) : other.root().find_node([&](Node inner) {
        return local_name(inner) == "System" && inner.attribute("id").value() == file.fragment;
      });
      if (!system) {
        document.fail(node, "there is no system with the id " + in_quotes(file.fragment));
      }
      read_system(other, system, element, depth);
      file = other.file;
    } else if (type == "application/x-fmu-sharedlibrary") {
      element.kind = Element::Kind::fmu;
      element.model = &files_.describe(file);
      element.mode = mode_of(document, node);
      read_connectors(document, node, element);
    } else if (fmi::among(type, {"text/csv", "application/table"}) &&
               lower_case(file.path.extension().string()) == ".csv") {
      element.kind = Element::Kind::table;
      read_connectors(document, node, element);
    } else {
      document.fail(node, fmt::format("the component {} is not supported: {} is of the type {}",
                                      in_quotes(element.name),
                                      in_quotes(file.path.filename().string()), in_quotes(type)));
    }
    bind(document, node, element, &file);
  }

  static std::string mode_of(const Document& document, Node node) {
    const std::string_view asked = node.attribute("implementation").as_string("any");
    if (!fmi::among(asked, {"any", "ModelExchange", "CoSimulation"})) {
      document.fail(node, "the implementation " + in_quotes(asked) + " is not supported");
    }
    return asked == "any" ? "" : asked == "CoSimulation" ? "co_simulation" : "model_exchange";
  }

  /// An FMU's variable needs no declaration. Null if there is none of this name.
  static Connector* find_connector(Element& element, const std::string& name) {
    const fmi::Variable* variable = element.model != nullptr ? element.model->find(name) : nullptr;
    if (variable != nullptr) {
      const Connector fresh{.owner = &element,
                            .name = variable->name,
                            .unit = {variable->unit_name, variable->unit},
                            .variable = variable};
      return &element.connectors.emplace(variable->name, fresh).first->second;
    }
    const auto found = element.connectors.find(name);
    return found == element.connectors.end() ? nullptr : &found->second;
  }

  void read_connectors(const Document& document, Node node, Element& element) {
    for (const Node declared : children_named(child_named(node, "Connectors"), "Connector")) {
      items_.spend(1, element.where);
      const std::string name = document.required(declared, "name");
      if (element.kind != Element::Kind::fmu) {
        element.connectors[name] = {&element, name, document.required(declared, "kind")};
      }
      Connector* connector = find_connector(element, name);
      const Unit unit = files_.unit_of(document, declared.find_child([](Node typed) {
        return !typed.attribute("unit").empty();
      }));
      if (connector != nullptr && !unit.name.empty() && unit.name != connector->unit.name) {
        connector->unit = unit;
      }
    }
  }

  /// One end of a connection, and which way values pass it within `system`.
  static std::pair<Connector*, Flow> end_of(const Document& document, Node node, Element& system,
                                            const std::string& side) {
    if (node.attribute((side + "Indices").c_str())) {
      document.fail(node, side + "Indices is not supported; connect whole arrays");
    }
    const std::string part = node.attribute((side + "Element").c_str()).value();
    if (!part.empty() && !system.parts.contains(part)) {
      document.fail(
          node, "there is no element " + in_quotes(part) + suggestion(part, keys_of(system.parts)));
    }
    Element& element = part.empty() ? system : *system.parts[part];
    const std::string name = document.required(node, (side + "Connector").c_str());
    Connector* connector = find_connector(element, name);
    if (connector == nullptr) {
      document.fail(
          node,
          fmt::format("{} has no connector {}{}", part.empty() ? "the system" : in_quotes(part),
                      in_quotes(name),
                      suggestion(name, element.model != nullptr ? keys_of(element.model->by_name)
                                                                : keys_of(element.connectors))));
    }
    const Flow flow = flow_of(*connector);
    const bool reversed = part.empty() && flow != Flow::unknown;
    return {connector, !reversed ? flow : flow == Flow::gives ? Flow::takes : Flow::gives};
  }

  template <typename Map>
  static std::vector<std::string> keys_of(const Map& map) {
    std::vector<std::string> keys;
    keys.reserve(map.size());
    for (const auto& [key, value] : map) {
      keys.push_back(key);
    }
    return keys;
  }

  /// "start" and "end" say nothing of the direction.
  void connect(const Document& document, Node node, Element& system) {
    items_.spend(1, system.where);
    auto [from, start_flow] = end_of(document, node, system, "start");
    auto [to, end_flow] = end_of(document, node, system, "end");
    if (start_flow == end_flow && start_flow != Flow::unknown) {
      document.fail(node, fmt::format("{} and {} both {} a value", full_name(*from), full_name(*to),
                                      start_flow == Flow::gives ? "give" : "take"));
    }
    if (start_flow == Flow::takes || end_flow == Flow::gives) {
      std::swap(from, to);
    }
    for (const char* table : {"IntegerMappingTransformation", "EnumerationMappingTransformation"}) {
      if (child_named(node, table)) {
        document.fail(node, fmt::format("an {} on a connection is not supported", table));
      }
    }
    if (to->source != nullptr) {
      document.fail(node, fmt::format("{} has two sources, {} and {}", full_name(*to),
                                      full_name(*to->source), full_name(*from)));
    }
    to->source = from;
    to->transformation = read_transformation(document, node);
    to->connection = document.place(node);
  }

  /// After the bindings within the element, since the outer and the later ones take precedence.
  void bind(const Document& document, Node node, Element& element, const File* source) {
    ++elements_bound_;
    for (const Node binding :
         children_named(child_named(node, "ParameterBindings"), "ParameterBinding")) {
      std::vector<std::string> ignored;
      for (const Parameter& parameter : read_binding(files_, document, binding, source)) {
        if (!assign(element, parameter.name, parameter)) {
          items_.spend(parameter.size(), parameter.where);
          ignored.push_back(parameter.name);
        }
      }
      files_.warn(document.place(binding),
                  "these parameters match no variable that can be set, and are not applied",
                  ignored);
    }
  }

  /// Names may hold dots themselves, so one name can stand for several variables.
  bool assign(Element& element, const std::string& name, const Parameter& parameter) {
    bool found = false;
    Connector* connector = find_connector(element, name);
    if (connector != nullptr &&
        (connector->variable != nullptr ? connector->variable->settable
                                        : element.kind == Element::Kind::system)) {
      items_.spend(parameter.size(), parameter.where);
      connector->value = parameter;
      connector->bound_by = elements_bound_;
      found = true;
    }
    for (std::size_t dot = name.find('.'); dot != std::string::npos;
         dot = name.find('.', dot + 1)) {
      text_.spend(dot, parameter.where);
      if (const auto part = element.parts.find(name.substr(0, dot)); part != element.parts.end()) {
        found |= assign(*part->second, name.substr(dot + 1), parameter);
      }
    }
    return found;
  }

  Files& files_;
  Structure structure_;
  std::size_t elements_bound_ = 0;
  Allowance elements_{"the system has", 2 * max_components, "components and subsystems"};
  Allowance items_{"the system has", 1'000'000, "connectors, connections and parameter values"};
  Allowance text_{"the hierarchical names have", 100'000'000, "characters"};
};

}  // namespace

Structure read_structure(Files& files, const File& file) {
  return StructureReader(files).read(file);
}

}  // namespace tandem::ssp
