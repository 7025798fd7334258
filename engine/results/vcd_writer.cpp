#include "engine/results/vcd_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/number_text.hpp"

namespace tandem {
namespace {

/// Letters only: the format allows more, but some readers take '$' and '#' for its own marks.
std::string vcd_code(std::size_t number) {
  std::string code;
  do {
    code += static_cast<char>('a' + number % 26);
  } while ((number /= 26) > 0);
  return code;
}

/// A name is one word, and brackets in it would mean a range of bits.
std::string vcd_name(std::string name) {
  std::ranges::replace(name, '[', '(');
  std::ranges::replace(name, ']', ')');
  std::ranges::replace_if(
      name, [](unsigned char c) { return c <= ' ' || c > '~' || c == '$'; }, '_');
  return name;
}

std::string_view vcd_type(PortType type) {
  return type == PortType::event     ? "event 1"
         : type == PortType::boolean ? "wire 1"
         : type == PortType::integer ? "integer 64"
                                     : "real 64";
}

}  // namespace

VcdWriter::VcdWriter(const Wiring& wiring, TimeBase base, OutputFile& file) : file_(file) {
  std::string header = fmt::format("$version Tandem $end\n$timescale {} $end\n", base.tick_text());
  std::size_t count = 0;
  const auto declare = [&](PortType type, const std::string& name) {
    const std::string code = vcd_code(count++);
    header += fmt::format("$var {} {} {} $end\n", vcd_type(type), code, vcd_name(name));
    if (type != PortType::event && type != PortType::continuous) {
      put_value(type, code, 0);
    }
    return code;
  };
  for (const Participant& participant : wiring.participants) {
    const std::vector<Port>& outputs = participant.description.outputs;
    const bool shown = !std::ranges::all_of(outputs, &Port::hidden);
    header += shown ? fmt::format("$scope module {} $end\n", vcd_name(participant.name)) : "";
    std::vector<Variable>& variables = variables_.emplace_back();
    for (const Port& port : outputs) {
      Variable& variable = variables.emplace_back(Variable{port.type, "", "", std::nan("")});
      variable.code = port.hidden ? "" : declare(port.type, port.name);
      if (!port.hidden && port.type == PortType::event &&
          participant.description.domain == Domain::discrete) {
        variable.value_code = declare(PortType::real, port.name + "(value)");
      }
    }
    header += shown ? "$upscope $end\n" : "";
  }
  for (const PortRef column : signal_columns(wiring)) {
    columns_.push_back(&variables_[index(column.participant)][column.port]);
  }
  file_.append(header + "$enddefinitions $end\n#0\n$dumpvars\n" + text_ + "$end\n");
}

void VcdWriter::put_time(Ticks time) {
  if (time != time_) {
    time_ = time;
    const fmt::format_int digits(time);
    (text_ += '#').append(digits.data(), digits.size()) += '\n';
  }
}

void VcdWriter::put_value(PortType type, const std::string& code, double value) {
  if (type == PortType::event || type == PortType::boolean) {
    text_ += type == PortType::event || value != 0 ? '1' : '0';
  } else if (type == PortType::integer) {
    const auto whole = static_cast<std::int64_t>(std::clamp(value, -0x1p62, 0x1p62));
    text_ += fmt::format("b{:b} ", static_cast<std::uint64_t>(whole));
  } else {
    append_number(text_ += 'r', value);
    text_ += ' ';
  }
  (text_ += code) += '\n';
}

void VcdWriter::change(Ticks time, PortRef output, double value) {
  changes_.push_back({time, &variables_[index(output.participant)][output.port], value});
}

void VcdWriter::write_changes(Ticks up_to) {
  text_.clear();
  for (; !changes_.empty() && changes_.front().time <= up_to; changes_.pop_front()) {
    const auto [time, variable, value] = changes_.front();
    put_time(time);
    put_value(variable->type, variable->code, value);
    if (!variable->value_code.empty()) {
      put_value(PortType::real, variable->value_code, value);
    }
  }
  file_.append(text_);
}

void VcdWriter::row(Ticks time, std::span<const double> values) {
  write_changes(time);
  text_.clear();
  put_time(time);
  for (std::size_t i = 0; i < values.size(); ++i) {
    Variable& variable = *columns_[i];
    if (variable.type == PortType::continuous && values[i] != variable.last &&
        !std::isnan(values[i])) {
      variable.last = values[i];
      put_value(variable.type, variable.code, values[i]);
    }
  }
  file_.append(text_);
}

}  // namespace tandem
