#include "sdk/systemc/kernel.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tandem::systemc {
namespace {

using sc_core::sc_time;

bool kernel_stopped() {
  return sc_core::sc_get_status() == sc_core::SC_STOPPED;
}

bool has_object(std::string_view kind, const std::vector<sc_core::sc_object*>& objects =
                                           sc_core::sc_get_top_level_objects()) {
  return std::ranges::any_of(objects, [&](const sc_core::sc_object* object) {
    return object->kind() == kind || has_object(kind, object->get_child_objects());
  });
}

/// Runs the delta cycles of the current instant.
void settle() {
  while (!kernel_stopped() && sc_core::sc_pending_activity_at_current_time()) {
    sc_core::sc_start(sc_core::SC_ZERO_TIME);
  }
}

}  // namespace

TimeBase kernel_resolution() {
  const double seconds = sc_core::sc_get_time_resolution().to_seconds();
  return TimeBase(static_cast<int>(std::lround(std::log10(seconds))));
}

std::string explain(const sc_core::sc_report& report) {
  std::string text = report.get_msg_type();
  if (*report.get_msg() != '\0') {
    text += fmt::format(": {}", report.get_msg());
  }
  std::erase(text, '\n');
  // Reports with a number are the library's own, and its source files are no help.
  if (report.get_id() < 0 || report.get_severity() == sc_core::SC_FATAL) {
    text = fmt::format("{}:{}: {}", report.get_file_name(), report.get_line_number(), text);
  }
  if (const char* process = report.get_process_name(); process != nullptr && *process != '\0') {
    text += fmt::format(" (in process {} at {})", process, report.get_time().to_string());
  }
  return text;
}

Kernel::Kernel(detail::Exchange& exchange, const Welcome& welcome,
               const digital::LaunchArguments& arguments, std::unique_ptr<Waves> waves)
    : exchange_(exchange),
      welcome_(welcome),
      output_check_(arguments, welcome),
      time_base_(welcome.time_base),
      resolution_(kernel_resolution()),
      stop_(welcome.stop),
      ticks_per_unit_(std::max<Ticks>(1, time_base_.per_second() / resolution_.per_second())),
      units_per_tick_(std::max<Ticks>(1, resolution_.per_second() / time_base_.per_second())),
      observer_(std::move(waves)),
      steps_to_wait_(has_object("sc_clock") ? arguments.count("first_edge") : 0),
      reported_(exchange.outputs.size()) {
  if (Wide{stop_ + 1} * units_per_tick_ >= Wide{sc_core::sc_max_time().value()}) {
    throw InputError(fmt::format(
        "SystemC cannot reach the stop time at its resolution of {}; set that to {} with "
        "sc_set_time_resolution, before any sc_time is constructed (also a static one)",
        resolution_.tick_text(), time_base_.tick_text()));
  }
  for (PortIndex port = 0; port < exchange_.inputs.size(); ++port) {
    put({port, welcome.description.inputs[port].initial}, false);
    if (welcome.varies[port] && !arguments.lists("quantum", exchange_.inputs[port]->port)) {
      unwatched_.push_back(port);
    }
  }
  exchange_.refresh = [this] { refresh(); };
  sc_core::sc_get_curr_simcontext()->initialize(/*no_crunch=*/true);
  end_of_time_.notify(sc_core::sc_max_time());
  exchange_.started = true;
  observer_.start();
  // Of a program with its own sc_main, which gets no arguments, too little is known to refuse it.
  report_sleepers(has_object("sc_clock") || has_object("sc_thread_process") ||
                  digital::is_woken(arguments, welcome) || arguments.value("name").empty());
}

void Kernel::report_sleepers(bool ever_wakes) {
  std::erase_if(unwatched_, [&](PortIndex port) {
    const bool awaited = exchange_.inputs[port]->watched == detail::Watch::event;
    if (awaited) {
      digital::report_missing_quantum(welcome_, port, ever_wakes);
    }
    return awaited;
  });
}

