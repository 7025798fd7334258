// Numbers as text, for result files and messages.
#pragma once

#include <string>

namespace tandem {

/// Appends the shortest text that reads back as `value`; nothing for NaN.
void append_number(std::string& text, double value);

/// "the limit of 1,000"
std::string limit_text(std::size_t limit);

}  // namespace tandem
