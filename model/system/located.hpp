// Gives the errors of code that knows no file the place of the setting that it was working on.
#pragma once

#include "model/system/setting.hpp"

namespace tandem {

/// Returns what `action` does, and turns its InputError into one at `setting`.
template <typename Action>
auto located(const Setting& setting, Action action) {
  try {
    return action();
  } catch (const InputError& error) {
    setting.fail(error.what());
  }
}

}  // namespace tandem
