// What stands behind a tandem_session. It turns the bus's requests into tasks, through the
// generated automata; api.cpp checks the user's calls, and reads and fills in the current task.
#pragma once

#include <tandem/tandem.h>

#include <coroutine>
#include <utility>

#include "bus/transport/bus_connection.hpp"
#include "interfaces/continuous_interface.hpp"
#include "interfaces/discrete_interface.hpp"

namespace tandem::c_api {

/// The tasks of one request: a coroutine that goes on once its caller has done each.
class Tasks {
 public:
  struct promise_type {
    Tasks get_return_object() { return Tasks(*this); }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(int next) { return task = next, std::suspend_always{}; }
    void return_void() { task = 0; }
    void unhandled_exception() { throw; }

    int task = 0;
  };

  Tasks(Tasks&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  ~Tasks() {
    if (handle_) {
      handle_.destroy();
    }
  }

  /// 0 after the last.
  int next() { return handle_.resume(), handle_.promise().task; }

 private:
  explicit Tasks(promise_type& promise) : handle_(decltype(handle_)::from_promise(promise)) {}

  std::coroutine_handle<promise_type> handle_;
};

struct DeclaredPort {
  Port port;
  bool is_input = false;
  PortIndex position = 0;  ///< on the wire
};

class Session {
 public:
  /// As tandem_next. Nothing is thrown.
  int next();
  /// Ends whatever is under way.
  void leave();
  /// Keeps only the first error.
  void fail(const std::string& message, ExitStatus how = ExitStatus::failed);
  bool declaring() const { return !joined_; }
  const Request& request() const { return *request_; }
  /// The events of a step, or the inputs of an advance.
  const std::vector<Input>& arrivals() const { return request_->inputs; }

  // Declarations.
  Description own;
  std::vector<DeclaredPort> ports;  ///< by handle
  std::map<std::string, double*> parameters;
  std::optional<BusAddress> address;

  // The current task, and what the user has answered.
  int task = 0;
  TimeBase time_base;
  Ticks now = 0;
  Ticks until = 0;
  bool due = false;
  std::vector<Waveform> signals;              ///< by position
  std::vector<int> input_handles;             ///< by position
  std::vector<std::optional<double>> values;  ///< of a read, by position
  std::map<PortIndex, double> jumps;
  std::map<PortIndex, Waveform> given;  ///< in this TANDEM_ADVANCE
  Reaction reaction;                    ///< of a step; for an advance, its time and stop
  Ticks wake = 0;
  Reply reply;

  std::string error;
  ExitStatus status = ExitStatus::success;

 private:
  void join();
  void number_ports(const Welcome& welcome);
  int serve();
  void take_inputs();
  void append_waveforms();
  void append_values(std::vector<double>& list);
  Tasks discrete_tasks();
  Tasks continuous_tasks();
  void give_up();
  void hang_up();

  bool joined_ = false;
  bool told_ = false;  ///< the error is printed, or the bus will do that
  std::unique_ptr<BusConnection> connection_;
  Description wire_;  ///< the own ports, in the order of their positions
  std::optional<DiscreteInterface> discrete_;
  std::optional<ContinuousInterface> continuous_;
  const Request* request_ = nullptr;  ///< the one to be answered
  std::optional<Tasks> tasks_;
};

}  // namespace tandem::c_api
