#include "model/system/shorthand.hpp"

#include "model/system/arrays.hpp"
#include "model/system/state_space.hpp"
#include "model/system/transfer_function.hpp"

namespace tandem {

void check_equation_keys(const Setting& settings, std::vector<std::string> keys) {
  keys.insert(keys.end(), {"A", "B", "C", "D", "transfer"});
  Setting others(settings.key(), Setting::Table{}, settings.where());
  for (const Setting& entry : settings.entries()) {
    if (!has_index(entry.key())) {
      others.entries().emplace_back(entry.key(), false, entry.where());
    }
  }
  others.allow_only(keys);
}

Setting expand_shorthand(Setting settings, Dynamics dynamics) {
  if (is_state_space(settings)) {
    settings = expand_state_space(std::move(settings));
  }
  if (settings.find("transfer") != nullptr) {
    settings = expand_transfer_functions(std::move(settings), dynamics);
  }
  return expand_arrays(std::move(settings));
}

const std::string& variable_name(const Setting& entry) {
  return has_index(entry.key()) ? entry.key() : entry.key_as_name();
}

}  // namespace tandem
