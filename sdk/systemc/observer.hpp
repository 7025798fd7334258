// Looks into the kernel while it runs: to end endless delta cycles, and to record waves.
#pragma once

#include <memory>
#include <string>
#include <systemc>

#include "sdk/systemc/waves.hpp"

namespace tandem::systemc {

constexpr sc_dt::uint64 max_delta_cycles = 10'000'000;  ///< at one time

/// A trace file is the one thing that the stock kernel calls after every delta cycle. This one
/// traces nothing.
class Observer final : private sc_core::sc_trace_file {
 public:
  /// `waves` may be null.
  explicit Observer(std::unique_ptr<Waves> waves);
  ~Observer() override;
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;

  void start();
  void finish();

 private:
  void cycle(bool delta_cycle) override;

#define TANDEM_IGNORE(Type) \
  void trace(const Type&, const std::string&) override {}
#define TANDEM_IGNORE_SIZED(Type) \
  void trace(const Type&, const std::string&, int) override {}
  // clang-format off
  TANDEM_IGNORE(sc_core::sc_event) TANDEM_IGNORE(sc_core::sc_time) TANDEM_IGNORE(bool)
  TANDEM_IGNORE(float) TANDEM_IGNORE(double) TANDEM_IGNORE(sc_dt::sc_bit)
  TANDEM_IGNORE(sc_dt::sc_logic) TANDEM_IGNORE(sc_dt::sc_bv_base) TANDEM_IGNORE(sc_dt::sc_lv_base)
  TANDEM_IGNORE(sc_dt::sc_int_base) TANDEM_IGNORE(sc_dt::sc_uint_base)
  TANDEM_IGNORE(sc_dt::sc_signed) TANDEM_IGNORE(sc_dt::sc_unsigned) TANDEM_IGNORE(sc_dt::sc_fxval)
  TANDEM_IGNORE(sc_dt::sc_fxval_fast) TANDEM_IGNORE(sc_dt::sc_fxnum)
  TANDEM_IGNORE(sc_dt::sc_fxnum_fast) TANDEM_IGNORE_SIZED(char) TANDEM_IGNORE_SIZED(unsigned char)
  TANDEM_IGNORE_SIZED(short) TANDEM_IGNORE_SIZED(unsigned short) TANDEM_IGNORE_SIZED(int)
  TANDEM_IGNORE_SIZED(unsigned int) TANDEM_IGNORE_SIZED(long) TANDEM_IGNORE_SIZED(unsigned long)
  TANDEM_IGNORE_SIZED(sc_dt::int64) TANDEM_IGNORE_SIZED(sc_dt::uint64)
  void trace(const unsigned int&, const std::string&, const char**) override {}
  // clang-format on
#undef TANDEM_IGNORE
#undef TANDEM_IGNORE_SIZED
  void write_comment(const std::string&) override {}
  void set_time_unit(double, sc_core::sc_time_unit) override {}

  sc_core::sc_simcontext* context_ = sc_core::sc_get_curr_simcontext();
  std::unique_ptr<Waves> waves_;
};

}  // namespace tandem::systemc
