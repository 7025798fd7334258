#include "continuous/fmu/model_description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

#include "continuous/fmu/unit_definitions.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::fmi {
namespace {

constexpr std::size_t max_variables = 1'000'000;
constexpr std::size_t max_start_values = 10'000'000;

class DescriptionReader : XmlFile {
 public:
  using XmlFile::XmlFile;

  ModelDescription read() {
    const Node root = XmlFile::root();
    const std::string_view version = required(root, "fmiVersion");
    if (!among(version.substr(0, 2), {"1.", "2.", "3."})) {
      fail(root, "FMI version " + in_quotes(version) + " is not supported; export as 2.0 or 3.0");
    }
    model_.version = version[0] - '0';
    model_.name = root.attribute("modelName").value();
    model_.tool = root.attribute("generationTool").value();
    model_.token = required(root, old() ? "guid" : "instantiationToken");
    model_.model_exchange = read_capabilities(root.child("ModelExchange"));
    model_.co_simulation =
        model_.version == 1 ? read_fmi1_slave(root) : read_capabilities(root.child("CoSimulation"));
    read_experiment(root.child("DefaultExperiment"));
    model_.indicator_count = whole(root, "numberOfEventIndicators");
    for (const Node type : root.child("TypeDefinitions").children()) {
      read_type(type);
    }
    const auto variables = root.child("ModelVariables").children();
    const std::size_t count = std::count_if(variables.begin(), variables.end(), [](Node node) {
      return node.type() == pugi::node_element;
    });
    Allowance("the FMU has", max_variables, "variables").spend(count, {file_});
    model_.variables.reserve(count);
    for (const Node variable : variables) {
      if (variable.type() == pugi::node_element) {
        read_variable(variable);
      }
    }
    if (model_.version == 1) {
      read_fmi1_structure(root.child("ModelVariables"));
    } else {
      read_structure(root.child("ModelStructure"));
    }
    return std::move(model_);
  }

 private:
  bool old() const { return model_.version <= 2; }

  void read_experiment(Node node) {
    model_.default_start = number(node, "startTime", 0);
    model_.default_step = number(node, "stepSize", 0);
    model_.default_tolerance = number(node, "tolerance", 0);
    if (node.attribute("stopTime")) {
      model_.default_stop = number(node, "stopTime", 0);
    }
  }

  /// Inputs are held: a common exporter of FMI 1.0 claims to interpolate them, and then fails.
  Capabilities read_fmi1_slave(Node root) const {
    const Node can = root.child("Implementation").find_node([](Node node) {
      return local_name(node) == "Capabilities";
    });
    if (!root.child("Implementation")) {
      fail(root,
           "FMI 1.0 model exchange is not supported; export for co-simulation, or as FMI "
           "2.0 or 3.0");
    }
    return {.identifier = required(root, "modelIdentifier"),
            .varies_step = number(can, "canHandleVariableCommunicationStepSize", 0) != 0};
  }

  std::optional<Capabilities> read_capabilities(Node node) const {
    if (!node) {
      return std::nullopt;
    }
    const auto flag = [&](const char* name) { return number(node, name, 0) != 0; };
    std::vector<std::string> sources;
    for (const Node file : node.child("SourceFiles").children("File")) {
      sources.emplace_back(required(file, "name"));
    }
    return Capabilities{
        .identifier = required(node, "modelIdentifier"),
        .once_per_process = flag("canBeInstantiatedOnlyOncePerProcess"),
        .saves_state = flag(old() ? "canGetAndSetFMUstate" : "canGetAndSetFMUState"),
        .needs_completed_step = old() ? !flag("completedIntegratorStepNotNeeded")
                                      : flag("needsCompletedIntegratorStep"),
        .varies_step = flag("canHandleVariableCommunicationStepSize"),
        .interpolates_inputs = old() && flag("canInterpolateInputs"),
        .has_event_mode = !old() && flag("hasEventMode"),
        .internal_step = number(node, "fixedInternalStepSize", 0),
        .source_files = std::move(sources)};
  }

