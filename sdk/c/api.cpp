// The functions of tandem.h: each checks that it is called in order, and lets no exception out.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/expression/expression.hpp"
#include "sdk/c/session.hpp"

struct tandem_session : tandem::c_api::Session {
  std::array<std::pair<tandem_callback, void*>, TANDEM_FINISH + 1> callbacks{};
  bool calls_back = false;
};

namespace tandem::c_api {
namespace {

constexpr std::array<std::string_view, TANDEM_FINISH + 1> task_names{"",
                                                                     "TANDEM_START",
                                                                     "TANDEM_STEP",
                                                                     "TANDEM_ADVANCE",
                                                                     "TANDEM_READ",
                                                                     "TANDEM_RETREAT",
                                                                     "TANDEM_FINISH"};

// When a function may be called: a set of tasks, or before the first.
constexpr unsigned in(int task) {
  return 1U << task;
}
constexpr unsigned before_tasks = 1;
constexpr unsigned in_any_task = ~before_tasks;

void require(bool holds, const char* otherwise) {
  if (!holds) {
    throw RunError(otherwise);
  }
}

/// Runs `work` if `function` may be called now. Otherwise, or if it throws, that is the error.
template <typename Result = int, typename Work>
Result guarded(tandem_session* session, const char* function, unsigned when, Work work) noexcept {
  const Result failure = std::is_floating_point_v<Result> ? Result(NAN) : Result(TANDEM_ERROR);
  if (session == nullptr) {
    return failure;
  }
  try {
    const int task = session->task;
    if ((when & (task != 0 ? in(task) : session->declaring() ? before_tasks : 0)) == 0) {
      throw RunError(task != 0              ? fmt::format("not allowed in {}", task_names[task])
                     : session->declaring() ? "not allowed before the first task"
                                            : "the run is over");
    }
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      return TANDEM_OK;
    } else {
      return work();
    }
  } catch (const std::exception& error) {
    session->fail(fmt::format("{}: {}", function, error.what()));
    return failure;
  }
}

const DeclaredPort& port_of(const Session& session, int handle, bool is_input) {
  require(handle >= 0 && handle < std::ssize(session.ports) &&
              session.ports[handle].is_input == is_input,
          is_input ? "this is not the handle of an input" : "this is not the handle of an output");
  return session.ports[handle];
}

/// The position of an output that must be an event, or must not.
PortIndex output_of(const Session& session, int handle, bool is_event) {
  const DeclaredPort& output = port_of(session, handle, false);
  if ((output.port.type == PortType::event) != is_event) {
    throw RunError(in_quotes(output.port.name) + (is_event ? " is not an event" : " is an event"));
  }
  return output.position;
}

int declare(Session& session, const char* name, int type, bool is_input) {
  const bool continuous = session.own.domain == Domain::continuous;
  const int base = type & ~(!is_input ? 0 : continuous ? TANDEM_INDIRECT : TANDEM_PASSIVE);
  require(base >= TANDEM_EVENT && base <= TANDEM_HELD, "this is no type for such a port");
  require(base != TANDEM_EVENT || !is_input || (!continuous && base == type),
          "this input must be a signal");
  require(name != nullptr && is_valid_name(name),
          "a name is a letter or _, then letters, digits or _");
  if (find_port(session.own.inputs, name) || find_port(session.own.outputs, name)) {
    throw RunError(in_quotes(name) + " is declared twice");
  }
  const PortType types[] = {PortType::event, PortType::boolean, PortType::integer,
                            continuous && !is_input ? PortType::continuous : PortType::real,
                            PortType::real};
  const Port port{.name = name,
                  .type = types[base],
                  .passive = (type & TANDEM_PASSIVE) != 0,
                  .feeds_through = continuous && is_input && (type & TANDEM_INDIRECT) == 0};
  (is_input ? session.own.inputs : session.own.outputs).push_back(port);
  session.ports.push_back({port, is_input});
  return static_cast<int>(session.ports.size() - 1);
}

double input_value(const Session& session, int handle, double after) {
  const Waveform& signal = session.signals[port_of(session, handle, true).position];
  const auto& segments = signal.segments();
  const auto since = [&](const WaveSegment& segment) {
    return session.time_base.seconds(session.now - segment.start);
  };
  // A step that ends on a segment's start stays on the one before.
  const auto later = std::partition_point(
      segments.begin() + static_cast<std::ptrdiff_t>(signal.position(session.now)) + 1,
      segments.end(), [&](const WaveSegment& segment) { return since(segment) + after > 0; });
  const WaveSegment& segment = *std::prev(later);
  return segment.at(since(segment) + after);
}

Ticks next_start(const Session& session, Ticks time, Joint joint) {
  Ticks first = never;
  for (const Waveform& signal : session.signals) {
    first = std::min(first, signal.next_start(time, joint));
  }
  return first == never ? TANDEM_NEVER : first;
}

PortIndex waveform_output(const Session& session, int handle) {
  require(session.own.gives_waveforms, "the session was opened without TANDEM_GIVES_WAVEFORMS");
  const DeclaredPort& output = port_of(session, handle, false);
  require(output.port.type == PortType::continuous, "only a TANDEM_REAL output has a waveform");
  return output.position;
}

int next_task(tandem_session& session) noexcept {
  try {
    return session.next();
  } catch (const std::exception& error) {
    session.fail(error.what());
    return TANDEM_ERROR;
  }
}

bool refused_in_callback(tandem_session& session, const std::string& function) {
  if (session.calls_back) {
    session.fail(function + ": not allowed in a callback");
  }
  return session.calls_back;
}

}  // namespace
}  // namespace tandem::c_api

