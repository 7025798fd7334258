#include "engine/accuracy/comparison.hpp"

#include <array>
#include <cmath>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "base/csv.hpp"

namespace tandem {
namespace {

/// A result table, read one row ahead.
struct TimedRows {
  explicit TimedRows(const std::filesystem::path& file) : csv(file) {
    csv.next();
    for (std::size_t column = 1; column < csv.size(); ++column) {
      names.emplace_back(csv.text(column));
    }
    next();
  }

  void next() { time = csv.next() ? csv.number(0) : HUGE_VAL; }

  /// The values of the last row at the current time, which come after any jump.
  void take_instant(std::vector<double>& values) {
    values.resize(names.size());
    for (const double instant = time; time == instant; next()) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = csv.number(i + 1);
      }
    }
  }

  CsvFile csv;
  std::vector<std::string> names;
  double time = 0;  ///< infinite at the end
};

class EventPairing {
 public:
  EventPairing(const std::filesystem::path& first, const std::filesystem::path& second)
      : runs_{TimedRows(first / "events.csv"), TimedRows(second / "events.csv")} {}

  /// Reads both up to `time`. Returns whether all were paired at some moment on the way.
  bool read_until(double time) {
    bool evened = is_even();
    for (;;) {
      const bool second = runs_[1].time < runs_[0].time;
      TimedRows& run = runs_[second ? 1 : 0];
      if (!(run.time <= time) || std::isinf(run.time)) {
        return evened;
      }
      take(second, run);
      run.next();
      evened = evened || is_even();
    }
  }

  bool is_even() const { return unpaired_ == 0; }

  std::vector<EventMove> moves() const {
    std::vector<EventMove> all;
    for (const auto& [name, source] : sources_) {
      all.emplace_back(source.move).name = name;
    }
    return all;
  }

 private:
  struct Source {
    EventMove move;
    std::deque<std::pair<double, double>> unpaired;  ///< times and values, of the run that leads
  };

  void take(bool second, TimedRows& run) {
    auto& [move, unpaired] = sources_[std::string(run.csv.text(1))];
    const double value = run.csv.number(2);
    const bool lags = second ? move.other_count++ < move.count : move.count++ < move.other_count;
    if (!lags) {
      unpaired.emplace_back(run.time, value);
      ++unpaired_;
      return;
    }
    const auto [earlier, its_value] = unpaired.front();
    unpaired.pop_front();
    --unpaired_;
    move.in_time.widen(run.time - earlier, second ? earlier : run.time);
    move.in_value.widen(std::fabs(value - its_value), second ? earlier : run.time);
  }

  std::array<TimedRows, 2> runs_;
  std::map<std::string, Source> sources_;
  std::size_t unpaired_ = 0;
};

struct RowPair {
  double time = 0;
  std::vector<double> first;
  std::vector<double> second;
};

void measure_rows(const RowPair& rows, std::vector<SignalMove>& signals) {
  for (std::size_t i = 0; i < std::min(signals.size(), rows.second.size()); ++i) {
    signals[i].distance.widen(std::fabs(rows.first[i] - rows.second[i]), rows.time);
    signals[i].magnitude = std::fmax(
        signals[i].magnitude, std::fmax(std::fabs(rows.first[i]), std::fabs(rows.second[i])));
  }
}

}  // namespace

Comparison compare_results(const std::filesystem::path& first,
                           const std::filesystem::path& second) {
  EventPairing events(first, second);
  TimedRows a(first / "signals.csv");
  TimedRows b(second / "signals.csv");
  Comparison comparison;
  for (const std::string& name : a.names) {
    comparison.signals.push_back({name});
  }
  RowPair rows;
  std::optional<RowPair> doubtful;  // the first rows since an event happened in one run only
  while (std::isfinite(a.time) && std::isfinite(b.time)) {
    if (a.time != b.time) {
      (a.time < b.time ? a : b).next();
      continue;
    }
    rows.time = a.time;
    a.take_instant(rows.first);
    b.take_instant(rows.second);
    const bool evened = events.read_until(rows.time);
    if (doubtful && !evened) {
      measure_rows(*doubtful, comparison.signals);
    }
    doubtful.reset();
    if (evened && !events.is_even()) {
      doubtful = rows;
    } else {
      measure_rows(rows, comparison.signals);
    }
  }
  if (!events.read_until(HUGE_VAL) && doubtful) {
    measure_rows(*doubtful, comparison.signals);
  }
  comparison.events = events.moves();
  const std::set<std::string> signals(a.names.begin(), a.names.end());
  for (EventMove& move : comparison.events) {
    move.is_signal = signals.contains(move.name);
  }
  return comparison;
}

}  // namespace tandem
