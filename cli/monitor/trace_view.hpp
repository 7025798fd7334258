// What the page of `monitor --out` and of `--watch` shows: the verdicts so far, and plots of a
// bounded size however long the trace gets.
#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "bus/monitor/monitor.hpp"

namespace tandem {

/// As ThinnedSeries, but for points in any order, over a span of time that is not known before.
class GrowingSeries {
 public:
  void add(double time, double value);
  /// Appends "thinned":BOOL,"points":[time,value,...].
  void append_json(std::string& json) const;

 private:
  struct Point {
    double time = 0;
    std::uint64_t number = 0;
    double value = 0;

    auto operator<=>(const Point&) const = default;
  };
  using Bucket = std::array<Point, 4>;  ///< first, lowest, highest, last

  void put(const Point& point);

  std::map<double, Bucket> buckets_;
  double width_ = 1e-15;
  std::uint64_t count_ = 0;
};

class TraceView {
 public:
  struct Plot {
    std::string name;
    std::string unit;
    PortType type = PortType::real;
    GrowingSeries series;
  };
  struct State {
    std::vector<Verdict> verdicts;
    double start = 0;
    double reached = 0;
    std::optional<ExitStatus> status;  ///< once it has ended
    std::string failure;               ///< why it ended early
  };

  TraceView(std::string title, std::vector<Property> properties)
      : title_(std::move(title)), properties_(std::move(properties)) {}

  /// The plot with this key, which `describe` gives on first use. Null if there are too many.
  template <typename Describe>
  Plot* plot(PortRef key, Describe describe) {
    const auto found = plots_.find(key);
    return found != plots_.end()        ? &found->second
           : plots_.size() < most_plots ? &plots_.emplace(key, describe()).first->second
                                        : nullptr;
  }
  /// What makes a monitor feed the plots. `header_of` gives that of its trace, once there is one.
  TraceQuestions plotting(const std::function<const TraceHeader*()>& header_of,
                          TraceQuestions questions);
  /// Also takes the run's own properties, if the view has none.
  State state_of(const TraceMonitor& monitor);

  /// The object that page/monitoring.js takes.
  std::string json(const State& state) const;
  /// Writes summary.json, plots.json and report.html. Throws InputError if it cannot.
  void write(const std::filesystem::path& folder, const State& state) const;

 private:
  static constexpr std::size_t most_plots = 48;

  std::string summary_json(const State& state) const;
  std::string plots_json() const;

  std::string title_;
  std::vector<Property> properties_;
  std::map<PortRef, Plot> plots_;
};

}  // namespace tandem
