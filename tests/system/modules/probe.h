// One module for many tests, since each module costs seconds to compile. `scenario` picks what it
// does, in the order of the list in test_systemc.py.
#pragma once
#include <systemc.h>

#include <sstream>
#include <stdexcept>

#include "probe_scale.h"

// Looks at its parent's input, by way of a port and of the signal itself.
SC_MODULE(Gauge) {
  sc_in<double> level;

  SC_CTOR(Gauge) {}

  double printed() const {
    std::stringstream text;
    text.precision(17);
    text << dynamic_cast<const sc_signal<double>&>(*level.get_interface());
    return std::stod(text.str());
  }
};

SC_MODULE(Probe) {
  sc_in<bool> clk, pulse;
  sc_in<sc_int<8>> small;
  sc_in<double> level;
  sc_out<double> seen;
  sc_out<sc_lv<60>> bits;
  sc_out<sc_logic> flag;
  sc_out<int> ping;

  unsigned char scenario = 0;
  bool keeps_early = false;
  sc_time delay;

  Probe(const sc_module_name& name, const char* greeting) : sc_module(name), greeting(greeting) {
    SC_THREAD(play);
    SC_METHOD(feed_back);
    sensitive << loop;
    dont_initialize();
    ping.initialize(7);
    gauge.level(level);
  }
  SC_HAS_PROCESS(Probe);

 private:
  void play() {
    using Scenario = void (Probe::*)();
    const Scenario all[] = {&Probe::sample_by_wait, &Probe::sample_by_clock,
                            &Probe::count_pulses,   &Probe::copy_integer,
                            &Probe::write_in_turn,  &Probe::stop,
                            &Probe::report_error,   &Probe::throw_exception,
                            &Probe::fail_assertion, &Probe::start_loop,
                            &Probe::write_unknown,  &Probe::write_huge,
                            &Probe::follow_late,    &Probe::mix,
                            &Probe::count_inside,   &Probe::keep_reference};
    (this->*all[scenario])();
  }

  void sample_by_wait() {
    for (;; wait(delay)) {
      seen = probe_scale * level.read();
    }
  }
  void sample_by_clock() {
    for (;;) {
      wait(clk.posedge_event());
      seen = level.read();
    }
  }
  void count_pulses() {
    for (int count = 1;; ++count) {
      wait(pulse.value_changed_event());
      ping = count;
    }
  }
  void copy_integer() {
    for (;; wait(small.value_changed_event())) {
      seen = small.read().to_double();
    }
  }
  void write_in_turn() {
    wait(delay);
    flag = SC_LOGIC_0;
    seen = 0;
    ping = 0;
    ping = 0;
    wait(delay);
    flag = SC_LOGIC_1;
    wait(SC_ZERO_TIME);
    flag = SC_LOGIC_0;
    wait(delay);
    flag = SC_LOGIC_1;
    bits = sc_dt::uint64{1} << 52;
  }
  void stop() {
    wait(delay);
    seen = 5;
    sc_stop();
  }
  void report_error() {
    wait(delay);
    SC_REPORT_ERROR("probe", "out of range");
  }
  void throw_exception() {
    std::cout << greeting << '\n';
    wait(delay);
    throw std::runtime_error("no more fuel");
  }
  void fail_assertion() {
    wait(delay);
    sc_assert(scenario == 0);
  }
  void start_loop() {
    wait(delay);
    loop = true;
  }
  void feed_back() {
    loop = !loop;
  }
  void write_unknown() {
    bits = sc_lv<60>(SC_LOGIC_Z);
  }
  void write_huge() {
    bits = sc_dt::uint64{1} << 59;
  }
  void follow_late() {
    for (wait(delay);;) {
      wait(level.value_changed_event());
      seen = level.read();
    }
  }
  // Reads, writes and waits in an order that follows from `small` and from what it reads.
  void mix() {
    wait(delay);
    for (unsigned state = small.read().to_uint();;) {
      state = state * 1664525U + 1013904223U;
      wait(delay * (1 + (state >> 28)), pulse.value_changed_event() | clk.posedge_event());
      if (pulse.event()) {
        ping = static_cast<int>(state >> 20);
      }
      if ((state >> 20) % 16 == 0) {
        flag = sc_logic(level.read() < 0.5);
      } else if ((state >> 20) % 64 == 1) {
        wait(SC_ZERO_TIME);
        seen = gauge.level.read();
      } else if ((state >> 20) % 64 == 2) {
        seen = gauge.printed();
      }
      // Late in some runs, it begins to follow the input, or ends the run.
      if (sc_time_stamp() > sc_time(900, SC_MS) && small.read() % 4 == 1) {
        wait(level.value_changed_event() | clk.negedge_event());
      } else if (sc_time_stamp() > sc_time(900, SC_MS) && small.read() % 4 == 2) {
        sc_stop();
      }
    }
  }
  void keep_reference() {
    for (const double& kept = early != nullptr ? *early : level.read();; wait(delay)) {
      seen = kept;
    }
  }
  void count_inside() {
    for (;;) {
      wait(clk.posedge_event());
      count = count.read() - 1;
      half = count.read().to_double() / 2;
    }
  }

  void start_of_simulation() override {
    if (keeps_early) {
      early = &level.read();
    }
  }
  void end_of_simulation() override {
    std::cout << "ended at " << sc_time_stamp() << " with " << level.read() << '\n';
  }

  const char* greeting;
  const double* early = nullptr;
  Gauge gauge{"gauge"};
  sc_signal<bool, SC_MANY_WRITERS> loop{"loop"};
  sc_signal<sc_int<4>> count{"count"};
  sc_signal<double> half{"half"};
};
