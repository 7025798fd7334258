#include "cli/report/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/number_text.hpp"
#include "base/replace_file.hpp"
#include "base/text.hpp"
#include "bus/monitor/monitor.hpp"
#include "bus/trace/trace_reader.hpp"
#include "cli/report/page.hpp"
#include "cli/report/sequence.hpp"
#include "engine/results/series.hpp"
#include "model/system/tree_size.hpp"

namespace tandem {
namespace {

using ReportJson = nlohmann::ordered_json;

constexpr std::size_t most_series = 96;
constexpr std::size_t buckets_in_all = 24'000;
constexpr std::size_t most_buckets = 6'000;  ///< of one series
constexpr std::size_t most_events_with_messages = 600;
constexpr Excerpt long_excerpt{.before = 2000, .after = 4000};
constexpr Excerpt short_excerpt{.before = 8, .after = 14};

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

/// The summaries of earlier releases have no times in their verdicts, but their traces do.
void date_from_trace(ReportJson& verdicts, const std::filesystem::path& folder) {
  TraceMonitor monitor([&](const Verdict& found) {
    for (ReportJson& verdict : verdicts) {
      if (found.time && verdict.value("name", "") == found.name) {
        verdict["time"] = found.time->seconds();
      }
    }
  });
  try {
    read_trace(folder / "run.trace", [&](const TraceRecord& record) { monitor.take(record); });
  } catch (const InputError&) {  // the violations after the damage stay unmarked
  }
}

/// In order.
std::vector<double> violation_times(ReportJson& verdicts, const std::filesystem::path& folder) {
  const auto is_violated = [](auto& verdict) { return verdict.value("outcome", "") == "violated"; };
  const auto is_undated = [&](const ReportJson& verdict) {
    return is_violated(verdict) && !verdict.contains("time") && !verdict.contains("margin");
  };
  if (std::any_of(verdicts.begin(), verdicts.end(), is_undated)) {
    date_from_trace(verdicts, folder);
  }
  std::vector<double> times;
  for (const ReportJson& verdict : verdicts) {
    if (is_violated(verdict) && verdict.contains("time")) {
      times.push_back(verdict["time"].get<double>());
    }
  }
  std::ranges::sort(times);
  return times;
}

struct PlottedOutput {
  PortRef output;
  std::vector<ThinnedSeries::Point> points;
  std::uint64_t count = 0;  ///< of the points in the result file
};

/// Every component's first output comes before any second one.
std::vector<PortRef> outputs_by_rank(const Wiring& wiring) {
  std::vector<PortRef> outputs;
  for (std::size_t participant = 0; participant < wiring.participants.size(); ++participant) {
    const std::vector<Port>& ports = wiring.participants[participant].description.outputs;
    for (PortIndex port = 0; port < ports.size(); ++port) {
      if (!ports[port].hidden) {
        outputs.push_back({ParticipantId(participant), port});
      }
    }
  }
  std::ranges::stable_sort(outputs, {}, &PortRef::port);
  return outputs;
}

std::vector<PlottedOutput> read_outputs(const std::filesystem::path& folder, const Wiring& wiring,
                                        std::vector<PortRef> outputs, double seconds) {
  std::ranges::sort(outputs);
  // A value that holds is drawn from its changes, which are exact.
  SeriesByName sampled;
  SeriesByName changes;
  const auto table = [&](PortRef output) -> SeriesByName& {
    return wiring.output(output).type == PortType::continuous ? sampled : changes;
  };
  for (const PortRef output : outputs) {
    table(output).try_emplace(wiring.output_name(output), seconds,
                              std::min(buckets_in_all / outputs.size(), most_buckets));
  }
  read_signals(folder / "signals.csv", sampled);
  read_events(folder / "events.csv", changes);
  std::vector<PlottedOutput> plotted;
  for (const PortRef output : outputs) {
    ThinnedSeries& series = table(output).at(wiring.output_name(output));
    plotted.push_back({output, series.take_points(), series.count()});
  }
  return plotted;
}

/// The times of the plotted events and changes, or of some that are spread evenly among them.
/// Those of plants come first.
std::vector<double> event_times(const Wiring& wiring, const std::vector<PlottedOutput>& plotted) {
  std::vector<double> chosen;
  for (const Domain domain : {Domain::continuous, Domain::discrete}) {
    std::vector<double> times;
    for (const auto& [output, points, count] : plotted) {
      if (wiring[output.participant].description.domain == domain &&
          wiring.output(output).type != PortType::continuous) {
        std::ranges::transform(points, std::back_inserter(times), &ThinnedSeries::Point::time);
      }
    }
    std::ranges::sort(times);
    times.erase(std::unique(times.begin(), times.end()), times.end());
    const std::size_t room = std::min(times.size(), most_events_with_messages - chosen.size());
    for (std::size_t i = 0; i < room; ++i) {
      chosen.push_back(times[i * times.size() / room]);
    }
  }
  return chosen;
}

/// The long lists are written as text: as JSON values they would take many times the memory.
void append_series(std::string& json, const Wiring& wiring,
                   const std::vector<PlottedOutput>& plotted) {
  json += R"("series":[)";
  for (const auto& [output, points, count] : plotted) {
    const Port& port = wiring.output(output);
    json += fmt::format(R"({}{{"member":{},"port":{},"type":"{}","unit":{},"count":{},"points":[)",
                        json.ends_with('[') ? "" : ",", index(output.participant),
                        dumped(port.name), to_string(port.type), dumped(port.unit), count);
    for (const auto& [time, value] : points) {
      append_number(json += json.ends_with('[') ? "" : ",", time);
      append_number(json += ',', value);
    }
    json += "]}";
  }
  json += "],";
}

void append_messages(std::string& json, const Sequence& sequence) {
  json += fmt::format(R"("all_messages":{},"messages":[)", sequence.is_whole);
  for (const Sequence::Message& message : sequence.messages) {
    json += fmt::format("{}[{},{},{},{:d},{:d},{:d}]", json.ends_with('[') ? "" : ",",
                        index(message.participant), message.time, dumped(message.text),
                        message.is_request, message.state_event, message.follows_gap);
  }
  json += "],";
}

void add_wiring(ReportJson& json, const Wiring& wiring) {
  for (const char* list : {"members", "links"}) {
    json[list] = ReportJson::array();
  }
  for (const Participant& participant : wiring.participants) {
    json["members"].push_back({{"name", participant.name},
                               {"kind", participant.kind},
                               {"domain", to_string(participant.description.domain)}});
  }
  for (const Link& link : wiring.links) {
    json["links"].push_back({index(link.from.participant), wiring.output(link.from).name,
                             index(link.to.participant), wiring.input(link.to).name,
                             to_string(wiring.output(link.from).type)});
  }
}

std::string run_json(const std::filesystem::path& folder, std::optional<double> around) {
  for (const char* name : {"run.trace", "signals.csv", "events.csv"}) {
    if (std::filesystem::exists(folder / name)) {
      require_regular_file(folder / name);
    }
  }
  ReportJson json{{"summary", read_json(folder / "summary.json")}};
  ReportJson& summary = json["summary"];
  if (summary.contains("trace")) {  // of `monitor`
    json["plots"] = read_json(folder / "plots.json");
    return dumped(json);
  }
  const std::vector<double> violations = violation_times(summary["verdicts"], folder);
  const TraceHeader header = read_trace_header(folder / "run.trace");

  std::vector<PortRef> outputs = outputs_by_rank(header.wiring);
  const std::size_t left_out = outputs.size() - std::min(outputs.size(), most_series);
  outputs.resize(outputs.size() - left_out);
  const std::vector<PlottedOutput> plotted = read_outputs(
      folder, header.wiring, outputs, summary.value("reached", summary.value("stop", 0.0)));

  const double focus = around.value_or(violations.empty() ? 0 : violations.front());
  std::vector<Excerpt> excerpts{long_excerpt.at(focus)};
  for (const std::vector<double>& times : {violations, event_times(header.wiring, plotted)}) {
    for (const double time : times) {
      excerpts.push_back(short_excerpt.at(time));
    }
  }

  std::string text = "{";
  append_series(text, header.wiring, plotted);
  append_messages(text, read_sequence(folder / "run.trace", header, excerpts));
  json["left_out"] = left_out;
  json["focus"] = around || !violations.empty() ? ReportJson(focus) : ReportJson();
  add_wiring(json, header.wiring);
  return text.append(dumped(json), 1);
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

}  // namespace

std::string report_json(const std::filesystem::path& folder, std::optional<double> around) {
  try {
    return holds_a_run(folder) ? run_json(folder, around) : verification_json(folder);
  } catch (const ReportJson::exception& error) {
    throw InputError({folder.string()}, std::string("the results are damaged: ") + error.what());
  }
}

void write_report(const std::filesystem::path& folder, std::optional<double> around) {
  replace_file(folder / "report.html", report_page(report_json(folder, around)));
}

}  // namespace tandem
