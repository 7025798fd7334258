// The arguments of `tandem verify`.
#pragma once

#include <string>
#include <vector>

#include "cli/verdict_output.hpp"
#include "formal/checker/checker.hpp"

namespace tandem {

/// As the user typed them.
struct VerifyOptions {
  std::string input;
  std::string query_file;
  std::vector<std::string> queries;
  std::string time_limit;
  std::string memory_limit;
  VerdictOutput output;
  bool statistics = false;

  // These are for a system file only.
  std::vector<std::string> overrides;
  std::string out;  ///< empty for the default folder, which is made only for a violation
  std::vector<std::string> ranges;
  std::string refinements;
  std::string until;
};

/// Is `path` an UPPAAL model rather than a system? Its extension tells, or else its first
/// character.
bool is_uppaal_model(const std::string& path);

/// Throws InputError if a limit is not a positive number with an optional unit.
CheckLimits limits_of(const VerifyOptions& options);

/// Reads the argument of --refinements; empty text gives the default. Throws InputError.
int read_refinements(const std::string& text);

}  // namespace tandem
