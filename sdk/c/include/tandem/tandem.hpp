// tandem.h for C++17 and later: a session that closes itself, typed ports, and lambdas as
// callbacks. The methods are the C functions of the same names, and report errors as those do.
#pragma once

#include <tandem/tandem.h>

#include <exception>
#include <functional>
#include <list>
#include <string>
#include <utility>
#include <vector>

namespace tandem::api {

enum class In : int {};
enum class Out : int {};

class Session {
 public:
  explicit Session(int flags = TANDEM_DISCRETE) : session_(tandem_open(flags)) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { tandem_close(session_); }

  In input(const std::string& name, int type) {
    return In(tandem_input(session_, name.c_str(), type));
  }
  Out output(const std::string& name, int type) {
    return Out(tandem_output(session_, name.c_str(), type));
  }
  void parameter(const std::string& name, double& value) {
    tandem_parameter(session_, name.c_str(), &value);
  }
  /// What the callback throws fails the run.
  void on(int task, std::function<void()> callback) {
    tandem_on(session_, task, call, &callbacks_.emplace_back(std::move(callback)));
  }

  int next() { return tandem_next(session_); }
  /// Runs the callbacks, and returns the exit status for the process.
  int run() { return tandem_run(session_), close(); }
  int close() {
    const int status = tandem_close(session_);
    session_ = status == TANDEM_ERROR ? session_ : nullptr;
    return status;
  }
  void fail(const std::string& message) { tandem_fail(session_, message.c_str()); }

  tandem_ticks now() { return tandem_now(session_); }
  tandem_ticks until() { return tandem_until(session_); }
  double to_seconds(tandem_ticks ticks) { return tandem_to_seconds(session_, ticks); }
  tandem_ticks to_ticks(double seconds) { return tandem_to_ticks(session_, seconds); }
  double get(In port, double after = 0) { return tandem_get_after(session_, int(port), after); }
  void set(Out port, double value) { tandem_set(session_, int(port), value); }
  bool arrived(In port) { return tandem_arrived(session_, int(port)) > 0; }
  bool due() { return tandem_due(session_) > 0; }
  void wake_at(tandem_ticks time) { tandem_wake_at(session_, time); }
  void end_run() { tandem_end_run(session_); }
  void reach(tandem_ticks time) { tandem_reach(session_, time); }
  void fire(Out port) { tandem_fire(session_, int(port)); }
  void jump(Out port, double value_before) { tandem_jump(session_, int(port), value_before); }

  tandem_ticks next_segment(tandem_ticks time) { return tandem_next_segment(session_, time); }
  tandem_ticks next_corner(tandem_ticks time) { return tandem_next_corner(session_, time); }
  void segment(Out port, tandem_ticks start, const std::vector<double>& terms,
               bool corner = false) {
    tandem_segment(session_, int(port), start, terms.data(), int(terms.size()), int(corner));
  }
  double waveform_tolerance(Out port) { return tandem_waveform_tolerance(session_, int(port)); }
  bool wants_one_step() { return tandem_wants_one_step(session_) > 0; }

  /// For the functions that have no method here.
  tandem_session* handle() { return session_; }

 private:
  static void call(tandem_session* session, void* callback) noexcept {
    try {
      (*static_cast<std::function<void()>*>(callback))();
    } catch (const std::exception& error) {
      tandem_fail(session, error.what());
    } catch (...) {
      tandem_fail(session, "a callback threw something that is not a std::exception");
    }
  }

  tandem_session* session_;
  std::list<std::function<void()>> callbacks_;
};

}  // namespace tandem::api