using namespace tandem;
using namespace tandem::c_api;

tandem_session* tandem_open(int flags) {
  auto* session = new (std::nothrow) tandem_session;
  guarded(session, __func__, before_tasks, [&] {
    constexpr int abilities = TANDEM_CAN_RETREAT | TANDEM_TAKES_WAVEFORMS | TANDEM_GIVES_WAVEFORMS;
    require(flags == TANDEM_DISCRETE || (flags & ~abilities) == TANDEM_CONTINUOUS,
            "the flags are TANDEM_DISCRETE, or TANDEM_CONTINUOUS with any of TANDEM_CAN_RETREAT, "
            "TANDEM_TAKES_WAVEFORMS and TANDEM_GIVES_WAVEFORMS");
    session->own.domain = flags == TANDEM_DISCRETE ? Domain::discrete : Domain::continuous;
    session->own.can_retreat = (flags & TANDEM_CAN_RETREAT) != 0;
    session->own.takes_waveforms = (flags & TANDEM_TAKES_WAVEFORMS) != 0;
    session->own.gives_waveforms = (flags & TANDEM_GIVES_WAVEFORMS) != 0;
  });
  return session;
}

int tandem_input(tandem_session* session, const char* name, int type) {
  return guarded(session, __func__, before_tasks,
                 [&] { return declare(*session, name, type, true); });
}

int tandem_output(tandem_session* session, const char* name, int type) {
  return guarded(session, __func__, before_tasks,
                 [&] { return declare(*session, name, type, false); });
}

int tandem_parameter(tandem_session* session, const char* name, double* value) {
  return guarded(session, __func__, before_tasks, [&] {
    require(name != nullptr && value != nullptr, "an argument is null");
    require(session->parameters.emplace(name, value).second, "the parameter is declared twice");
  });
}

int tandem_address(tandem_session* session, const char* bus, const char* component) {
  return guarded(session, __func__, before_tasks, [&] {
    require(bus != nullptr && component != nullptr, "an argument is null");
    session->address = BusAddress{bus, component};
  });
}

