#include "cli/report/page.hpp"

#include <fmt/core.h>

#include "embedded/dygraphs_script.hpp"
#include "embedded/report_connections.hpp"
#include "embedded/report_elements.hpp"
#include "embedded/report_monitoring.hpp"
#include "embedded/report_plots.hpp"
#include "embedded/report_run.hpp"
#include "embedded/report_sequence.hpp"
#include "embedded/report_style.hpp"
#include "embedded/report_verdicts.hpp"
#include "embedded/report_verification.hpp"

namespace tandem {
namespace {

/// JSON holds '<' only inside strings, where the escape means the same and ends no element.
std::string inert_in_html(std::string_view json) {
  std::string text;
  for (std::size_t at = 0; (at = json.find('<')) != std::string_view::npos;) {
    text.append(json.substr(0, at)).append("\\u003c");
    json.remove_prefix(at + 1);
  }
  return text.append(json);
}

std::string page_script() {
  std::string script;
  for (const char* part :
       {embedded::report_elements, embedded::report_verdicts, embedded::report_plots,
        embedded::report_sequence, embedded::report_connections, embedded::report_run,
        embedded::report_verification, embedded::report_monitoring}) {
    script += part;
  }
  return script;
}

}  // namespace

std::string report_page(std::string_view json, bool is_live) {
  const std::string_view library = embedded::dygraphs_script;
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'{}">
<title>Tandem report</title><style>{}</style></head>
<body><noscript>This report needs JavaScript. Its data is in the files beside it.</noscript>
<script type="application/json" id="data">{}</script>
<script>{}</script>
<script>"use strict";
{}
const pageData = JSON.parse(document.getElementById("data").textContent);
{}(pageData);
</script></body></html>
)",
                     is_live ? "; connect-src 'self'" : "", embedded::report_style,
                     inert_in_html(json), library.substr(0, library.rfind("//# sourceMappingURL")),
                     page_script(), is_live ? "watch" : "putPage");
}

}  // namespace tandem
