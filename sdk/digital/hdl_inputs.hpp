// What the bus has sent to the inputs of a Verilog or VHDL design, until it is put on their pins.
#pragma once

#include <span>
#include <vector>

#include "bus/participant.hpp"
#include "sdk/hdl/include/tandem/hdl/model.hpp"

namespace tandem::digital {

/// A signal is a level. An event is a pulse, which rises and falls within one instant.
class HdlInputs {
 public:
  /// Keeps the reference to the pins. Every level is at first waiting, with its initial value.
  HdlInputs(const Description& description, const std::vector<hdl::Pin>& pins);

  void take(std::span<const PortValue> inputs);

  std::span<const PortValue> waiting_levels() const { return levels_; }
  /// Both throw RunError for a value that does not fit.
  void put(hdl::Model& model, const PortValue& level) const;
  void put_levels(hdl::Model& model);
  /// At first, a default of 0 is held back if it would pull a shared line low or not fit its port,
  /// since a value may be on its way. To be called once it cannot be.
  void release_defaults();

  bool has_waiting_pulses() const { return !pulses_.empty(); }
  /// Events on different ports rise together. A second one on the same port has to wait.
  void raise_pulses(hdl::Model& model);
  /// Returns whether any was high.
  bool lower_pulses(hdl::Model& model);

 private:
  struct Input {
    std::size_t pin = 0;
    bool has_value = false;  ///< from the bus, or an `initial` other than the default
  };

  const std::vector<hdl::Pin>& pins_;
  std::vector<Input> inputs_;
  std::vector<PortValue> levels_;
  std::vector<PortValue> held_back_;
  std::vector<std::size_t> pulses_;  ///< yet to rise
  std::vector<std::size_t> raised_;  ///< yet to fall
  bool started_ = false;
};

}  // namespace tandem::digital