int tandem_on(tandem_session* session, int task, tandem_callback callback, void* context) {
  return guarded(session, __func__, before_tasks, [&] {
    require(task >= TANDEM_START && task <= TANDEM_FINISH, "there is no such task");
    session->callbacks[task] = {callback, context};
  });
}

int tandem_next(tandem_session* session) {
  return session == nullptr || refused_in_callback(*session, __func__) ? TANDEM_ERROR
                                                                       : next_task(*session);
}

int tandem_run(tandem_session* session) {
  if (session == nullptr || refused_in_callback(*session, __func__)) {
    return TANDEM_ERROR;
  }
  guarded(session, __func__, before_tasks, [] {});
  int task = 0;
  while ((task = next_task(*session)) > 0) {
    if (const auto [callback, context] = session->callbacks[task]; callback != nullptr) {
      session->calls_back = true;
      callback(session, context);
      session->calls_back = false;
    } else if (task != TANDEM_START && task != TANDEM_FINISH) {
      session->fail(fmt::format("tandem_run: there is no callback for {}", task_names[task]));
    }
  }
  return task;
}

int tandem_close(tandem_session* session) {
  if (session == nullptr || refused_in_callback(*session, __func__)) {
    return TANDEM_ERROR;
  }
  const std::unique_ptr<tandem_session> owned(session);
  try {
    session->leave();
  } catch (const std::exception& error) {
    session->fail(error.what());
  }
  return static_cast<int>(session->status);
}

const char* tandem_error(const tandem_session* session) {
  return session == nullptr                       ? "the session is null"
         : session->status == ExitStatus::success ? ""
                                                  : session->error.c_str();
}

int tandem_fail(tandem_session* session, const char* message) {
  if (session != nullptr) {
    session->fail(message != nullptr && message[0] != '\0' ? message : "it gave no reason");
  }
  return TANDEM_ERROR;
}

tandem_ticks tandem_now(tandem_session* session) {
  return guarded<Ticks>(session, __func__, in_any_task, [&] { return session->now; });
}

double tandem_to_seconds(tandem_session* session, tandem_ticks ticks) {
  return guarded<double>(session, __func__, in_any_task,
                         [&] { return session->time_base.seconds(ticks); });
}

tandem_ticks tandem_to_ticks(tandem_session* session, double seconds) {
  return guarded<Ticks>(session, __func__, in_any_task, [&] {
    require(seconds >= 0, "the time is negative, or not a number");
    const double ticks = seconds * static_cast<double>(session->time_base.per_second());
    // The shortest decimal is exact where the product is not: 0.1 is one tenth.
    return ticks > static_cast<double>(max_ticks) ? never
           : ticks < 0.25                         ? 0
                          : session->time_base.ticks(Duration::from_seconds(seconds));
  });
}

double tandem_get(tandem_session* session, int input) {
  return guarded<double>(session, __func__, in_any_task,
                         [&] { return input_value(*session, input, 0); });
}

double tandem_get_after(tandem_session* session, int input, double seconds) {
  return guarded<double>(session, __func__, in_any_task,
                         [&] { return input_value(*session, input, seconds); });
}

int tandem_set(tandem_session* session, int output, double value) {
  return guarded(session, __func__, in(TANDEM_STEP) | in(TANDEM_READ), [&] {
    if (session->task == TANDEM_STEP) {
      session->reaction.outputs.push_back({port_of(*session, output, false).position, value});
    } else {
      session->values[output_of(*session, output, false)] = value;
    }
  });
}

int tandem_arrived(tandem_session* session, int input) {
  return guarded(session, __func__, in(TANDEM_STEP), [&] {
    const DeclaredPort& declared = port_of(*session, input, true);
    require(declared.port.type == PortType::event, "this input is not an event");
    return static_cast<int>(
        std::ranges::count(session->arrivals(), declared.position, &Input::port));
  });
}

