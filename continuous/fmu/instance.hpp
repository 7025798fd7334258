// One instance of an FMU's binary, with the same calls for every version of FMI. It keeps no order
// of calls itself. Times are the system's, to which it adds the FMU's start time. A call that fails
// throws with what the FMU logged about it.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <type_traits>

#include "base/temporary_folder.hpp"
#include "continuous/fmu/abi.hpp"
#include "continuous/fmu/archive.hpp"
#include "continuous/fmu/log.hpp"
#include "continuous/fmu/setup.hpp"
#include "continuous/fmu/time_offset.hpp"

namespace tandem::fmi {

/// The FMU refused a call, but may go on from other values or from a saved state.
class Refusal : public RunError {
 public:
  using RunError::RunError;
};

/// What the FMU asks for after a step, or after a round of event iteration.
struct Request {
  bool event = false;  ///< to handle an event, or to go another round
  bool terminate = false;
  bool states_changed = false;
  /// After a step that ended early, where; after a round, the next time event.
  std::optional<double> time;
};

class Instance {
 public:
  /// Freed with its last copy, which must not outlive the instance.
  using State = std::shared_ptr<void>;

  /// Unpacks, loads and instantiates, sets the start values and enters initialization mode.
  /// FMI 1.0 has no such mode, and is initialized when it is first read.
  explicit Instance(const Setup& setup);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  void get(Type type, Reference reference, std::span<double> values);
  /// The values must fit the type.
  void set(Type type, Reference reference, std::span<const double> values);
  State save();
  void restore(const State& state);

  void exit_initialization();
  void enter_event_mode() { call(common_.enter_event_mode); }
  Request update_discrete_states();
  void exit_event_mode();
  void terminate() { call(common_.terminate); }

  // Model exchange.
  std::size_t state_count();
  std::size_t indicator_count();
  void set_time(double seconds);
  void set_states(std::span<const double> x) { exchange(common_.set_states, x); }
  void get_states(std::span<double> x) { exchange(common_.get_states, x); }
  void get_nominals(std::span<double> x) { exchange(common_.get_nominals, x); }
  void get_derivatives(std::span<double> dx) { exchange(common_.get_derivatives, dx); }
  void get_indicators(std::span<double> z) { exchange(common_.get_indicators, z); }
  Request completed_step();

  // Co-simulation.
  void set_input_rate(Reference reference, double rate);
  /// `for_good`: no state from before `from` will be restored.
  Request do_step(double from, double size, bool for_good);

 private:
  void load();
  void instantiate();
  void enter_initialization();
  void set_start(const Values& values);
  void* find(const char* name) const;
  void check(Status status, const char* function);
  template <typename Action>
  void with_access(Type type, Action action);

  template <typename Signature>
  Signature* resolve(Symbol<Signature>& symbol) {
    log_.listen();
    if (symbol.address == nullptr) {
      symbol.address = reinterpret_cast<Signature*>(find(symbol.name));
    }
    return symbol.address;
  }

  template <typename... Parameters>
  void call(Method<Parameters...>& method, std::type_identity_t<Parameters>... arguments) {
    check(resolve(method)(handle_, arguments...), method.name);
  }

  template <typename T>
  void exchange(Method<T*, std::size_t>& method, std::span<T> values) {
    if (!values.empty()) {
      call(method, values.data(), values.size());
    }
  }

  const Setup& setup_;
  TemporaryFolder folder_;
  std::string resources_;
  void* library_ = nullptr;  ///< never unloaded: many FMUs leave threads or exit handlers behind
  void* handle_ = nullptr;   ///< null after a fatal error, when no call is allowed
  Fmi1 v1_;
  Fmi2 v2_;
  Fmi3 v3_;
  FmiCommon common_;
  Fmi2::Callbacks callbacks_{};
  bool fmi1_initialized_ = false;
  TimeOffset offset_;
  double time_ = 0;
  Log log_;
  std::string first_error_;
};

}  // namespace tandem::fmi
