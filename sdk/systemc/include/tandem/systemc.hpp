// Joins a SystemC program that has its own sc_main to a Tandem run. Public and stable; the headers
// under tandem/systemc/ are not. Needs C++17; link with -ltandem_systemc -lsystemc.
//
//   int sc_main(int, char*[]) {
//     tandem::systemc::Bus bus;
//     Relay relay("relay");
//     relay.cold(bus.input<bool>("cold"));
//     relay.heat(bus.output<bool>("heat"));
//     return bus.run();
//   }
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <tandem/systemc/channels.hpp>

namespace tandem::systemc {

/// A program has one. It owns the channels that it returns.
class TANDEM_SYSTEMC_API Bus {
 public:
  Bus();
  ~Bus();
  Bus(const Bus&) = delete;
  Bus& operator=(const Bus&) = delete;

  /// The channel of the component's input `name`, to bind any number of ports to. If the system
  /// file lists it as an event, it acts as an sc_buffer. `As` is the type that gives the bits of
  /// an integer their meaning, such as sc_int<8> for a sc_bv<8> that is signed.
  template <typename T, typename As = T>
  sc_core::sc_signal<T>& input(const std::string& name) {
    auto channel = std::make_unique<detail::InputChannel<T, As>>(name, exchange());
    auto& signal = *channel;
    exchange().inputs.push_back(std::move(channel));
    return signal;
  }

  /// The channel of the component's output `name`. If that is an event, each write fires it.
  template <typename T, typename As = T>
  sc_core::sc_signal<T>& output(const std::string& name) {
    auto channel = std::make_unique<detail::OutputChannel<T, As>>(name, exchange());
    auto& signal = *channel;
    exchange().outputs.push_back(std::move(channel));
    return signal;
  }

  /// A clock that first rises at time 0 and does not drift, whatever its period: "1/60 s".
  sc_core::sc_clock& clock(const std::string& period);

  /// A number from the component's `parameters`. Available once `run` has joined the bus.
  double parameter(const std::string& name) const;

  /// Takes the place of sc_start: joins the run, simulates to its end and calls sc_stop. Returns
  /// the exit status for sc_main. Modules that `elaborate` builds get the run's time resolution
  /// and can use `parameter`; they must outlive the call.
  int run(const std::function<void()>& elaborate = {});

 private:
  friend class detail::Launch;
  struct State;

  detail::Exchange& exchange();

  std::unique_ptr<State> state_;
};

}  // namespace tandem::systemc