bool Kernel::follows_inputs() const {
  return std::ranges::any_of(exchange_.inputs, [](const auto& input) {
    return input->varies && input->watched != detail::Watch::none;
  });
}

bool Kernel::runs_freely() const {
  return units_per_tick_ == 1 && !follows_inputs();
}

template <typename Action>
void Kernel::explaining_errors(Action action) {
  try {
    action();
  } catch (const sc_core::sc_report& report) {
    exchange_.stale = false;  // A module's destructor may still read, with no bus to ask.
    if (!fetch_error_) {
      throw RunError(explain(report));
    }
  }
  if (fetch_error_) {
    std::rethrow_exception(fetch_error_);
  }
}

void Kernel::step(Time now, std::span<const PortValue> inputs, Reaction& reaction) {
  if (!stepped_) {
    for (const PortValue& input : inputs) {
      if (!exchange_.inputs[input.port]->is_event) {
        std::erase_if(first_inputs_, [&](auto& earlier) { return earlier.port == input.port; });
      }
      first_inputs_.push_back(input);
    }
    if (steps_to_wait_ > 0) {
      --steps_to_wait_;
      reaction.time = reaction.next = 0;
      return;
    }
    inputs = first_inputs_;
  }
  explaining_errors([&] {
    move_to(now.ticks);
    deliver(inputs);
    stepped_ = true;
    collect(reaction);
    conclude(reaction);
  });
}

void Kernel::run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction) {
  fetch_ = &fetch;
  try {
    explaining_errors([&] { run_instants(std::min(until, stop_ + 1), reaction); });
  } catch (const RunError&) {
    if (fetch_ != nullptr) {
      fetch_inputs();  // It brings the bus, and so the results, up to the time of the failure.
    }
    throw;
  }
}

void Kernel::run_instants(Ticks until, Reaction& reaction) {
  while (fetch_ != nullptr && reaction.outputs.empty() && !kernel_stopped() &&
         next_event() < until) {
    if (runs_freely()) {
      // The kernel leaves its clock at the last instant, and the channels pause it.
      exchange_.stale = true;
      sc_core::sc_start(to_kernel(until - 1) - sc_core::sc_time_stamp(),
                        sc_core::SC_EXIT_ON_STARVATION);
      settle();
      exchange_.stale = false;
      now_ = to_ticks(sc_core::sc_time_stamp());
    } else {
      // The module began to follow a varying input after the start.
      move_to(next_event());
      deliver(fetch_inputs());
    }
    collect(reaction);
  }
  conclude(reaction);
}

std::span<const PortValue> Kernel::fetch_inputs() {
  return (*std::exchange(fetch_, nullptr))(to_ticks(sc_core::sc_time_stamp()));
}

Statistics Kernel::finish(Ticks time) {
  explaining_errors([&] {
    if (!kernel_stopped()) {
      move_to(std::min(time, next_event()));
      sc_core::sc_stop();
    }
  });
  observer_.finish();
  return {{"delta_cycles", static_cast<double>(sc_core::sc_delta_count())}};
}

Ticks Kernel::to_ticks(const sc_time& time) const {
  if (ticks_per_unit_ == 1 && units_per_tick_ == 1) {
    return time.value() > max_ticks ? never : static_cast<Ticks>(time.value());
  }
  const Wide ticks = Wide{time.value()} * ticks_per_unit_ / units_per_tick_;
  if (ticks >= stop_ && time > to_kernel(stop_)) {
    return never;
  }
  if (time.value() % units_per_tick_ != 0) {
    refuse_resolution(fmt::format("the module has an event at {}", time.to_string()));
  }
  return static_cast<Ticks>(ticks);
}

sc_time Kernel::to_kernel(Ticks time) const {
  return sc_time::from_value(static_cast<sc_time::value_type>(time / ticks_per_unit_) *
                             units_per_tick_);
}

Ticks Kernel::next_event() const {
  sc_time next;
  return sc_core::sc_get_curr_simcontext()->next_time(next) ? to_ticks(next) : never;
}

