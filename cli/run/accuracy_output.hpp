// What `tandem run --check-accuracy` prints. docs/accuracy.md gives both forms.
#pragma once

#include <string>

#include "engine/accuracy/accuracy_check.hpp"

namespace tandem {

/// Lines, each with its line break. What moved most comes first, and long lists are cut short.
std::string accuracy_text(const AccuracyCheck& check);
/// One object, with everything.
std::string accuracy_json(const AccuracyCheck& check);

}  // namespace tandem
