// How far the signals and events of two runs of one system lie apart.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace tandem {

/// The largest of some distances, and the time of the first run at which it was found.
struct Distance {
  double size = 0;
  double time = 0;

  void widen(double other, double at) {
    if (other > size) {
      *this = {other, at};
    }
  }
};

struct SignalMove {
  std::string name;
  Distance distance;
  double magnitude = 0;  ///< the largest that the signal has in either run
};

/// A source of events.csv. Its n-th occurrence in one run is paired with its n-th in the other, so
/// the distances mean little unless the counts agree.
struct EventMove {
  std::string name;
  bool is_signal = false;  ///< its occurrences are the changes of a signal that holds its value
  std::uint64_t count = 0;
  std::uint64_t other_count = 0;
  Distance in_time;
  Distance in_value;
};

struct Comparison {
  std::vector<SignalMove> signals;  ///< in the order of the columns
  std::vector<EventMove> events;    ///< by name
};

/// Compares events.csv and signals.csv of two folders, as it reads them. Signals are compared at
/// the times for which both have a row. A lone row that lies between the two times of one event
/// is left out: it would show the whole jump, however little the event moved.
Comparison compare_results(const std::filesystem::path& first, const std::filesystem::path& second);

}  // namespace tandem
