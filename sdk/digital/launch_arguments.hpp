// What a compiled module is told when it starts: all that can change without compiling again, as
// arguments of the form KEY=FIELD,FIELD. The kinds `systemc`, `verilog` and `vhdl` write them.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::digital {

using Fields = std::vector<std::string>;

class LaunchArguments {
 public:
  void add(std::string_view argument);

  /// The first value of the key, whole; empty if there is none.
  std::string value(const std::string& key) const;
  /// The same as a number; 0 if there is none.
  unsigned count(const std::string& key) const;
  /// Each value of the key, in order, cut at its commas.
  std::vector<Fields> all(const std::string& key) const;
  /// Whether one of the key's values is `value`.
  bool lists(const std::string& key, const std::string& value) const;

 private:
  std::multimap<std::string, std::string> values_;
};

}  // namespace tandem::digital
