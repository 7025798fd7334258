#include "discrete/systemc/generator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

namespace tandem::systemc {
namespace {

constexpr std::string_view blame_file = "<setting>";

/// The sort of data that a type of port needs, and the words for it. An event takes any.
std::pair<std::string_view, std::string_view> needed_data(PortType type) {
  switch (type) {
    case PortType::event:
      return {"!= tandem_detail::Sort::other", "a boolean, an integer or a real"};
    case PortType::boolean:
      return {"== tandem_detail::Sort::boolean", "a bool or an sc_logic"};
    case PortType::integer:
      return {"== tandem_detail::Sort::integer", "an integer or a bit vector"};
    default:
      return {"== tandem_detail::Sort::real", "a double, a float or a fixed-point number"};
  }
}

/// Without the compiler's wording around the text of a static_assert.
std::string plain_cause(std::string cause) {
  constexpr std::string_view ours = "the module's ";
  if (const std::size_t start = cause.find(ours);
      cause.starts_with("static") && start != std::string::npos) {
    cause.erase(0, start);
    std::erase(cause, '"');
    std::erase(cause, '\\');
  }
  return cause;
}

}  // namespace

MainSource::MainSource(const Module& module, const Arguments& arguments,
                       std::span<const Setting> sockets)
    : module_(module) {
  const bool uses_tlm = !sockets.empty() || std::ranges::count(module.bindings, Attachment::socket,
                                                               &Binding::attachment) > 0;
  text_ = fmt::format("#include <tandem/systemc/{}.hpp>\n", uses_tlm ? "sockets" : "generated");
  text_ += "#undef sc_main\n";
  text_ += "namespace tandem_detail = ::tandem::systemc::detail;\n";
  text_ += blame(*module.name) +
           fmt::format("using tandem_module_type = {};\n", module.name->as_string());
  text_ +=
      blame(*module.name) +
      "extern \"C\" int sc_main(int tandem_argc, char* tandem_argv[]) { "
      "::tandem::systemc::Bus tandem_bus; "
      "tandem_detail::Launch tandem_launch(tandem_bus, tandem_argc, tandem_argv); " +
      std::string(uses_tlm ? "std::unique_ptr<tandem_detail::AddressSpace> tandem_space; " : "") +
      "std::unique_ptr<tandem_module_type> tandem_module; "
      "return tandem_bus.run([&] {\n";
  std::string call = "tandem_launch.value(\"name\").c_str()";
  for (const std::string& argument : arguments) {
    call += ", " + argument;
  }
  add(*module.name, fmt::format("tandem_module.reset(new tandem_module_type({}));", call));
  if (uses_tlm) {
    add(*module.name, "tandem_space.reset(new tandem_detail::AddressSpace(tandem_launch));");
  }
  for (const Setting& socket : sockets) {
    add(socket, fmt::format("tandem_detail::bind_socket(tandem_module->{}, *tandem_space);",
                            socket.as_string()));
  }
  for (const Binding& binding : module.bindings) {
    if (binding.attachment == Attachment::port) {
      bind(binding);
    } else if (binding.attachment == Attachment::socket) {
      add(*binding.setting,
          fmt::format("tandem_detail::bind_socket(tandem_module->{}, *tandem_space, \"{}\");",
                      binding.member, binding.port.name));
    }
  }
}

std::string MainSource::blame(const Setting& setting) {
  blamed_.push_back(&setting);
  return fmt::format("#line {} \"{}\"\n", blamed_.size(), blame_file);
}

void MainSource::add(const Setting& blamed, const std::string& statement) {
  text_ += blame(blamed) + "  " + statement + "\n";
}

void MainSource::bind(const Binding& binding) {
  const bool output = binding.role == Role::output;
  const auto [sort, data] = needed_data(binding.own_type());
  const std::string port = "tandem_module->" + binding.member;
  const std::string statement =
      binding.role == Role::clock
          ? fmt::format("{}.bind(tandem_launch.clock(\"{}\"));", port, binding.port.name)
          : fmt::format("tandem_launch.bind_{}{}({}, \"{}\");", to_string(binding.role),
                        binding.is_signed.value_or(false) ? "<true>" : "", port, binding.port.name);
  const auto require = [&](std::string_view condition, const std::string& otherwise) {
    return fmt::format("static_assert({}, \"the module's '{}' {}\"); ", condition, binding.member,
                       otherwise);
  };
  add(*binding.setting,
      fmt::format("{{ using tandem_shape = tandem_detail::ShapeOf<decltype(tandem_module->{})>; ",
                  binding.member) +
          (output ? require("tandem_shape::output", "is not an sc_out")
                  : require("tandem_shape::input", "is not an sc_in")) +
          require(fmt::format("tandem_detail::sort_of<tandem_shape::Data>() {}", sort),
                  fmt::format("does not carry {}, as a port of type {} must", data,
                              to_string(binding.own_type()))) +
          statement + " }");
}

Program MainSource::build(Toolchain& toolchain, std::vector<Unit> units,
                          const Arguments& libraries) const {
  units.front().text = text_ + "}); }\n";
  try {
    Program program{{toolchain.build(units, libraries, Runtime::systemc)}};
    program.command.insert(program.command.end(), module_.launch_arguments.begin(),
                           module_.launch_arguments.end());
    return program;
  } catch (const ToolError& error) {
    fail(error);
  }
}

/// The first error decides: it is either in the generated text or in the user's own.
void MainSource::fail(const ToolError& error) const {
  constexpr std::string_view marker = "error: ";
  std::istringstream printed(error.what());
  for (std::string line; std::getline(printed, line);) {
    const std::size_t cause = line.find(marker);
    if (cause == std::string::npos) {
      continue;
    }
    if (line.starts_with(blame_file)) {
      const std::size_t number = std::strtoul(line.c_str() + blame_file.size() + 1, nullptr, 10);
      if (number >= 1 && number <= blamed_.size()) {
        blamed_[number - 1]->fail(fmt::format("{} (in {})",
                                              plain_cause(line.substr(cause + marker.size())),
                                              module_.sources.front()));
      }
    }
    break;
  }
  fail_to_compile(module_, error);
}

}  // namespace tandem::systemc