  /// The element that holds the attributes of a type or a variable.
  Node typed_part(Node node) const {
    if (!old()) {
      return node;
    }
    return node.find_child([](Node child) {
      const std::string_view name = child.name();  // FMI 1.0 declares a "RealType"
      return among(name.substr(0, name.rfind("Type")),
                   {"Real", "Integer", "Boolean", "String", "Enumeration"});
    });
  }

  void read_type(Node node) {
    const std::string name = node.attribute("name").value();
    types_[name] = typed_part(node);
    double position = 0;  // which is the value in FMI 1.0
    for (const Node item : types_[name].children("Item")) {
      model_.enumerations[name][required(item, "name")] = number(item, "value", ++position);
    }
  }

  Type type_of(Node node, Node typed) const {
    constexpr std::array<std::string_view, 14> names{
        "Float64", "Float32", "Int8",   "UInt8",   "Int16",  "UInt16", "Int32",
        "UInt32",  "Int64",   "UInt64", "Boolean", "String", "Binary", "Clock"};
    std::string_view name = typed.name();
    if (old()) {
      name = name == "Real" ? "Float64" : among(name, {"Integer", "Enumeration"}) ? "Int32" : name;
    }
    const auto found = std::ranges::find(names, name == "Enumeration" ? "Int64" : name);
    if (found == names.end()) {
      fail(node, "the variable " + in_quotes(required(node, "name")) + " has no known type");
    }
    return static_cast<Type>(found - names.begin());
  }

  static Causality causality_of(std::string_view word) {
    constexpr std::array<std::string_view, 5> names{"input", "output", "parameter",
                                                    "structuralParameter", "independent"};
    return static_cast<Causality>(std::ranges::find(names, word) - names.begin());
  }

  void read_variable(Node node) {
    const Node typed = typed_part(node);
    required(node, "valueReference");
    Variable variable{.name = required(node, "name"),
                      .reference = whole(node, "valueReference"),
                      .type = type_of(node, typed),
                      .causality = causality_of(node.attribute("causality").value()),
                      .clocked = !node.attribute("clocks").empty(),
                      .declared_type = typed.attribute("declaredType").value()};
    const std::string_view variability = node.attribute("variability").value();
    if (model_.version == 1 && variability == "parameter" &&
        variable.causality != Causality::output) {
      variable.causality = typed.attribute("start") ? Causality::parameter : Causality::other;
    }
    const bool parameter =
        variable.causality == Causality::parameter || variable.causality == Causality::structural ||
        std::string_view(node.attribute("causality").value()) == "calculatedParameter";
    variable.continuous =
        variable.is_real() && !parameter && among(variability, {"", "continuous"});
    variable.tunable = variable.causality == Causality::parameter && variability == "tunable";
    variable.settable =
        variability != "constant" && variable.type != Type::clock &&
        (variable.causality == Causality::input || typed.attribute("start") || node.child("Start"));
    if (variable.is_numeric()) {
      read_values(typed, variable);
    }
    for (const Node dimension : node.children("Dimension")) {
      variable.dimensions.push_back({number(dimension, "start", 0)});
      if (dimension.attribute("valueReference")) {
        variable.dimensions.back().variable = whole(dimension, "valueReference");
      }
    }
    // Some exporters give two inner variables one name, which need not keep the FMU from running.
    const Variable* namesake = model_.find(variable.name);
    if (namesake != nullptr && namesake->causality == Causality::other &&
        variable.causality == Causality::other) {
      variable.name += fmt::format(" #{}", model_.variables.size() + 1);
    }
    if (!model_.by_name.emplace(variable.name, model_.variables.size()).second) {
      fail(node, "two variables are named " + in_quotes(variable.name));
    }
    for (const Node alias : node.children("Alias")) {
      model_.by_name.emplace(required(alias, "name"), model_.variables.size());
    }
    model_.variables.push_back(std::move(variable));
  }