int tandem_arrival(tandem_session* session, int index, int* input, double* value) {
  return guarded(session, __func__, in(TANDEM_STEP), [&] {
    require(index >= 0 && input != nullptr && value != nullptr, "an argument is negative or null");
    for (const Input& arrival : session->arrivals()) {
      const int handle = session->input_handles[arrival.port];
      if (session->ports[handle].port.type == PortType::event && index-- == 0) {
        *input = handle;
        *value = arrival.value;
        return 1;
      }
    }
    return 0;
  });
}

int tandem_due(tandem_session* session) {
  return guarded(session, __func__, in(TANDEM_STEP), [&] { return session->due ? 1 : 0; });
}

int tandem_wake_at(tandem_session* session, tandem_ticks time) {
  return guarded(session, __func__, in(TANDEM_STEP), [&] { session->wake = time; });
}

int tandem_end_run(tandem_session* session) {
  return guarded(session, __func__, in(TANDEM_STEP) | in(TANDEM_ADVANCE),
                 [&] { session->reaction.stop = true; });
}

tandem_ticks tandem_until(tandem_session* session) {
  return guarded<Ticks>(session, __func__, in(TANDEM_ADVANCE), [&] { return session->until; });
}

int tandem_reach(tandem_session* session, tandem_ticks time) {
  return guarded(session, __func__, in(TANDEM_ADVANCE), [&] { session->reaction.time = time; });
}

int tandem_fire(tandem_session* session, int output) {
  return guarded(session, __func__, in(TANDEM_ADVANCE),
                 [&] { session->reply.ports.push_back(output_of(*session, output, true)); });
}

int tandem_jump(tandem_session* session, int output, double value_before) {
  return guarded(session, __func__, in(TANDEM_ADVANCE),
                 [&] { session->jumps.emplace(output_of(*session, output, false), value_before); });
}

tandem_ticks tandem_next_segment(tandem_session* session, tandem_ticks time) {
  return guarded<Ticks>(session, __func__, in_any_task,
                        [&] { return next_start(*session, time, Joint::smooth); });
}

tandem_ticks tandem_next_corner(tandem_session* session, tandem_ticks time) {
  return guarded<Ticks>(session, __func__, in_any_task,
                        [&] { return next_start(*session, time, Joint::corner); });
}

int tandem_segment(tandem_session* session, int output, tandem_ticks start, const double* terms,
                   int count, int corner) {
  return guarded(session, __func__, in(TANDEM_ADVANCE), [&] {
    WaveSegment segment{
        waveform_output(*session, output), start, {}, corner != 0 ? Joint::corner : Joint::smooth};
    require(terms != nullptr && count >= 1 && count <= std::ssize(segment.terms),
            "a segment has one to six terms");
    std::copy_n(terms, count, segment.terms.begin());
    require(std::ranges::all_of(segment.terms, [](double term) { return std::isfinite(term); }),
            "a term is not finite");
    Waveform& given = session->given.try_emplace(segment.port, session->time_base).first->second;
    require(start >= (given.segments().empty() ? 0 : given.segments().back().start),
            "the segments must come in the order of time, from 0 on");
    given.add(segment);
  });
}

double tandem_waveform_tolerance(tandem_session* session, int output) {
  return guarded<double>(session, __func__, in(TANDEM_ADVANCE), [&] {
    const Request& request = session->request();
    const PortIndex port = waveform_output(*session, output);
    return std::ranges::count(request.recorded, port) > 0 ? request.tolerance : 0.0;
  });
}

int tandem_wants_one_step(tandem_session* session) {
  return guarded(session, __func__, in(TANDEM_ADVANCE),
                 [&] { return session->request().one_step ? 1 : 0; });
}

int tandem_statistic(tandem_session* session, const char* name, double value) {
  return guarded(session, __func__, in(TANDEM_FINISH), [&] {
    require(name != nullptr, "the name is null");
    session->reply.statistics[name] = value;
  });
}
