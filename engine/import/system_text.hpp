// A system file that is being written from a file of another format. Each line knows where it came
// from, so that an error names the user's own file.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem {

/// Gives the path under which the system file is to name one of the files that it needs.
using FilePlacement = std::function<std::filesystem::path(const std::filesystem::path&)>;

/// Hands out names that a system file allows, each once, and as like the wanted ones as can be.
class FreshNames {
 public:
  std::string take(std::string_view wanted);

 private:
  std::set<std::string> taken_{"system", "properties"};
};

class SystemText {
 public:
  void add(const std::string& line, const SourceLocation& origin);
  /// Begins [system] with the length of a default experiment.
  void add_experiment(double start, std::optional<double> stop, const SourceLocation& origin);
  void replace_stop(const std::string& stop);

  const std::string& text() const { return text_; }
  /// `message`, with the origin in place of a line of this text, which was read as `file`.
  std::string relocate(const std::string& message, const std::string& file) const;

  std::vector<std::string> warnings;
  std::map<std::string, std::string> renamed;  ///< each component's name here, by the user's
  bool stop_is_assumed = false;

 private:
  std::string text_;
  std::vector<SourceLocation> origins_;
};

/// A key as TOML needs it.
std::string toml_key(std::string_view name);
/// "'a', 'b', 'c' and 4 more"
std::string first_few(const std::vector<std::string>& names);

}  // namespace tandem
