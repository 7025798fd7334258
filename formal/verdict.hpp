// The judgement on one property, as the checker and the monitors both give it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/time.hpp"

namespace tandem {

enum class Outcome { satisfied, violated, inconclusive };

/// The robustness of a property on one run: by how much the two sides of its comparisons could
/// move against each other before the verdict changed.
struct Robustness {
  /// Not below zero if it is satisfied, nor above if it is violated. Infinite if no comparison
  /// bears on the verdict.
  double value = 0;
  std::optional<Duration> time;  ///< of the values that set it, if it is finite
  /// An estimate, for values that vary between samples: the most that a comparison moved from one
  /// sample to the next. Zero if the margin is exact.
  double error = 0;
};

struct Verdict {
  std::string name;
  Outcome outcome = Outcome::inconclusive;
  std::string detail;                 ///< one line, may be empty
  std::vector<std::string> evidence;  ///< a counterexample or witness, line by line
  std::optional<Duration> time;       ///< when a run decided it, if one moment did
  std::optional<Robustness> margin;   ///< only from a run or a trace
  std::string failed_part;            ///< of a violated formula, if a monitor found it
  std::optional<Duration> failed_at;  ///< the time at which that part was false
};

std::string_view to_string(Outcome outcome);

/// "OUTCOME NAME DETAIL", then the evidence, indented. Every line ends with a line break.
std::string to_text(const Verdict& verdict);

/// `violated` if any verdict is, else `inconclusive` if any is, else `success`.
ExitStatus exit_status(const std::vector<Verdict>& verdicts);

}  // namespace tandem