void Kernel::refuse_resolution(const std::string& cause) const {
  throw RunError(fmt::format(
      "{}, but SystemC's time resolution is {} and the run's is {}; set resolution = \"{}\" in "
      "[system]",
      cause, resolution_.tick_text(), time_base_.tick_text(), resolution_.tick_text()));
}

/// Leaves the processes that are due at `time` ready to run.
void Kernel::move_to(Ticks time) {
  now_ = std::max(now_, time);
  if (const sc_time target = to_kernel(now_); target > sc_core::sc_time_stamp()) {
    sc_core::sc_start(target - sc_core::sc_time_stamp());
  }
}

/// All signals, and events on different ports, arrive in one delta cycle. The module comes to rest
/// before an event arrives on the same port again.
void Kernel::deliver(std::span<const PortValue> inputs) {
  for (const PortValue& input : inputs) {
    const detail::InputEnd& end = *exchange_.inputs[input.port];
    // Nobody may learn of a change that running ahead would have skipped.
    const bool announce = !end.varies || end.watched != detail::Watch::none || !stepped_;
    if (announce && now_ % ticks_per_unit_ != 0) {
      refuse_resolution(
          fmt::format("input '{}' arrives at {} s", end.port, time_base_.decimal(now_)));
    }
    if (!end.is_event) {
      put(input, announce);
    }
  }
  for (const PortValue& input : inputs) {
    if (exchange_.inputs[input.port]->is_event) {
      if (std::ranges::find(delivered_, input.port) != delivered_.end()) {
        end_delivery();
      }
      put(input, true);
      delivered_.push_back(input.port);
    }
  }
  end_delivery();
}

void Kernel::put(const PortValue& input, bool announce) {
  detail::InputEnd& end = *exchange_.inputs[input.port];
  if (!end.put(input.value, announce)) {
    throw RunError(
        fmt::format("the value {} does not fit the type of input '{}'", input.value, end.port));
  }
}

void Kernel::end_delivery() {
  settle();
  delivered_.clear();
}

/// Runs inside the process that is about to look at a varying input.
void Kernel::refresh() {
  exchange_.stale = false;
  sc_core::sc_pause();
  try {
    for (const PortValue& input : fetch_inputs()) {
      put(input, !exchange_.inputs[input.port]->varies);
    }
  } catch (...) {
    fetch_error_ = std::current_exception();
  }
  if (fetch_error_) {
    throw RunError("the inputs are not available");
  }
}

/// A signal that changes and changes back within an instant has no news.
void Kernel::collect(Reaction& reaction) {
  if (!std::exchange(exchange_.touched, false)) {
    return;
  }
  for (const auto& output : exchange_.outputs) {
    if (output->written && !output->is_event) {
      const double value = checked(*output, output->get());
      if (std::exchange(reported_[output->index], value) != value) {
        reaction.outputs.push_back({output->index, value});
      }
    }
  }
  for (const auto& [output, value] : exchange_.fired) {
    reaction.outputs.push_back({output->index, checked(*output, value)});
  }
  exchange_.fired.clear();
}

void Kernel::conclude(Reaction& reaction) {
  report_sleepers(true);
  reaction.time = std::max(now_, to_ticks(sc_core::sc_time_stamp()));
  reaction.stop = kernel_stopped();
  reaction.next = reaction.stop ? never : next_event();
  if (reaction.next > stop_ && !reaction.stop && reaction.time < stop_ && wants_last_inputs()) {
    reaction.next = stop_;
  }
}

/// A step at the stop time brings the values that end_of_simulation may read. It would also wake a
/// module that follows its inputs, but that one has had them at each of its instants.
bool Kernel::wants_last_inputs() const {
  return std::ranges::any_of(exchange_.inputs, &detail::InputEnd::varies) && !follows_inputs();
}

double Kernel::checked(const detail::OutputEnd& output, double value) {
  output_check_.check(output.index, output.sort == detail::Sort::real, value, now_);
  return value;
}

}  // namespace tandem::systemc
