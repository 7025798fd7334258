// A VCD file of the signals below the wrapper, in the run's ticks, from any simulator with VPI.
#pragma once

#include <cstdint>
#include <deque>
#include <fstream>
#include <string>
#include <vector>

#include "sdk/hdl/vpi.hpp"

namespace tandem::hdl {

/// The outermost scopes that are not the wrapper's.
std::vector<vpi::Handle> design_scopes();

class VpiWaves {
 public:
  VpiWaves(const std::string& file, const std::string& component, const std::string& tick);

  /// Writes the changes of the instant that is over.
  void dump(std::int64_t time);
  /// Throws RunError if the file could not be written.
  void close();

 private:
  struct Variable {
    VpiWaves* owner = nullptr;
    vpi::Handle handle = nullptr;
    bool is_real = false;
    std::string code;
    std::string value;
    bool changed = false;

    void on_change();
  };

  void declare(vpi::Handle scope, const std::string& name);

  std::string name_;
  std::ofstream file_;
  std::deque<Variable> variables_;
  std::vector<Variable*> changed_;
};

}  // namespace tandem::hdl
