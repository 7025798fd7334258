// The result tables as series of a bounded size that keep their peaks.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace tandem {

/// Keeps every point while there are at most four for each bucket of time. Beyond that it keeps
/// the first, the lowest, the highest and the last of each bucket, which draw the same line as all
/// of them where a bucket is no wider than a pixel.
class ThinnedSeries {
 public:
  struct Point {
    double time = 0;
    double value = 0;
  };

  ThinnedSeries(double seconds, std::size_t buckets)
      : bucket_seconds_(seconds > 0 ? seconds / static_cast<double>(buckets) : 1),
        most_points_(buckets * open_.size()) {}

  /// Points come in the order of time. One that is not finite is passed over.
  void add(double time, double value);
  /// Ends the series.
  std::vector<Point> take_points();
  std::uint64_t count() const { return count_; }

 private:
  struct Numbered {
    std::uint64_t number = 0;
    Point point;
  };

  void thin(const Numbered& added);
  void close_bucket();

  std::array<Numbered, 4> open_{};  ///< first, lowest, highest, last
  double bucket_seconds_;
  std::size_t most_points_;
  double bucket_ = -1;
  std::uint64_t count_ = 0;
  std::vector<Point> points_;
};

/// By "component.port".
using SeriesByName = std::map<std::string, ThinnedSeries, std::less<>>;

/// Add what the file has to those series that it names. A missing file has nothing, and a last
/// line that is cut off is passed over.
void read_signals(const std::filesystem::path& file, SeriesByName& series);
void read_events(const std::filesystem::path& file, SeriesByName& series);

}  // namespace tandem
