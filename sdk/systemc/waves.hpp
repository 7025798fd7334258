// A VCD file of the signals below a module, with the value that each has at the end of an instant.
// It reads them through sc_object::print, and so needs no code for each of their types.
#pragma once

#include <fstream>
#include <sstream>
#include <string>
#include <systemc>
#include <vector>

#include "base/time.hpp"

namespace tandem::systemc {

class Waves {
 public:
  Waves(const std::string& file, const sc_core::sc_object& module, TimeBase time_base);

  void start();  ///< once all ports are bound
  void after_delta();
  void after_instant();
  void finish();

 private:
  enum class Form { bits, decimal, character, real };
  struct Variable {
    const sc_core::sc_signal_channel* signal = nullptr;
    Form form = Form::bits;
    int width = 1;
    std::string code;
    std::string value;
    bool changed = true;
  };

  void declare(const sc_core::sc_object& module);
  const Variable* variable_for(const sc_core::sc_signal_channel& signal);
  std::string value_of(const Variable& variable);
  void write_time();

  std::string name_;
  std::ofstream file_;
  const sc_core::sc_object& module_;
  TimeBase time_base_;
  Ticks units_per_second_ = 1;
  Ticks written_time_ = -1;
  std::vector<Variable> variables_;
  std::ostringstream printed_;
};

}  // namespace tandem::systemc
