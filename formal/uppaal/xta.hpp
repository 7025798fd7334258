// UPPAAL's textual format, .xta, in which templates are written as `process` declarations.
#pragma once

#include "formal/uppaal/document.hpp"

namespace tandem::uppaal {

/// Splits the text into the parts that an XML file has. Labels are not parsed yet, and there are no
/// queries. Throws InputError, naming `file` and the line.
Document split_xta(std::string_view text, const std::string& file);

}  // namespace tandem::uppaal
