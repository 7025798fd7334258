// The report as HTML: its data, with the style and the scripts of page/ that lay it out.
#pragma once

#include <string>
#include <string_view>

namespace tandem {

/// `json` is the object that page/run.js, page/verification.js or page/monitoring.js takes. A page
/// that `is_live` asks its server for data.json until the run has ended.
std::string report_page(std::string_view json, bool is_live = false);

}  // namespace tandem
