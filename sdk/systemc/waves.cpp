#include "sdk/systemc/waves.hpp"

#include <cxxabi.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "sdk/systemc/kernel.hpp"

namespace tandem::systemc {
namespace {

using sc_core::sc_object;
using sc_core::sc_signal_channel;

/// The first template argument of the signal's class, without namespaces: "sc_uint<8>".
std::string data_type_of(const sc_signal_channel& signal) {
  if (dynamic_cast<const sc_core::sc_signal_in_if<bool>*>(&signal) != nullptr) {
    return "bool";
  }
  if (dynamic_cast<const sc_core::sc_signal_in_if<sc_dt::sc_logic>*>(&signal) != nullptr) {
    return "sc_logic";
  }
  const std::unique_ptr<char, decltype(&std::free)> demangled(
      abi::__cxa_demangle(typeid(signal).name(), nullptr, nullptr, nullptr), &std::free);
  std::string type = demangled ? demangled.get() : "";
  if (type.starts_with("sc_core::sc_signal_rv<")) {
    return "sc_lv" + type.substr(type.find('<'));
  }
  type.erase(0, type.find('<') + 1);
  type = type.substr(0, type.find(','));
  return type.substr(type.starts_with("sc_dt::") ? type.find("::") + 2 : 0);
}

/// VCD has no way to quote a name, and reads brackets as a range of bits.
std::string vcd_name(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c <= ' ' || c == '[' || c == ']'; }, '_');
  return name;
}

}  // namespace

Waves::Waves(const std::string& file, const sc_object& module, TimeBase time_base)
    : name_(file), file_(file), module_(module), time_base_(time_base) {
  if (!file_) {
    throw RunError(fmt::format("cannot write {}", in_quotes(file)));
  }
  printed_.precision(std::numeric_limits<double>::max_digits10);
}

void Waves::start() {
  units_per_second_ = kernel_resolution().per_second();
  file_ << "$timescale " << time_base_.tick_text() << " $end\n";
  declare(module_);
  file_ << "$enddefinitions $end\n";
}

/// Ports count as names of their signals. Inputs that vary are left out: the module's copy is
/// only up to date when it is read.
void Waves::declare(const sc_object& module) {
  file_ << "$scope module " << vcd_name(module.basename()) << " $end\n";
  for (const sc_object* child : module.get_child_objects()) {
    const auto* signal = dynamic_cast<const sc_signal_channel*>(child);
    if (const auto* port = dynamic_cast<const sc_core::sc_port_base*>(child)) {
      signal = dynamic_cast<const sc_signal_channel*>(port->get_interface());
    }
    const auto* input = dynamic_cast<const detail::InputEnd*>(signal);
    if (signal == nullptr) {
      if (dynamic_cast<const sc_core::sc_module*>(child) != nullptr) {
        declare(*child);
      }
    } else if (input == nullptr || !input->varies) {
      // The kernel calls a port that was given no name "port_N"; the bus knows better.
      const auto* end = &module == &module_ ? dynamic_cast<const detail::End*>(signal) : nullptr;
      if (const Variable* variable = variable_for(*signal)) {
        file_ << fmt::format("$var {} {} {} {} $end\n",
                             variable->form == Form::real ? "real" : "wire", variable->width,
                             variable->code, end ? end->port : vcd_name(child->basename()));
      }
    }
  }
  file_ << "$upscope $end\n";
}

/// Null for a type that VCD cannot show.
const Waves::Variable* Waves::variable_for(const sc_signal_channel& signal) {
  const auto known = std::ranges::find(variables_, &signal, &Variable::signal);
  if (known != variables_.end()) {
    return &*known;
  }
  // A width of 0 is the template's argument.
  // clang-format off
  static const std::map<std::string, std::pair<Form, int>> forms = {
      {"bool", {Form::bits, 1}}, {"sc_logic", {Form::bits, 1}}, {"sc_bit", {Form::bits, 1}},
      {"sc_bv", {Form::bits, 0}}, {"sc_lv", {Form::bits, 0}},
      {"char", {Form::character, 8}}, {"signed char", {Form::character, 8}},
      {"unsigned char", {Form::character, 8}},
      {"short", {Form::decimal, 16}}, {"unsigned short", {Form::decimal, 16}},
      {"int", {Form::decimal, 32}}, {"unsigned int", {Form::decimal, 32}},
      {"long", {Form::decimal, 64}}, {"unsigned long", {Form::decimal, 64}},
      {"long long", {Form::decimal, 64}}, {"unsigned long long", {Form::decimal, 64}},
      {"sc_int", {Form::decimal, 0}}, {"sc_uint", {Form::decimal, 0}},
      {"sc_bigint", {Form::decimal, 0}}, {"sc_biguint", {Form::decimal, 0}},
      {"float", {Form::real, 64}}, {"double", {Form::real, 64}},
      {"sc_fixed", {Form::real, 64}}, {"sc_ufixed", {Form::real, 64}}};
  // clang-format on
  const std::string type = data_type_of(signal);
  const std::size_t bracket = type.find('<');
  const auto found = forms.find(type.substr(0, bracket));
  if (found == forms.end()) {
    return nullptr;
  }
  const auto [form, width] = found->second;
  variables_.push_back({&signal, form, width != 0 ? width : std::stoi(type.substr(bracket + 1)),
                        fmt::format("s{}", variables_.size())});
  return &variables_.back();
}

std::string Waves::value_of(const Variable& variable) {
  printed_.str("");
  variable.signal->print(printed_);
  std::string text = printed_.str();
  if (variable.form == Form::real) {
    return "r" + text + " ";
  }
  if (variable.form == Form::character) {
    text = fmt::format("{:08b}", static_cast<unsigned char>(text[0]));
  } else if (variable.form == Form::decimal) {
    sc_dt::sc_signed number(variable.width);
    number = text.c_str();
    text = number.to_string(sc_dt::SC_BIN, false);
  }
  std::ranges::replace(text, 'X', 'x');
  std::ranges::replace(text, 'Z', 'z');
  return variable.width == 1 ? text : "b" + text + " ";
}

void Waves::after_delta() {
  for (Variable& variable : variables_) {
    variable.changed = variable.changed || variable.signal->event();
  }
}

void Waves::after_instant() {
  for (Variable& variable : variables_) {
    if (std::exchange(variable.changed, false)) {
      if (std::string value = value_of(variable); value != variable.value) {
        variable.value = std::move(value);
        write_time();
        file_ << variable.value << variable.code << '\n';
      }
    }
  }
}

void Waves::write_time() {
  const auto now = static_cast<Ticks>(Wide{sc_core::sc_time_stamp().value()} *
                                      time_base_.per_second() / units_per_second_);
  if (std::exchange(written_time_, now) != now) {
    file_ << '#' << now << '\n';
  }
}

void Waves::finish() {
  after_instant();
  write_time();
  if (!file_.flush()) {
    throw RunError(fmt::format("cannot write {}", in_quotes(name_)));
  }
}

}  // namespace tandem::systemc
