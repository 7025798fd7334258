#include "engine/import/ssp_translation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "continuous/fmu/setup.hpp"
#include "engine/import/ssp_structure.hpp"
#include "model/system/replay.hpp"

namespace tandem {
namespace ssp {
namespace {

Conversion then(const Conversion& first, const Conversion& second) {
  return {second.scale * first.scale, second(first.offset)};
}

Unit own_unit(const Connector& connector) {
  const fmi::Variable* variable = connector.variable;
  return variable != nullptr ? Unit{variable->unit_name, variable->unit} : Unit{};
}

/// A number on its way along connections: what has been done to it, and its unit by now.
struct Passage {
  Conversion total;
  Unit unit;
};

struct Line {
  std::string text;
  SourceLocation origin;
};

/// What is gathered for one [component] table.
struct Table {
  std::string name;
  std::vector<Line> lines;
  std::map<const fmi::Variable*, std::vector<double>> numbers;
  std::map<std::string, std::string> columns;  ///< of a CSV file: the port for each heading
  std::set<std::string> inner_outputs;
  FreshNames ports;
};

class Translator {
 public:
  Translator(const std::filesystem::path& file, const std::filesystem::path& scratch)
      : files_(scratch),
        structure_(read_structure(files_, {std::filesystem::absolute(file), file})) {
    FreshNames names;
    for (const Element& element : structure_.elements) {
      if (element.kind != Element::Kind::system) {
        components_.push_back(&element);
        tables_[&element].name = names.take(element.name);
      }
    }
    if (components_.empty()) {
      throw InputError(structure_.elements.front().where, "the system has no component to run");
    }
  }

  SystemText translate(const FilePlacement& place) {
    // Values come first, since some of them size the arrays that are connected.
    for (const auto pass : {&Translator::add_value, &Translator::add_connection}) {
      for (const Element* component : components_) {
        for (const auto& [name, connector] : component->connectors) {
          (this->*pass)(path_to(connector));
        }
      }
    }
    SystemText text;
    text.add_experiment(structure_.start, structure_.stop, structure_.experiment);
    if (const double step = max_step(); step > 0) {
      text.add(fmt::format("max_step = {}", step), structure_.experiment);
    }
    for (const Element* component : components_) {
      text.renamed[component->name] = tables_[component].name;
    }
    text.add("connect = [", structure_.experiment);
    for (const Line& line : connections_) {
      text.add(line.text, line.origin);
    }
    text.add("]", structure_.experiment);
    for (const Element* component : components_) {
      write_component(*component, place, text);
    }
    text.warnings.insert(text.warnings.end(), files_.warnings.begin(), files_.warnings.end());
    return text;
  }

 private:
  using Path = std::vector<const Connector*>;

  static bool co_simulates(const Element& element) {
    return element.model != nullptr && element.model->co_simulation &&
           (element.mode == "co_simulation" || !element.model->model_exchange);
  }

  static bool cannot_retreat(const Element* element) {
    return co_simulates(*element) && !element->model->co_simulation->saves_state;
  }

  /// SSP has no place for the bound that several FMUs need if none can retreat or go first.
  double max_step() const {
    if (structure_.step > 0) {
      return std::ranges::any_of(components_, cannot_retreat) ? structure_.step : 0;
    }
    double step = (structure_.stop.value_or(structure_.start + 1) - structure_.start) /
                  fmi::default_steps_per_run;
    int count = 0;
    for (const Element* element : components_) {
      if (cannot_retreat(element) && !coupled_.contains(element)) {
        ++count;
        const double own = element->model->default_step;
        step = own > 0 ? std::min(step, own) : step;
      }
    }
    return count > 1 ? step : 0;
  }

  /// From the connector that has no source, to this one.
  Path path_to(const Connector& end) {
    Path path{&end};
    for (; path.back()->source != nullptr; path.push_back(path.back()->source)) {
      hops_.spend(1, end.connection);
    }
    std::ranges::reverse(path);
    return path;
  }

  static bool is_driven(const Path& path) {
    return path.size() > 1 && path.front()->owner->kind != Element::Kind::system;
  }

  void pass(Passage& passage, const Transformation& how, const Unit& to,
            const SourceLocation& where) {
    if (how.converts_units) {
      passage.total = then(passage.total, files_.conversion(passage.unit, to, where));
    }
    passage.total = then(passage.total, how.linear);
    if (!to.name.empty() || !how.converts_units) {
      passage.unit = to;
    }
  }

