// An sc_clock that does not drift: its k-th edge is at k half periods, rounded once.
#pragma once

#include <systemc>

#include "base/time.hpp"

namespace tandem::systemc {

class RoundedClock final : public sc_core::sc_clock {
 public:
  /// `half` is half the period, in units of the kernel's resolution.
  RoundedClock(const char* name, const sc_core::sc_time& period, const Duration& half)
      : sc_clock(name, period),
        divisor_(2 * half.denominator()),
        whole_(static_cast<sc_core::sc_time::value_type>(half.numerator() / half.denominator())),
        fraction_(2 * (half.numerator() % half.denominator())),
        remainder_(half.denominator()) {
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
    remainder_ += fraction_;
    const bool carry = remainder_ >= divisor_;
    remainder_ -= carry ? divisor_ : 0;
    return sc_core::sc_time::from_value(whole_ + (carry ? 1 : 0));
  }

  Wide divisor_;
  sc_core::sc_time::value_type whole_;
  Wide fraction_;
  Wide remainder_;
};

}  // namespace tandem::systemc
