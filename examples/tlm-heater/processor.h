// A loosely timed processor whose firmware is compiled for the host.
#pragma once

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>
#include <tlm_utils/tlm_quantumkeeper.h>

#include <algorithm>
#include <cstdint>
#include <systemc>

class Processor : public sc_core::sc_module {
 public:
  tlm_utils::simple_initiator_socket<Processor> bus{"bus"};
  tlm_utils::simple_target_socket<Processor> interrupt{"interrupt"};

  SC_CTOR(Processor) {
    tlm_utils::tlm_quantumkeeper::set_global_quantum(sc_core::sc_time(1, sc_core::SC_SEC));
    interrupt.register_b_transport(this, &Processor::take_interrupt);
    SC_THREAD(run);
  }

 private:
  static constexpr std::uint64_t sensor = 0x4000'0000;
  static constexpr std::uint64_t heater = 0x4000'0004;
  static constexpr std::uint64_t lamp = 0x4000'0008;
  static constexpr int setpoint = 960;  // 60 degrees, in sixteenths

  void run() {
    keeper_.reset();
    while (true) {
      const int error = setpoint - access(tlm::TLM_READ_COMMAND, sensor);
      spend(sc_core::sc_time(1, sc_core::SC_MS));
      access(tlm::TLM_WRITE_COMMAND, heater, std::clamp(102 + 8 * error, 0, 255));
      access(tlm::TLM_WRITE_COMMAND, lamp, interrupts_);
      spend(sc_core::sc_time(9, sc_core::SC_MS));
    }
  }

  void take_interrupt(tlm::tlm_generic_payload& payload, sc_core::sc_time& /*delay*/) {
    ++interrupts_;
    payload.set_response_status(tlm::TLM_OK_RESPONSE);
  }

  void spend(const sc_core::sc_time& time) {
    keeper_.inc(time);
    if (keeper_.need_sync()) {
      keeper_.sync();
    }
  }

  std::int32_t access(tlm::tlm_command command, std::uint64_t address, std::int32_t word = 0) {
    tlm::tlm_generic_payload payload;
    payload.set_command(command);
    payload.set_address(address);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
    payload.set_data_length(sizeof word);
    payload.set_streaming_width(sizeof word);
    sc_core::sc_time delay = keeper_.get_local_time();
    bus->b_transport(payload, delay);
    keeper_.set(delay);
    sc_assert(payload.is_response_ok());
    return word;
  }

  tlm_utils::tlm_quantumkeeper keeper_;
  std::int32_t interrupts_ = 0;
};
