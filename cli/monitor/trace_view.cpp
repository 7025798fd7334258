#include "cli/monitor/trace_view.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/number_text.hpp"
#include "base/whole_file.hpp"
#include "cli/report/page.hpp"
#include "engine/results/summary.hpp"

namespace tandem {
namespace {

/// Half as many still give one to each pixel of a plot.
constexpr std::size_t most_growing_buckets = 2000;

}  // namespace

void GrowingSeries::put(const Point& point) {
  const double key = std::floor(point.time / width_);
  const auto entry = buckets_.try_emplace(buckets_.end(), key, Bucket{point, point, point, point});
  auto& [first, lowest, highest, last] = entry->second;
  first = std::min(first, point);
  lowest = point.value < lowest.value ? point : lowest;
  highest = point.value > highest.value ? point : highest;
  last = std::max(last, point);
}

void GrowingSeries::add(double time, double value) {
  if (!std::isfinite(value)) {
    return;
  }
  put({time, ++count_, value});
  while (buckets_.size() > most_growing_buckets) {
    width_ = std::max(2 * width_,
                      (buckets_.rbegin()->second[3].time - buckets_.begin()->second[0].time) /
                          (2 * most_growing_buckets));
    for (const auto& [key, bucket] : std::exchange(buckets_, {})) {
      std::ranges::for_each(bucket, [this](const Point& point) { put(point); });
    }
  }
}

void GrowingSeries::append_json(std::string& json) const {
  json += fmt::format(R"("thinned":{},"points":[)", width_ > GrowingSeries().width_);
  for (auto [key, bucket] : buckets_) {
    std::sort(bucket.begin(), bucket.end());
    std::for_each(bucket.begin(), std::unique(bucket.begin(), bucket.end()),
                  [&](const Point& point) {
                    append_number(json += json.ends_with('[') ? "" : ",", point.time);
                    append_number(json += ',', point.value);
                  });
  }
  json += ']';
}

TraceQuestions TraceView::plotting(const std::function<const TraceHeader*()>& header_of,
                                   TraceQuestions questions) {
  questions.on_value = [this, header_of](PortRef output, Ticks time, double value) {
    const TraceHeader& header = *header_of();
    const auto describe = [&] {
      const Port& port = header.wiring.output(output);
      Plot added{header.wiring.output_name(output), port.unit, port.type};
      if (is_held(port.type) && time > 0) {
        added.series.add(0, 0);
      }
      return added;
    };
    if (Plot* const shown = plot(output, describe)) {
      shown->series.add(header.time_base.seconds(time), value);
    }
  };
  return questions;
}

TraceView::State TraceView::state_of(const TraceMonitor& monitor) {
  if (!monitor.started()) {
    return {};
  }
  const TraceHeader& header = monitor.monitor().header();
  if (properties_.empty()) {
    properties_ = header.properties;
  }
  return {.verdicts = monitor.monitor().verdicts(),
          .reached = header.time_base.seconds(monitor.monitor().now()),
          .failure = monitor.end() ? monitor.end()->failure : ""};
}

std::string TraceView::summary_json(const State& state) const {
  const std::optional<ExitStatus>& status = state.status;
  std::string formulas;
  for (const Property& property : properties_) {
    formulas +=
        fmt::format("{}{}:{}", formulas.empty() ? "" : ",", json_string(property.name),
                    json_string(property.stated.empty() ? to_text(property) : property.stated));
  }
  const char* const word = !status                          ? "running"
                           : status == ExitStatus::success  ? "success"
                           : status == ExitStatus::violated ? "violated"
                                                            : "failed";
  return fmt::format(
      R"({{"format":1,"trace":{},"status":"{}","partial":{},{}{}"start":{},"reached":{},)"
      R"("properties":{{{}}},"verdicts":{}}})",
      json_string(title_), word, !status || !state.failure.empty(),
      status ? fmt::format(R"("exit_status":{},)", static_cast<int>(*status)) : "",
      state.failure.empty() ? "" : R"("error":)" + json_string(state.failure) + ",", state.start,
      state.reached, formulas, verdicts_json(state.verdicts));
}

std::string TraceView::plots_json() const {
  std::string json = "[";
  for (const auto& [key, plot] : plots_) {
    json += fmt::format(R"({}{{"name":{},"unit":{},"type":"{}",)", json.size() > 1 ? "," : "",
                        json_string(plot.name), json_string(plot.unit), to_string(plot.type));
    plot.series.append_json(json);
    json += '}';
  }
  return json + "]";
}

std::string TraceView::json(const State& state) const {
  return fmt::format(R"({{"summary":{},"plots":{}}})", summary_json(state), plots_json());
}

void TraceView::write(const std::filesystem::path& folder, const State& state) const {
  write_whole_file(folder / "plots.json", plots_json() + "\n");
  write_whole_file(folder / "summary.json", summary_json(state) + "\n");
  write_whole_file(folder / "report.html", report_page(json(state)));
}

}  // namespace tandem