  /// From a number in `unit`, through `entry` to the first connector, to the variable at the end.
  Conversion conversion_along(std::span<const Connector* const> path, const Unit& unit,
                              const Transformation& entry, const SourceLocation& where) {
    Passage passage{{}, unit};
    pass(passage, entry, path.front()->unit, where);
    for (const Connector* next : path.subspan(1)) {
      pass(passage, next->transformation, next->unit, next->connection);
    }
    pass(passage, {}, own_unit(*path.back()), where);
    return passage.total;
  }

  void add_value(const Path& path) {
    const Connector& end = *path.back();
    // A driven input takes no value from the connectors on the way, but may have one to start with.
    // The outermost binding counts, and of that element's the one that is furthest upstream.
    const auto bound = std::ranges::max_element(is_driven(path) ? path.end() - 1 : path.begin(),
                                                path.end(), {}, &Connector::bound_by);
    if (!(*bound)->value) {
      return;
    }
    const Parameter& parameter = *(*bound)->value;
    hops_.spend(parameter.size(), parameter.where);
    const Conversion conversion = conversion_along({bound, path.end()}, parameter.unit,
                                                   parameter.transformation, parameter.where);
    Table& table = tables_[end.owner];
    std::vector<std::string> values;
    for (const double given : parameter.numbers) {
      const double number = conversion(given);
      table.numbers[end.variable].push_back(number);
      const bool truth = end.variable->type == fmi::Type::boolean && (number == 0 || number == 1);
      values.push_back(truth ? fmt::format("{}", number == 1) : fmt::format("{}", number));
    }
    std::ranges::transform(parameter.texts, std::back_inserter(values), toml_string);
    table.lines.push_back(
        {fmt::format("parameters.{} = {}", toml_key(end.name),
                     values.size() == 1 ? values[0] : fmt::format("[{}]", fmt::join(values, ", "))),
         parameter.where});
  }

  /// "[1,1]", "[1,2]" and so on; for a scalar, one that is empty.
  std::vector<std::string> subscripts(const Connector& connector, const SourceLocation& where) {
    std::vector<std::string> all{""};
    if (connector.variable == nullptr || connector.variable->dimensions.empty()) {
      return all;
    }
    for (const fmi::Dimension& dimension : connector.variable->dimensions) {
      double size = dimension.size;
      for (const fmi::Variable& variable : connector.owner->model->variables) {
        if (variable.reference == dimension.variable) {
          const auto& bound = tables_[connector.owner].numbers;
          const std::vector<double>& values =
              bound.contains(&variable) ? bound.at(&variable) : variable.start;
          size = values.empty() ? 0 : values.front();
        }
      }
      std::vector<std::string> longer;
      for (const std::string& start : all) {
        for (int i = 1; i <= size; ++i) {
          ports_.spend(1, where);
          longer.push_back(fmt::format("{}{}{}", start, start.empty() ? '[' : ',', i));
        }
      }
      all = std::move(longer);
    }
    std::ranges::for_each(all, [](std::string& subscript) { subscript += ']'; });
    return all;
  }

  /// The name of the port, which is made if need be.
  std::string output_for(const Connector& from) {
    Table& table = tables_[from.owner];
    if (from.variable == nullptr) {
      std::string& port = table.columns[from.name];
      return port = port.empty() ? table.ports.take(from.name) : port;
    }
    if (from.variable->causality != fmi::Causality::output) {
      table.inner_outputs.insert(from.name);
    }
    return from.name;
  }

