#include "cli/report/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "cli/report/sequence.hpp"
#include "cli/report/series.hpp"
#include "cli/results/replace_file.hpp"
#include "embedded/dygraphs_script.hpp"
#include "embedded/report_diagrams.hpp"
#include "embedded/report_page.hpp"
#include "embedded/report_plots.hpp"
#include "embedded/report_style.hpp"
#include "model/text.hpp"
#include "model/tree_size.hpp"

namespace tandem {
namespace {

using ReportJson = nlohmann::ordered_json;

constexpr std::size_t most_series = 96;
constexpr double buckets_in_all = 24'000;

std::string dumped(const ReportJson& json) {
  return json.dump(-1, ' ', false, ReportJson::error_handler_t::replace);
}

ReportJson read_json(const std::filesystem::path& file) {
  constexpr int max_depth = 32;
  require_regular_file(file);
  const std::string text = read_text(file);
  check_json_size(text, {file.string()}, max_depth);
  return ReportJson::parse(text);
}

double first_violation(const ReportJson& summary) {
  double first = HUGE_VAL;
  for (const ReportJson& verdict : summary.value("verdicts", ReportJson::array())) {
    const auto detail = verdict.value("detail", "");
    if (const std::size_t at = detail.find("at t = ");
        at != std::string::npos && verdict.value("outcome", "") == "violated") {
      first = std::min(first, std::strtod(detail.c_str() + at + 7, nullptr));
    }
  }
  return first == HUGE_VAL ? 0 : first;
}

/// The outputs to plot: as many as there is room for, and some of every component.
std::vector<PortRef> plotted_outputs(const Wiring& wiring, std::size_t& left_out) {
  std::vector<PortRef> outputs;
  for (std::size_t member = 0; member < wiring.members.size(); ++member) {
    const std::vector<Port>& ports = wiring.members[member].description.outputs;
    for (PortIndex port = 0; port < ports.size(); ++port) {
      if (!ports[port].hidden) {
        outputs.push_back({MemberId(member), port});
      }
    }
  }
  std::ranges::stable_sort(outputs, {}, &PortRef::port);
  left_out = outputs.size() - std::min(outputs.size(), most_series);
  outputs.resize(outputs.size() - left_out);
  std::ranges::sort(outputs);
  return outputs;
}

std::string series_json(const std::filesystem::path& folder, const Wiring& wiring, double seconds) {
  std::size_t left_out = 0;
  const std::vector<PortRef> outputs = plotted_outputs(wiring, left_out);
  const double buckets = buckets_in_all / std::max(static_cast<double>(outputs.size()), 4.0);
  // A value that holds is drawn from its changes, which are exact.
  SeriesByName sampled;
  SeriesByName changes;
  const auto table = [&](PortRef output) -> SeriesByName& {
    return wiring.output(output).type == PortType::continuous ? sampled : changes;
  };
  for (const PortRef output : outputs) {
    table(output).try_emplace(wiring.output_name(output), seconds > 0 ? seconds / buckets : 1);
  }
  read_signals(folder / "signals.csv", sampled);
  read_events(folder / "events.csv", changes);
  std::string json = fmt::format(R"("left_out":{},"series":[)", left_out);
  for (const PortRef& output : outputs) {
    const Port& port = wiring.output(output);
    ThinnedSeries& series = table(output).at(wiring.output_name(output));
    json += fmt::format(R"({}{{"member":{},"port":{},"type":"{}","unit":{},"points":)",
                        &output == outputs.data() ? "" : ",", index(output.member),
                        dumped(port.name), to_string(port.type), dumped(port.unit));
    series.append_json(json);
    json += fmt::format(R"(,"count":{},"thinned":{}}})", series.count(), series.is_thinned());
  }
  return json + "]";
}

std::string run_json(const std::filesystem::path& folder, std::optional<double> around) {
  for (const char* name : {"run.trace", "signals.csv", "events.csv"}) {
    if (std::filesystem::exists(folder / name)) {
      require_regular_file(folder / name);
    }
  }
  ReportJson json{{"summary", read_json(folder / "summary.json")}};
  const SequenceWindow window =
      read_sequence(folder / "run.trace", around.value_or(first_violation(json["summary"])));
  const Wiring& wiring = window.header.wiring;
  json["members"] = json["links"] = json["messages"] = ReportJson::array();
  for (const Member& member : wiring.members) {
    json["members"].push_back({{"name", member.name},
                               {"kind", member.kind},
                               {"domain", to_string(member.description.domain)}});
  }
  for (const Link& link : wiring.links) {
    json["links"].push_back({index(link.from.member), wiring.output(link.from).name,
                             index(link.to.member), wiring.input(link.to).name,
                             to_string(wiring.output(link.from).type)});
  }
  for (const SequenceWindow::Message& message : window.messages) {
    json["messages"].push_back({index(message.member), message.is_request, message.time,
                                message.state_event, message.text});
  }
  json["all_messages"] = window.is_whole;
  const ReportJson& summary = json["summary"];
  const double seconds = summary.value("reached", summary.value("stop", 0.0));
  return "{" + series_json(folder, wiring, seconds) + "," + dumped(json).substr(1);
}

std::string verification_json(const std::filesystem::path& folder) {
  const bool enclosed = std::filesystem::exists(folder / "enclosure.json");
  return dumped(
      {{"verification", read_json(folder / "verify.json")},
       {"enclosures", enclosed ? read_json(folder / "enclosure.json") : ReportJson::array()}});
}

/// Of a folder that has both, the newer counts.
bool holds_a_run(const std::filesystem::path& folder) {
  std::error_code no_run;
  std::error_code no_verification;
  const auto run = std::filesystem::last_write_time(folder / "summary.json", no_run);
  const auto verification =
      std::filesystem::last_write_time(folder / "verify.json", no_verification);
  if (no_run && no_verification) {
    throw InputError({folder.string()},
                     "there are no results here: no summary.json or verify.json");
  }
  return no_verification || (!no_run && run >= verification);
}

/// JSON holds '<' only inside strings, where the escape means the same and ends no element.
std::string inert_in_html(std::string_view json) {
  std::string text;
  for (std::size_t at = 0; (at = json.find('<')) != std::string_view::npos;) {
    text.append(json.substr(0, at)).append("\\u003c");
    json.remove_prefix(at + 1);
  }
  return text.append(json);
}

}  // namespace

void write_report(const std::filesystem::path& folder, std::optional<double> around) {
  std::string data;
  try {
    data = holds_a_run(folder) ? run_json(folder, around) : verification_json(folder);
  } catch (const ReportJson::exception& error) {
    throw InputError({folder.string()}, std::string("the results are damaged: ") + error.what());
  }
  const std::string_view library = embedded::dygraphs_script;
  replace_file(
      folder / "report.html",
      fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>Tandem report</title><style>{}</style></head>
<body><noscript>This report needs JavaScript. Its data is in the files beside it.</noscript>
<script type="application/json" id="data">{}</script>
<script>{}</script>
<script>"use strict";
{}{}{}</script></body></html>
)",
                  embedded::report_style, inert_in_html(data),
                  library.substr(0, library.rfind("//# sourceMappingURL")), embedded::report_plots,
                  embedded::report_diagrams, embedded::report_page));
}

}  // namespace tandem
