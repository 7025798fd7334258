// The report as HTML: its data, with the style and the scripts of page/ that lay it out.
#pragma once

#include <string>
#include <string_view>

namespace tandem {

/// `json` is the object that page/run.js or page/verification.js takes.
std::string report_page(std::string_view json);

}  // namespace tandem
