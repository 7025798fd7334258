// The design of a sweep: which values each of its runs gives to which settings.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tandem::sweep {

using RunNumber = std::uint64_t;
/// One for each of a design's names, as `--set` takes them.
using Values = std::vector<std::string>;

constexpr RunNumber max_runs = 10'000'000;

/// The values of one setting lie between two numbers in one unit.
struct Span {
  double low = 0;
  double high = 0;
  std::string unit;

  std::string text(double value) const;
};

class Design {
 public:
  /// Each of `varied` is NAME=VALUES or a CSV file. Lists form a grid, whose points the runs
  /// go through again and again, each time with new draws. Throws InputError.
  Design(const std::vector<std::string>& varied, std::uint64_t seed);

  const std::vector<std::string>& names() const { return names_; }
  RunNumber grid_size() const { return grid_size_; }
  bool has_distributions() const;
  /// They depend on the seed and the number alone. The grid's last name changes fastest.
  Values values(RunNumber run) const;
  /// For a search. Throws InputError for a name that has none.
  std::vector<Span> spans() const;
  /// Equal for two designs only if their runs are.
  std::string fingerprint() const;

 private:
  struct Axis {
    enum class Form { list, uniform, normal };

    Form form = Form::list;
    std::vector<std::string> names;
    std::vector<Values> rows;  ///< of a list
    Span span;                 ///< of a uniform distribution; of a normal one, mean and deviation
  };

  static Axis read_values(const std::string& name, const std::string& text);
  static Axis read_file(const std::string& file);
  std::string draw(const Axis& axis, RunNumber run) const;

  std::vector<Axis> axes_;
  std::vector<std::string> names_;
  std::uint64_t seed_;
  RunNumber grid_size_ = 1;
};

}  // namespace tandem::sweep
