// Fits Verilator's SystemC output to a run. Internal, and for the generated sc_main alone: it
// defines the functions through which a model ends or fails.
#pragma once

#include <verilated.h>

#include <tandem/systemc/generated.hpp>
#if VM_TRACE
#include <verilated_vcd_c.h>
#endif

void vl_finish(const char* /*file*/, int /*line*/, const char* /*scope*/) {
  if (sc_core::sc_get_curr_simcontext()->sim_status() == sc_core::SC_SIM_OK) {
    sc_core::sc_stop();
  }
}

void vl_fatal(const char* file, int line, const char* /*scope*/, const char* message) {
  sc_core::sc_report_handler::report(sc_core::SC_ERROR, "Verilog", message, file, line);
}

/// It may be called in a coroutine, which no exception can leave.
void vl_stop(const char* file, int line, const char* scope) {
  try {
    vl_fatal(file, line, scope, "stopped by $stop, $error, $fatal or an assertion");
  } catch (const sc_core::sc_report& report) {
    sc_core::sc_get_curr_simcontext()->set_error(new sc_core::sc_report(report));
  }
}

namespace tandem::systemc::detail {

template <typename Top>
class VerilogModule final : public Top {
 public:
  VerilogModule(sc_core::sc_module_name name, const Launch& launch) : Top(name) {
    launch.exchange().pulses = true;
#if VM_TRACE
    file_ = launch.waves_file();
    launch.exchange().after_instant = [this] { waves_.dump(now()); };
#endif
  }

 private:
  void end_of_simulation() override {
    this->final();
#if VM_TRACE
    waves_.dump(now());
    waves_.close();
#endif
  }

#if VM_TRACE
  static std::uint64_t now() {
    return sc_core::sc_time_stamp().value();
  }

  void start_of_simulation() override {
    constexpr int all_levels = 99;
    Verilated::traceEverOn(true);
    this->trace(&waves_, all_levels);
    waves_.open(file_.c_str());
    if (!waves_.isOpen()) {
      SC_REPORT_ERROR("cannot write", file_.c_str());
    }
  }

  std::string file_;
  VerilatedVcdC waves_;
#endif
};

}  // namespace tandem::systemc::detail
