#include "engine/import/ssp_parameters.hpp"

#include <fmt/core.h>

#include <array>
#include <set>

namespace tandem::ssp {
namespace {

constexpr std::size_t max_mapped_values = 1'000'000;

/// The content of a binding or a mapping, which stands within it or in a file of its own.
struct Content {
  const Document* document = nullptr;
  Node root;
};

Content content_of(Files& files, const Document& document, Node node, Node inline_root,
                   const File* component) {
  const bool is_mapping = local_name(node) == "ParameterMapping";
  const char* const root = is_mapping ? "ParameterMapping" : "ParameterSet";
  const char* const mime =
      is_mapping ? "application/x-ssp-parameter-mapping" : "application/x-ssp-parameter-set";
  if (const std::string_view type = node.attribute("type").as_string(mime); type != mime) {
    document.fail(node, "parameters of the type " + in_quotes(type) + " are not supported");
  }
  if (*node.attribute("source").value() == '\0') {
    return {&document, child_named(inline_root, root)};
  }
  std::optional<File> base;
  if (std::string_view(node.attribute("sourceBase").value()) == "component") {
    if (component == nullptr) {
      document.fail(node, "sourceBase is 'component', but this element has no source");
    }
    base = component->path.extension() == ".fmu" ? files.inside(*component, "modelDescription.xml")
                                                 : *component;
  }
  const Document& other = files.open(files.resolve(document, node, base ? &*base : nullptr), root);
  return {&other, other.root()};
}

Parameter read_parameter(Files& files, const Document& document, Node node) {
  Parameter parameter{.name = document.required(node, "name"), .where = document.place(node)};
  const Node typed = node.find_child([](Node child) {
    return child.type() == pugi::node_element &&
           !fmi::among(local_name(child), {"Annotations", "Dimension"});
  });
  const std::string_view type = local_name(typed);
  if (fmi::among(type, {"String", "Enumeration", "Binary"})) {
    for (const Node value : children_named(typed, "Value")) {
      parameter.texts.emplace_back(document.required(value, "value"));
    }
    if (parameter.texts.empty()) {
      parameter.texts.emplace_back(document.required(typed, "value"));
    }
    return parameter;
  }
  if (fmi::among(type, {"Real", "Float64", "Float32", "Integer", "Boolean", "Int8", "UInt8",
                        "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64"})) {
    document.for_each_number(typed, "value",
                             [&](double value) { parameter.numbers.push_back(value); });
  }
  if (parameter.numbers.empty()) {
    document.fail(node,
                  "the parameter " + in_quotes(parameter.name) + " has no value of a known type");
  }
  parameter.unit = files.unit_of(document, typed);
  return parameter;
}

/// Values that a table does not list stay as they are.
void look_up(const Document& document, Node entry, Parameter& parameter) {
  const auto rows = [&](const char* table) {
    return children_named(child_named(entry, table), "MapEntry");
  };
  for (double& number : parameter.numbers) {
    for (const Node row : rows("IntegerMappingTransformation")) {
      if (document.number(row, "source", 0) == number) {
        number = document.number(row, "target", 0);
        break;
      }
    }
  }
  for (std::string& item : parameter.texts) {
    for (const Node row : rows("EnumerationMappingTransformation")) {
      if (document.required(row, "source") == item) {
        item = document.required(row, "target");
        break;
      }
    }
  }
}

}  // namespace

Transformation read_transformation(const Document& document, Node node) {
  Transformation result{document.number(node, "suppressUnitConversion", 0) == 0};
  if (const Node linear = child_named(node, "LinearTransformation")) {
    result.linear = {document.number(linear, "factor", 1), document.number(linear, "offset", 0)};
  }
  if (const Node table = child_named(node, "BooleanMappingTransformation")) {
    std::array<double, 2> images{0, 1};
    for (const Node row : children_named(table, "MapEntry")) {
      images[document.number(row, "source", 0) != 0 ? 1 : 0] = document.number(row, "target", 0);
    }
    result.linear = {images[1] - images[0], images[0]};
  }
  return result;
}

std::vector<Parameter> read_binding(Files& files, const Document& document, Node binding,
                                    const File* component) {
  const Content set =
      content_of(files, document, binding, child_named(binding, "ParameterValues"), component);
  std::vector<Parameter> parameters;
  std::map<std::string, std::size_t> by_name;
  for (const Node node : children_named(child_named(set.root, "Parameters"), "Parameter")) {
    Parameter& parameter = parameters.emplace_back(read_parameter(files, *set.document, node));
    parameter.name.insert(0, binding.attribute("prefix").value());
    by_name[parameter.name] = parameters.size() - 1;
  }
  const Node mapping = child_named(binding, "ParameterMapping");
  if (!mapping) {
    return parameters;
  }
  const Content map = content_of(files, document, mapping, mapping, component);
  Allowance values("the mapping gives", max_mapped_values, "values");
  std::vector<Parameter> mapped;
  std::vector<std::string> absent;
  std::set<std::string> used;
  for (const Node entry : children_named(map.root, "MappingEntry")) {
    const auto found = by_name.find(map.document->required(entry, "source"));
    if (found == by_name.end()) {
      // An editor leaves the source empty for a target that is not mapped yet.
      if (const std::string source = entry.attribute("source").value(); !source.empty()) {
        absent.push_back(source);
      }
      continue;
    }
    used.insert(found->first);
    Parameter& parameter = mapped.emplace_back(parameters[found->second]);
    values.spend(parameter.size(), parameter.where);
    parameter.name = map.document->required(entry, "target");
    parameter.transformation = read_transformation(*map.document, entry);
    look_up(*map.document, entry, parameter);
  }
  std::vector<std::string> unmapped;
  for (const Parameter& parameter : parameters) {
    if (!used.contains(parameter.name)) {
      unmapped.push_back(parameter.name);
    }
  }
  files.warn(document.place(mapping), "the mapping names parameters that have no value", absent);
  files.warn(document.place(mapping), "parameters that the mapping does not name are not applied",
             unmapped);
  return mapped;
}

}  // namespace tandem::ssp
