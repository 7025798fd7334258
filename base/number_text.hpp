// How every result file writes a value.
#pragma once

#include <string>

namespace tandem {

/// Appends the shortest text that reads back as `value`; nothing for NaN.
void append_number(std::string& text, double value);

}  // namespace tandem
