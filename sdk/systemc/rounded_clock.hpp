// An sc_clock that does not drift: each edge is at its exact time, rounded once.
#pragma once

#include <systemc>

#include "sdk/digital/edges.hpp"

namespace tandem::systemc {

class RoundedClock final : public sc_core::sc_clock {
 public:
  RoundedClock(const char* name, const digital::ClockShape& shape, TimeBase resolution)
      : sc_clock(name, sc_core::sc_time::from_value(resolution.ticks(shape.period)),
                 shape.high.seconds() / shape.period.seconds(),
                 sc_core::sc_time::from_value(resolution.ticks(shape.phase))),
        edges_(shape, resolution) {
    m_negedge_time = next_gap();
    m_posedge_time = next_gap();
  }

 private:
  /// The edge that is being made has just used its delay.
  void update() override {
    (m_new_val ? m_negedge_time : m_posedge_time) = next_gap();
    sc_clock::update();
  }

  sc_core::sc_time next_gap() {
    const Ticks last = edges_.next();
    edges_.pass();
    return sc_core::sc_time::from_value(edges_.next() - last);
  }

  digital::ClockEdges edges_;
};

}  // namespace tandem::systemc
