#include "sdk/systemc/observer.hpp"

#include <fmt/core.h>

#include "base/diagnostic.hpp"

namespace tandem::systemc {
namespace {

using sc_core::sc_object;
using sc_core::sc_signal_channel;

void name_changing_signals(const std::vector<sc_object*>& objects, std::string& names) {
  constexpr std::size_t enough = 200;
  for (const sc_object* object : objects) {
    const auto* signal = dynamic_cast<const sc_signal_channel*>(object);
    if (signal != nullptr && signal->event() && names.size() < enough) {
      names += (names.empty() ? "; still changing: " : ", ") + std::string(signal->name());
    }
    name_changing_signals(object->get_child_objects(), names);
  }
}

[[noreturn]] __attribute__((noinline)) void refuse_delta_loop() {
  std::string names;
  name_changing_signals(sc_core::sc_get_top_level_objects(), names);
  throw RunError(fmt::format("a zero-delay loop does not settle: {} delta cycles at {}{}",
                             max_delta_cycles, sc_core::sc_time_stamp().to_string(), names));
}

}  // namespace

Observer::Observer(std::unique_ptr<Waves> waves) : waves_(std::move(waves)) {
  context_->add_trace_file(this);
}

Observer::~Observer() {
  context_->remove_trace_file(this);
}

void Observer::start() {
  if (waves_) {
    waves_->start();
  }
}

void Observer::finish() {
  if (waves_) {
    waves_->finish();
  }
}

void Observer::cycle(bool delta_cycle) {
  if (context_->delta_count_at_current_time() >= max_delta_cycles) {
    refuse_delta_loop();
  }
  if (waves_) {
    delta_cycle ? waves_->after_delta() : waves_->after_instant();
  }
}

}  // namespace tandem::systemc
