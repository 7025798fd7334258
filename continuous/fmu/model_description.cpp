#include "continuous/fmu/model_description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <pugixml.hpp>
#include <set>

#include "base/text.hpp"
#include "model/system/tree_size.hpp"

namespace tandem::fmi {
namespace {

using Node = pugi::xml_node;

constexpr std::size_t max_variables = 1'000'000;
constexpr std::size_t max_start_values = 10'000'000;

bool among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

/// Passes `take` the non-empty pieces of `text` between any of the `separators`.
template <typename Take>
void for_each_piece(std::string_view text, std::string_view separators, Take take) {
  std::size_t at = text.find_first_not_of(separators);
  while (at != std::string_view::npos) {
    const std::size_t end = text.find_first_of(separators, at);
    take(text.substr(at, end - at));
    at = text.find_first_not_of(separators, end);
  }
}

/// Whether a unit's name is made of symbols that mean to UDUNITS what they mean to modellers.
bool is_plain_unit(std::string_view name) {
  const auto takes_prefix = [](std::string_view symbol) {
    return among(symbol, {"m", "g", "s", "A", "K", "mol", "rad", "Hz", "N", "Pa", "J", "W", "V",
                          "S", "Wb", "T", "H", "bar"});
  };
  const auto is_known = [&](std::string_view symbol) {
    return takes_prefix(symbol) || among(symbol, {"min", "h"}) ||
           (symbol.find_first_of("numckMG") == 0 && takes_prefix(symbol.substr(1)));
  };
  bool all_known = true;
  for_each_piece(name, "./()-0123456789",
                 [&](std::string_view symbol) { all_known = all_known && is_known(symbol); });
  return all_known || among(name, {"degC", "degF"});
}

class DescriptionReader {
 public:
  DescriptionReader(std::string_view bytes, const std::string& file)
      : bytes_(bytes), file_(file), text_(decode_text(bytes, file)) {
    check_xml_size(text_, file);
    const pugi::xml_parse_result parsed = document_.load_buffer_inplace(
        text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (parsed.status == pugi::status_out_of_memory) {
      throw std::bad_alloc();
    }
    if (!parsed) {
      throw InputError(place(parsed.offset), fmt::format("bad XML: {}", parsed.description()));
    }
  }

  ModelDescription read() {
    const Node root = document_.document_element();
    const std::string_view version = required(root, "fmiVersion");
    if (!version.starts_with("2.") && !version.starts_with("3.")) {
      fail(root, "FMI version " + in_quotes(version) + " is not supported; export as 2.0 or 3.0");
    }
    model_.version = version[0] - '0';
    model_.token = required(root, old() ? "guid" : "instantiationToken");
    model_.model_exchange = read_capabilities(root.child("ModelExchange"));
    model_.co_simulation = read_capabilities(root.child("CoSimulation"));
    model_.default_step = number(root.child("DefaultExperiment"), "stepSize", 0);
    model_.indicator_count = whole(root, "numberOfEventIndicators");
    for (const Node unit : root.child("UnitDefinitions").children("Unit")) {
      base_units_[unit.attribute("name").value()] = unit.child("BaseUnit");
    }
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
    read_structure(root.child("ModelStructure"));
    return std::move(model_);
  }

 private:
  bool old() const { return model_.version == 2; }

  SourceLocation place(std::ptrdiff_t offset) const {
    const std::string text = decode_text(bytes_, file_);
    const std::string_view before = std::string_view(text).substr(0, offset);
    return {file_, 1 + static_cast<int>(std::ranges::count(before, '\n'))};
  }

  [[noreturn]] void fail(Node node, const std::string& cause) const {
    throw InputError(place(node.offset_debug()), cause);
  }

  const char* required(Node node, const char* name) const {
    if (!node.attribute(name)) {
      fail(node, fmt::format("{} lacks the attribute '{}'", in_quotes(node.name()), name));
    }
    return node.attribute(name).value();
  }

  template <typename Take>
  void for_each_number(Node node, const char* name, Take take) const {
    for_each_piece(node.attribute(name).value(), " \t\n", [&](std::string_view piece) {
      char* end = nullptr;
      const double value = piece == "true" ? 1 : std::strtod(piece.data(), &end);
      if (end != piece.data() + piece.size() && !among(piece, {"true", "false"})) {
        fail(node, fmt::format("{}: {} is not a number", name, in_quotes(piece)));
      }
      take(value);
    });
  }

  double number(Node node, const char* name, double otherwise) const {
    std::optional<double> first;
    for_each_number(node, name, [&](double value) { first = first.value_or(value); });
    return first.value_or(otherwise);
  }

  Reference whole(Node node, const char* name) const {
    const double value = number(node, name, 0);
    if (!fits(Type::uint32, value)) {
      fail(node, fmt::format("{} must be a whole number from 0 to 2^32 - 1", name));
    }
    return static_cast<Reference>(value);
  }

  std::optional<Capabilities> read_capabilities(Node node) const {
    if (!node) {
      return std::nullopt;
    }
    const auto flag = [&](const char* name) { return number(node, name, 0) != 0; };
    return Capabilities{
        .identifier = required(node, "modelIdentifier"),
        .saves_state = flag(old() ? "canGetAndSetFMUstate" : "canGetAndSetFMUState"),
        .needs_completed_step = old() ? !flag("completedIntegratorStepNotNeeded")
                                      : flag("needsCompletedIntegratorStep"),
        .varies_step = flag("canHandleVariableCommunicationStepSize"),
        .interpolates_inputs = old() && flag("canInterpolateInputs"),
        .has_event_mode = !old() && flag("hasEventMode"),
        .internal_step = number(node, "fixedInternalStepSize", 0)};
  }

  /// The element that holds the attributes of a type or a variable.
  Node typed_part(Node node) const {
    if (!old()) {
      return node;
    }
    return node.find_child([](Node child) {
      return among(child.name(), {"Real", "Integer", "Boolean", "String", "Enumeration"});
    });
  }

  void read_type(Node node) {
    const std::string name = node.attribute("name").value();
    types_[name] = typed_part(node);
    for (const Node item : types_[name].children("Item")) {
      model_.enumerations[name][required(item, "name")] = number(item, "value", 0);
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

  /// The unit's own name where that is safe, and else its definition in SI base units.
  std::string spell_unit(const std::string& name, bool relative) const {
    const auto found = base_units_.find(name);
    if (found == base_units_.end() || !found->second) {
      return relative && name == "degC" ? "K" : name;
    }
    const Node base = found->second;
    const double factor = number(base, "factor", 1);
    const double offset = number(base, "offset", 0);
    if (is_plain_unit(name) && !(relative && offset != 0)) {
      return name;
    }
    std::string text = fmt::format("{}", factor);
    for (const char* symbol : {"kg", "m", "s", "A", "K", "mol", "cd", "rad"}) {
      if (const double power = number(base, symbol, 0); power != 0) {
        text += power == 1 ? fmt::format(" {}", symbol) : fmt::format(" {}^{}", symbol, power);
      }
    }
    return relative || offset == 0 ? text : fmt::format("({}) @ {}", text, offset / factor);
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
    variable.unit = spell_unit(holder("unit").attribute("unit").value(),
                               number(holder("relativeQuantity"), "relativeQuantity", 0) != 0);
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

  std::string_view bytes_;
  std::string file_;
  std::string text_;  ///< which the parser overwrites
  Allowance start_values_{"the variables have", max_start_values, "start values"};
  pugi::xml_document document_;
  std::map<std::string, Node> base_units_;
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
