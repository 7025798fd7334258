#include "engine/import/single_fmu.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "continuous/fmu/setup.hpp"
#include "discrete/table/layout.hpp"
#include "discrete/table/stimulus.hpp"
#include "model/system/replay.hpp"

namespace tandem {
namespace {

/// A default step that would give more rows than this is meant for a solver, not for the results.
constexpr double most_default_rows = 100'000;
/// Of an FMU with no outputs, so many of its other variables are recorded.
constexpr std::size_t most_inner_variables = 100;

bool can_be_driven(const fmi::Variable* variable) {
  return variable != nullptr && variable->is_numeric() && !variable->clocked &&
         (variable->causality == fmi::Causality::input || variable->tunable);
}

/// What to record of an FMU that has no outputs; else nothing.
std::vector<std::string> inner_variables(const fmi::ModelDescription& model) {
  std::vector<std::string> names;
  for (const fmi::Variable& variable : model.variables) {
    if (variable.causality == fmi::Causality::output) {
      return {};
    }
    if (variable.causality == fmi::Causality::other && variable.continuous && !variable.clocked &&
        names.size() < most_inner_variables) {
      names.push_back(variable.name);
    }
  }
  return names;
}

/// In another case too, if that leaves no doubt.
const fmi::Variable* variable_headed(const fmi::ModelDescription& model, const std::string& name) {
  if (const fmi::Variable* exact = model.find(name)) {
    return exact;
  }
  const auto is_alike = [&](const fmi::Variable& variable) {
    return variable.name.size() == name.size() && lower_case(variable.name) == lower_case(name);
  };
  return std::ranges::count_if(model.variables, is_alike) == 1
             ? &*std::ranges::find_if(model.variables, is_alike)
             : nullptr;
}

std::string abilities_of(const fmi::Capabilities& can, bool co_simulation) {
  std::vector<std::string> words{can.saves_state ? "saves its state" : "cannot save its state"};
  if (co_simulation) {
    words.emplace_back(can.varies_step ? "varies its step" : "cannot vary its step");
  }
  if (can.interpolates_inputs) {
    words.emplace_back("interpolates inputs");
  }
  if (can.has_event_mode) {
    words.emplace_back("has an event mode");
  }
  if (can.internal_step > 0) {
    words.push_back(fmt::format("has an internal step of {} s", can.internal_step));
  }
  return fmt::format("{}", fmt::join(words, ", "));
}

/// Without what a terminal would act on.
std::string printable(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' || c == '\x7f'; }, '?');
  return text;
}

std::string variable_row(const fmi::Variable& variable) {
  constexpr std::array roles{"input", "output", "parameter", "structural", "time", "other"};
  constexpr std::array types{"Float64", "Float32", "Int8",   "UInt8", "Int16",
                             "UInt16",  "Int32",   "UInt32", "Int64", "UInt64",
                             "Boolean", "String",  "Binary", "Clock"};
  const char* const changes = variable.clocked                               ? "clocked"
                              : variable.continuous                          ? "continuous"
                              : variable.tunable                             ? "tunable"
                              : variable.causality <= fmi::Causality::output ? "discrete"
                                                                             : "";
  const std::string start = variable.start.empty() ? "" : fmt::format("{}", variable.start[0]);
  return fmt::format(
      "  {:<10} {:<9} {:<10} {:<12} {:<10} {}\n", roles[static_cast<int>(variable.causality)],
      types[static_cast<int>(variable.type)] + std::string(variable.dimensions.empty() ? "" : "[]"),
      changes, variable.start.size() > 1 ? start + " ..." : start, printable(variable.unit_name),
      printable(variable.name));
}

}  // namespace

SingleFmu::SingleFmu(std::filesystem::path file)
    : file_(std::move(file)),
      model_(fmi::read_model_description(file_)),
      name_(names_.take(file_.stem().string())) {}

std::vector<SingleFmu::Column> SingleFmu::match_columns(const std::filesystem::path& input,
                                                        SystemText& text) const {
  require_regular_file(input);
  const std::string content = read_text(input, table::max_file_bytes);
  const std::optional<table::Layout> layout = table::find_layout(content, "");
  if (!layout) {
    throw InputError({input}, "there is no table with a header and a column of times");
  }
  std::vector<Column> columns;
  std::vector<std::string> unused;
  FreshNames ports;
  for (std::size_t i = 0; i < layout->headings.size(); ++i) {
    const table::Heading& heading = layout->headings[i];
    if (i == layout->time_column || heading.text.empty()) {
      continue;
    }
    // The whole heading, an element of an array, or a name before a unit.
    std::string name = heading.text;
    const fmi::Variable* variable = variable_headed(model_, name);
    if (variable == nullptr) {
      const std::string stem(trim(name.substr(0, name.find_last_of("(["))));
      variable = variable_headed(model_, stem);
      name = variable != nullptr && variable->dimensions.empty() ? stem : name;
    }
    if (can_be_driven(variable)) {
      columns.push_back({variable, heading.text,
                         variable->dimensions.empty() ? variable->name : name, ports.take(name)});
    } else {
      unused.push_back(heading.text);
    }
  }
  std::vector<std::string> inputs;
  for (const fmi::Variable& variable : model_.variables) {
    if (can_be_driven(&variable)) {
      inputs.push_back(variable.name);
    }
  }
  if (columns.empty()) {
    throw InputError({input, layout->header_line},
                     "no column is named after an input of the FMU" +
                         suggestion(unused.empty() ? "" : unused.front(), inputs));
  }
  if (!unused.empty()) {
    text.warnings.push_back(
        fmt::format("{}: these columns name no input of the FMU, and are not used: {}",
                    input.string(), first_few(unused)));
  }
  return columns;
}

SystemText SingleFmu::translate(const std::filesystem::path& input, const FilePlacement& place) {
  SystemText text;
  const SourceLocation origin{file_};
  const SourceLocation input_origin{input};
  const std::vector<Column> columns =
      input.empty() ? std::vector<Column>{} : match_columns(input, text);
  text.add_experiment(model_.default_start, model_.default_stop, origin);
  const double length = text.stop_is_assumed ? 1 : *model_.default_stop - model_.default_start;
  if (const double step = model_.default_step;
      step >= length / most_default_rows && step <= length) {
    text.add(fmt::format("output_step = {}", step), origin);
  }
  // Continuous inputs are interpolated, and the others held.
  const std::array tables{names_.take("held_input"), names_.take("input")};
  const auto table_of = [&](const Column& column) {
    return tables[column.variable->continuous ? 1 : 0];
  };
  text.add("connect = [", origin);
  for (const Column& column : columns) {
    text.add(fmt::format("  {},", toml_string(fmt::format("{}.{} -> {}.{}", table_of(column),
                                                          column.port, name_, column.input))),
             input_origin);
  }
  text.add(fmt::format("]\n\n[component.{}]\nkind = \"fmu\"\nfile = {}", name_,
                       toml_string(place(file_).string())),
           origin);
  if (std::vector<std::string> names = inner_variables(model_); !names.empty()) {
    text.warnings.push_back("the FMU has no outputs, so " + first_few(names) +
                            " are recorded; choose others with --set 'outputs=[\"NAME\"]'");
    std::ranges::transform(names, names.begin(), toml_string);
    text.add(fmt::format("outputs = [{}]", fmt::join(names, ", ")), origin);
  }
  if (model_.default_start != 0) {
    text.add(fmt::format("start_time = {}", model_.default_start), origin);
  }
  if (model_.default_tolerance > 0 &&
      (!model_.model_exchange || model_.default_tolerance < fmi::default_rtol)) {
    text.add(fmt::format("rtol = {}", model_.default_tolerance), origin);
  }
  for (const Column& column : columns) {
    // The table takes the "2" of "u[2]" for a unit.
    if (lower_case(column.heading) == lower_case(column.input) &&
        column.input.find_first_of("([") != std::string::npos) {
      text.add(fmt::format("input_scaling.{} = {{ factor = 1 }}", toml_key(column.input)),
               input_origin);
    }
    if (column.variable->tunable) {
      const std::vector<double>& start = column.variable->start;
      text.add(fmt::format("inputs.{} = {}", toml_key(column.input), start.empty() ? 0 : start[0]),
               input_origin);
    }
  }
  for (const std::string& table : tables) {
    std::string outputs;
    for (const Column& column : columns) {
      const fmi::Variable& variable = *column.variable;
      const char* type = variable.is_real()                    ? "real"
                         : variable.type == fmi::Type::boolean ? "bool"
                                                               : "int";
      if (table_of(column) == table) {
        outputs += fmt::format("\noutputs.{} = {{ type = \"{}\", column = {} }}", column.port, type,
                               toml_string(column.heading));
      }
    }
    if (!outputs.empty()) {
      text.add(
          fmt::format("\n[component.{}]\nkind = \"table\"\nfile = {}\ninterpolation = \"{}\"{}",
                      table, toml_string(place(input).string()),
                      table == tables[1] ? "linear" : "hold", outputs),
          input_origin);
    }
  }
  return text;
}

std::string SingleFmu::qualify(const std::string& assignment) const {
  const std::string name(trim(std::string_view(assignment).substr(0, assignment.find('='))));
  const auto is_in = [&](const std::string& table) { return name.starts_with(table + "."); };
  if (is_in("system") || is_in("properties")) {
    return assignment;
  }
  if (model_.find(name) != nullptr) {
    return name_ + ".parameters." + std::string(trim(assignment));
  }
  return is_in(name_) || is_in("input") || is_in("held_input")
             ? assignment
             : name_ + "." + std::string(trim(assignment));
}

std::string SingleFmu::listing() const {
  std::string text = fmt::format("{}: FMI {}.0{}\n", printable(model_.name), model_.version,
                                 model_.tool.empty() ? "" : ", from " + printable(model_.tool));
  if (model_.model_exchange) {
    text += "Model exchange: " + abilities_of(*model_.model_exchange, false) + "\n";
  }
  if (model_.co_simulation) {
    text += "Co-simulation: " + abilities_of(*model_.co_simulation, true) + "\n";
  }
  text += fmt::format("Default experiment: start {} s", model_.default_start);
  text += model_.default_stop ? fmt::format(", stop {} s", *model_.default_stop) : "";
  text += model_.default_step > 0 ? fmt::format(", step {} s", model_.default_step) : "";
  text +=
      model_.default_tolerance > 0 ? fmt::format(", tolerance {}", model_.default_tolerance) : "";
  text += fmt::format("\nVariables:\n  {:<10} {:<9} {:<10} {:<12} {:<10} name\n", "causality",
                      "type", "changes", "start", "unit");
  std::vector<const fmi::Variable*> sorted;
  for (const fmi::Variable& variable : model_.variables) {
    sorted.push_back(&variable);
  }
  std::ranges::stable_sort(sorted, {}, &fmi::Variable::causality);
  for (const fmi::Variable* variable : sorted) {
    text += variable_row(*variable);
  }
  return text;
}

}  // namespace tandem
