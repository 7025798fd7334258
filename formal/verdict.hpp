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

struct Verdict {
  std::string name;
  Outcome outcome = Outcome::inconclusive;
  std::string detail;                 ///< one line, may be empty
  std::vector<std::string> evidence;  ///< a counterexample or witness, line by line
  std::optional<Duration> time;       ///< when a run decided it, if one moment did
};

std::string_view to_string(Outcome outcome);

/// "OUTCOME NAME DETAIL", then the evidence, indented. Every line ends with a line break.
std::string to_text(const Verdict& verdict);

/// `violated` if any verdict is, else `inconclusive` if any is, else `success`.
ExitStatus exit_status(const std::vector<Verdict>& verdicts);

}  // namespace tandem
