// The two ways Tandem fails: the input is bad, or the run is. Each maps to an exit status.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace tandem {

enum class ExitStatus { success = 0, violated = 1, bad_input = 2, failed = 3, inconclusive = 4 };

/// A place in a user's file. Line 0 stands for the whole file; an empty file for no place.
struct SourceLocation {
  std::string file;
  int line = 0;
};

/// Something the user wrote is wrong. The message reads "file:line: cause".
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& cause) : std::runtime_error(cause) {}
  InputError(const SourceLocation& where, const std::string& cause);
};

/// The input was accepted, but the run cannot go on.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A hint to append to a message about the unknown `name`: "; did you mean 'x'?" when one of
/// `known` is close, else a list of the known names if they are few, else nothing.
std::string suggestion(std::string_view name, const std::vector<std::string>& known);

/// A user's text in single quotes, shortened if long, with control characters escaped.
std::string in_quotes(std::string_view text);

}  // namespace tandem
