// Verdicts for people, for programs, and for users' CI.
#pragma once

#include <string>
#include <vector>

#include "cli/command.hpp"
#include "formal/verdict.hpp"

namespace tandem {

/// The flags --json and --junit.
struct VerdictOutput {
  bool json = false;
  std::string junit;

  void declare_in(std::vector<Option>& options);

  /// Prints a line for each verdict with its evidence below or, with `json`, the one object
  /// {"verdicts": [{"name", "outcome", "detail", "evidence"}]}.
  /// `more` is text to go below, or else further members of that object, each after a comma.
  void print(const std::vector<Verdict>& verdicts, const std::string& more = "") const;
  /// Writes the JUnit file, if one was asked for. Throws RunError if it cannot.
  void write_junit(const std::vector<Verdict>& verdicts) const;
  void deliver(const std::vector<Verdict>& verdicts, const std::string& more = "") const {
    print(verdicts, more);
    write_junit(verdicts);
  }
};

}  // namespace tandem
