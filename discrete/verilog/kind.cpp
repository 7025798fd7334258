// Kind `verilog`: a Verilog or SystemVerilog module, on Verilator or on Icarus Verilog.
#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "base/file_search.hpp"
#include "discrete/verilog/back_end.hpp"

namespace tandem {
namespace verilog {
namespace {

/// What came of asking one simulator to compile the design.
struct Attempt {
  std::optional<Compiled> compiled;
  std::optional<systemc::ToolError> error;

  const Hazard* hazard(bool certain) const {
    if (!compiled) {
      return nullptr;
    }
    const auto found = std::ranges::find(compiled->hazards, certain, &Hazard::is_certain);
    return found == compiled->hazards.end() ? nullptr : &*found;
  }

  /// Why the simulator is not the first choice.
  std::string objection(const std::string& name, const std::string& package) const {
    if (compiled) {
      return (hazard(true) != nullptr ? hazard(true) : hazard(false))->text();
    }
    if (!error) {
      return fmt::format("{} is not installed (apt install {})", name, package);
    }
    const systemc::Arguments lines = hdl::lines_in(error->what());
    const auto is_no_warning = [](const std::string& line) {
      return !line.starts_with("%Warning") && !line.starts_with(' ') &&
             line.find("warning:") == line.npos;
    };
    const auto first = std::ranges::find_if(lines, is_no_warning);
    return fmt::format("{} refuses the design ({})", name, first != lines.end() ? *first : "");
  }
};

template <typename Compile>
Attempt attempt(const std::string& program, Compile compile, const hdl::HdlSettings& hdl,
                systemc::Toolchain& toolchain) {
  const auto tool = find_program(program);
  try {
    return tool ? Attempt{compile(hdl, *tool, toolchain)} : Attempt{};
  } catch (const systemc::ToolError& error) {
    return {std::nullopt, error};
  }
}

/// `validate` prints the remark, and so does a run.
Compiled with_choice(Compiled compiled, const std::string& remark) {
  compiled.choice = compiled.hdl.component.name + " runs on " + remark;
  compiled.hdl.module.notes.push_back(compiled.choice);
  return compiled;
}

/// Verilator is much the faster, and Icarus is true to the standard where Verilator is not.
Compiled choose_simulator(const Component& component, const System& system,
                          systemc::Toolchain& toolchain) {
  const hdl::HdlSettings hdl(component, system, {"verilator", "icarus"});
  if (!systemc::is_made_of(hdl.module.name->as_string(), "")) {
    hdl.module.name->fail(in_quotes(hdl.module.name->as_string()) + " is not the name of a module");
  }
  for (const Setting& argument : systemc::one_or_more(component.settings.find("plusargs"))) {
    if (!argument.as_string().starts_with('+')) {
      argument.fail("a plusarg starts with +, as in \"+image=rom.hex\"");
    }
  }
  const bool is_auto = hdl.simulator == "auto";
  const Attempt verilator = hdl.simulator == "icarus"
                                ? Attempt{}
                                : attempt("verilator", compile_with_verilator, hdl, toolchain);
  if (verilator.compiled && verilator.compiled->hazards.empty()) {
    return is_auto ? with_choice(*verilator.compiled,
                                 "Verilator, since nothing in the design needs Icarus Verilog; "
                                 "what would be X there is 0 or 1 here")
                   : *verilator.compiled;
  }
  const Attempt icarus = hdl.simulator == "verilator"
                             ? Attempt{}
                             : attempt("iverilog", compile_with_icarus, hdl, toolchain);
  const std::string against_verilator = verilator.objection("Verilator", "verilator");
  if (icarus.compiled) {
    return is_auto ? with_choice(*icarus.compiled, "Icarus Verilog, since " + against_verilator)
                   : *icarus.compiled;
  }
  const std::string against_icarus = hdl.simulator == "verilator"
                                         ? "simulator = \"icarus\" would not have that limit"
                                         : icarus.objection("Icarus Verilog", "iverilog");
  if (verilator.compiled && verilator.hazard(true) == nullptr) {
    Compiled doubtful = *verilator.compiled;
    doubtful.hdl.module.notes.push_back(
        fmt::format("warning: {} runs on Verilator, although {}; {}", component.name,
                    against_verilator, against_icarus));
    return doubtful;
  }
  if (!verilator.compiled && (verilator.error || icarus.error)) {
    systemc::fail_to_compile(hdl.module, verilator.error ? *verilator.error : *icarus.error);
  }
  hdl.module.name->fail(hdl.simulator == "icarus"       ? against_icarus
                        : is_auto || verilator.compiled ? against_verilator + "; " + against_icarus
                                                        : against_verilator);
}

Description describe_verilog(const Component& component, const System& system) {
  systemc::Toolchain toolchain(component.name);
  try {
    return choose_simulator(component, system, toolchain).hdl.module.description();
  } catch (const InputError&) {
    if (component.general.find("image") == nullptr) {
      throw;
    }
  }
  // It may compile only in its own image. Then the ports are those that the file lists.
  return hdl::HdlSettings(component, system, {"verilator", "icarus"}).module.description();
}

Program prepare_verilog(const Component& component, const System& system) {
  systemc::Toolchain toolchain(component.name);
  const Compiled compiled = choose_simulator(component, system, toolchain);
  if (!compiled.choice.empty()) {
    fmt::print(stderr, "{}\n", compiled.choice);
  }
  try {
    return compiled.program(toolchain);
  } catch (const systemc::ToolError& error) {
    systemc::fail_to_compile(compiled.hdl.module, error);
  }
}

}  // namespace
}  // namespace verilog

Kind verilog_kind() {
  return {.describe = verilog::describe_verilog, .prepare = verilog::prepare_verilog};
}

}  // namespace tandem