  void add_connection(const Path& path) {
    if (!is_driven(path)) {
      return;
    }
    const Connector& from = *path.front();
    const Connector& to = *path.back();
    const SourceLocation& where = to.connection;
    Table& table = tables_[to.owner];
    if (to.variable == nullptr || !to.variable->is_numeric() ||
        (from.variable != nullptr && !from.variable->is_numeric())) {
      throw InputError(where, "a connection to " + in_quotes(to.name) +
                                  " is not supported: only numbers and booleans pass to an FMU");
    }
    if (to.variable->causality != fmi::Causality::input) {
      if (!to.variable->tunable || to.variable->start.size() != 1) {
        throw InputError(where, "a connection from a component to the parameter " +
                                    in_quotes(to.name) +
                                    " is not supported, since that is not a tunable scalar");
      }
      const auto bound = table.numbers.find(to.variable);
      table.lines.push_back(
          {fmt::format("inputs.{} = {}", toml_key(to.name),
                       bound != table.numbers.end() ? bound->second[0] : to.variable->start[0]),
           where});
    }
    if (from.variable == nullptr || from.variable->continuous) {
      coupled_.insert({from.owner, to.owner});
    }
    const std::vector<std::string> outputs = subscripts(from, where);
    const std::vector<std::string> inputs = subscripts(to, where);
    if (outputs != inputs) {
      throw InputError(
          where, fmt::format("{} and {} differ in size", in_quotes(from.name), in_quotes(to.name)));
    }
    const Conversion conversion = conversion_along(path, own_unit(from), {}, where);
    const bool by_units_alone =
        from.variable != nullptr && std::ranges::all_of(path, [](const Connector* on) {
          return on->transformation.converts_units && on->transformation.linear == Conversion{} &&
                 on->unit.name == own_unit(*on).name;
        });
    const std::string output = tables_[from.owner].name + "." + output_for(from);
    for (const std::string& subscript : inputs) {
      connections_.push_back(
          {fmt::format("  {},", toml_string(fmt::format("{0}{1} -> {2}.{3}{1}", output, subscript,
                                                        table.name, to.name))),
           where});
      const bool has_units =
          !own_unit(to).name.empty() && (from.variable == nullptr || !own_unit(from).name.empty());
      if (!by_units_alone && (conversion != Conversion{} || has_units)) {
        table.lines.push_back(
            {fmt::format("input_scaling.{} = {{ factor = {}, offset = {} }}",
                         toml_key(to.name + subscript), conversion.scale, conversion.offset),
             where});
      }
    }
  }

  void write_component(const Element& element, const FilePlacement& place, SystemText& text) {
    const Table& table = tables_[&element];
    const auto add = [&](const std::string& line) { text.add(line, element.where); };
    const bool is_fmu = element.kind == Element::Kind::fmu;
    add(fmt::format("\n[component.{}]\nkind = \"{}\"\nfile = {}", table.name,
                    is_fmu ? "fmu" : "table", toml_string(place(element.file.path).string())));
    if (!is_fmu && structure_.start != 0) {
      throw InputError(element.where,
                       "a table in a system that does not start at time 0 is not supported");
    }
    if (!is_fmu) {
      add("interpolation = \"linear\"");
    } else if (structure_.start != 0) {
      add(fmt::format("start_time = {}", structure_.start));
    }
    if (!element.mode.empty()) {
      add(fmt::format("mode = \"{}\"", element.mode));
    }
    if (structure_.step > 0 && co_simulates(element) &&
        element.model->co_simulation->internal_step == 0) {
      add(fmt::format("step = {}", structure_.step));
    }
    for (const auto& [heading, port] : table.columns) {
      add(fmt::format("outputs.{} = {{ type = \"real\", column = {} }}", port,
                      toml_string(heading)));
    }
    if (!table.inner_outputs.empty()) {
      std::vector<std::string> outputs;
      for (const fmi::Variable& variable : element.model->variables) {
        if (table.inner_outputs.contains(variable.name) ||
            (variable.causality == fmi::Causality::output && variable.is_numeric() &&
             !variable.clocked)) {
          outputs.push_back(toml_string(variable.name));
        }
      }
      add(fmt::format("outputs = [{}]", fmt::join(outputs, ", ")));
    }
    for (const Line& line : table.lines) {
      text.add(line.text, line.origin);
    }
  }

  Files files_;
  Structure structure_;
  std::vector<const Element*> components_;
  std::map<const Element*, Table> tables_;
  std::vector<Line> connections_;
  std::set<const Element*> coupled_;  ///< those that give or take a continuous signal
  Allowance hops_{"the connections run in a circle, or take", 2'000'000, "steps"};
  Allowance ports_{"the connected arrays have", 1'000'000, "elements"};
};

}  // namespace
}  // namespace ssp

SystemText translate_ssp(const std::filesystem::path& file, const std::filesystem::path& scratch,
                         const FilePlacement& place) {
  return ssp::Translator(file, scratch).translate(place);
}

}  // namespace tandem
