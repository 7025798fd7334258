#include "sdk/hdl/vpi_waves.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem::hdl {
namespace {

std::string name_of(vpi::Handle object) {
  std::string name = vpi::vpi_get_str(vpi::name, object);
  std::ranges::replace(name, ' ', '_');
  return name;
}

/// VCD has four of VHDL's nine values.
char four_state(char bit) {
  switch (bit) {
    case '0':
    case 'L':
      return '0';
    case '1':
    case 'H':
      return '1';
    case 'z':
    case 'Z':
      return 'z';
    default:
      return 'x';
  }
}

}  // namespace

std::vector<vpi::Handle> design_scopes() {
  std::vector<vpi::Handle> scopes;
  for (const vpi::Handle top : vpi::related(vpi::module, nullptr)) {
    for (const vpi::Handle scope : vpi::related(vpi::module, top)) {
      const bool is_ours = name_of(scope) == "tandem_block";
      std::ranges::copy(is_ours ? vpi::related(vpi::module, scope) : std::vector{scope},
                        std::back_inserter(scopes));
    }
  }
  return scopes;
}

VpiWaves::VpiWaves(const std::string& file, const std::string& component, const std::string& tick)
    : name_(file), file_(file) {
  if (!file_) {
    throw RunError("cannot write " + file);
  }
  file_ << "$timescale " << tick << " $end\n$scope module " << component << " $end\n";
  file_ << "$scope module tandem_top $end\n";
  for (const vpi::Handle scope : design_scopes()) {
    declare(scope, name_of(scope));
  }
  file_ << "$upscope $end\n$upscope $end\n$enddefinitions $end\n";
}

void VpiWaves::declare(vpi::Handle scope, const std::string& name) {
  file_ << "$scope module " << name << " $end\n";
  for (const int relation : {vpi::net, vpi::reg, vpi::variables}) {
    for (const vpi::Handle handle : vpi::related(relation, scope)) {
      const bool is_real = vpi::vpi_get(vpi::type, handle) == vpi::real_variable;
      Variable& variable = variables_.emplace_back(
          Variable{this, handle, is_real, fmt::format("v{}", variables_.size())});
      file_ << fmt::format("$var {} {} {} {} $end\n", is_real ? "real" : "wire",
                           is_real ? 64 : vpi::vpi_get(vpi::size, handle), variable.code,
                           name_of(handle));
      variable.on_change();
      vpi::call_back<&Variable::on_change>(&variable, vpi::Reason::value_change, handle);
    }
  }
  for (const vpi::Handle inner : vpi::related(vpi::internal_scope, scope)) {
    declare(inner, name_of(inner));
  }
  file_ << "$upscope $end\n";
}

void VpiWaves::Variable::on_change() {
  if (!std::exchange(changed, true)) {
    owner->changed_.push_back(this);
  }
}

void VpiWaves::dump(std::int64_t time) {
  std::string lines;
  for (Variable* variable : std::exchange(changed_, {})) {
    variable->changed = false;
    std::string value;
    if (variable->is_real) {
      value = fmt::format("r{} ", vpi::real_of(variable->handle));
    } else {
      value = vpi::bits_of(variable->handle);
      std::ranges::transform(value, value.begin(), four_state);
      value = value.size() == 1 ? value : "b" + value + " ";
    }
    if (std::exchange(variable->value, value) != value) {
      lines += value + variable->code + "\n";
    }
  }
  if (!lines.empty()) {
    file_ << '#' << time << '\n' << lines;
  }
}

void VpiWaves::close() {
  if (!file_.flush()) {
    throw RunError("cannot write " + name_);
  }
}

}  // namespace tandem::hdl