  void read_values(Node typed, Variable& variable) {
    const SourceLocation whole_file{file_};
    const Node declared = types_[variable.declared_type];
    const auto holder = [&](const char* name) { return typed.attribute(name) ? typed : declared; };
    for_each_number(typed, "start", [&](double value) {
      start_values_.spend(1, whole_file);
      variable.start.push_back(value);
    });
    variable.min = number(holder("min"), "min", variable.min);
    variable.max = number(holder("max"), "max", variable.max);
    variable.unit_name = holder("unit").attribute("unit").value();
    variable.unit = unit_definitions_.spell(
        variable.unit_name, number(holder("relativeQuantity"), "relativeQuantity", 0) != 0);
  }

  /// FMI 1.0 lists with each output the inputs that it depends on, and may give a variable the
  /// negated value of another.
  void read_fmi1_structure(Node list) {
    bool on_all = false;
    std::set<std::string> depended_on;
    std::set<Reference> used;
    for (const Variable& variable : model_.variables) {
      used.insert(variable.reference);
    }
    Reference spare = 0;
    auto next = model_.variables.begin();
    for (const Node node : list.children()) {
      if (node.type() != pugi::node_element) {
        continue;
      }
      Variable& variable = *next++;
      const Node dependencies = node.child("DirectDependency");
      on_all |= variable.causality == Causality::output && !dependencies;
      for (const Node name : dependencies.children("Name")) {
        depended_on.insert(name.text().get());
      }
      if (std::string_view(node.attribute("alias").value()) == "negatedAlias") {
        while (!used.insert(spare).second) {
          ++spare;
        }
        model_.negated[spare] = std::exchange(variable.reference, spare);
      }
    }
    for (Variable& variable : model_.variables) {
      variable.feeds_through = on_all || depended_on.contains(variable.name);
    }
  }

  void read_structure(Node structure) {
    const auto derivatives = structure.child("Derivatives").children("Unknown");
    model_.state_count = std::distance(derivatives.begin(), derivatives.end());
    // An output that lists no dependencies may depend on everything.
    bool on_all = false;
    const auto key_of = [this](std::size_t i) {
      return static_cast<double>(old() ? i + 1 : model_.variables[i].reference);
    };
    std::set<double> not_depended_on;
    for (std::size_t i = 0; i < model_.variables.size(); ++i) {
      not_depended_on.insert(key_of(i));
    }
    for (const Node output :
         old() ? structure.child("Outputs").children("Unknown") : structure.children("Output")) {
      on_all |= !output.attribute("dependencies");
      for_each_number(output, "dependencies", [&](double known) { not_depended_on.erase(known); });
    }
    for (std::size_t i = 0; i < model_.variables.size(); ++i) {
      Variable& variable = model_.variables[i];
      variable.feeds_through = on_all || variable.tunable || !not_depended_on.contains(key_of(i));
    }
  }

  Allowance start_values_{"the variables have", max_start_values, "start values"};
  Units units_;
  UnitDefinitions unit_definitions_{*this, root().child("UnitDefinitions"), units_};
  std::map<std::string, Node> types_;
  ModelDescription model_;
};

}  // namespace

const Variable* ModelDescription::find(const std::string& name) const {
  const auto found = by_name.find(name);
  return found == by_name.end() ? nullptr : &variables[found->second];
}

ModelDescription parse_model_description(std::string_view bytes, const std::string& file) {
  return DescriptionReader(bytes, file).read();
}

bool fits(Type type, double value) {
  if (type == Type::float64 || type == Type::float32) {
    return type == Type::float64 || !(std::abs(value) > std::numeric_limits<float>::max());
  }
  if (type == Type::boolean) {
    return value == 0 || value == 1;
  }
  const int rank = static_cast<int>(type) - static_cast<int>(Type::int8);
  const double span = std::ldexp(1.0, 8 << (rank / 2));
  const double lowest = rank % 2 == 0 ? -span / 2 : 0;
  // The largest 64-bit values round up to a power of two.
  return value == std::floor(value) && value >= lowest && value <= lowest + span - 1;
}

}  // namespace tandem::fmi
