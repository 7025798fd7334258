// The part of the Verilog Procedural Interface (IEEE 1364, annex G) that Tandem uses. The simulator
// that loads the module defines the functions.
#pragma once

#include <cstdint>
#include <vector>

namespace tandem::vpi {

using Handle = struct Object*;

// Properties, relations and types of object
constexpr int type = 1;
constexpr int name = 2;
constexpr int size = 4;
constexpr int file = 5;
constexpr int line_number = 6;
constexpr int time_precision = 12;
constexpr int module = 32;
constexpr int net = 36;
constexpr int real_variable = 47;
constexpr int reg = 48;
constexpr int system_task_call = 85;
constexpr int internal_scope = 92;
constexpr int variables = 100;

constexpr int no_delay = 1;
constexpr int finish = 67;

struct Time {
  int type = 2;  // vpiSimTime
  std::uint32_t high = 0;
  std::uint32_t low = 0;
  double real = 0;
};

struct Strength {
  int logic;  // 0, 1, Z as 2, X as 3
  int of_zero;
  int of_one;
};
constexpr int pull_drive = 0x20;

struct Value {
  enum Format : int { as_bits = 1, as_real = 7, as_strengths = 10, as_nothing = 13 };
  Format format;
  union {
    char* bits;
    double real;
    Strength* strengths;
  };
};

enum class Reason : int {
  value_change = 1,
  read_write_synch = 6,
  next_sim_time = 8,
  after_delay = 9,
  start_of_simulation = 11,
  end_of_simulation = 12,
};

struct Callback {
  Reason reason;
  int (*routine)(Callback*);
  Handle object = nullptr;
  Time* time = nullptr;
  Value* value = nullptr;
  int index = 0;
  void* user_data = nullptr;
};

struct SystemTask {
  int type = 1;  // vpiSysTask
  int function_type = 0;
  const char* name = nullptr;
  int (*call)(char*) = nullptr;
  int (*compile)(char*) = nullptr;
  int (*size)(char*) = nullptr;
  char* user_data = nullptr;
};

extern "C" {

#pragma GCC visibility push(default)
int vpi_control(int operation, ...);
int vpi_get(int property, Handle object);
char* vpi_get_str(int property, Handle object);
void vpi_get_time(Handle object, Time* time);
void vpi_get_value(Handle object, Value* value);
Handle vpi_handle(int relation, Handle object);
Handle vpi_handle_by_name(const char* name, Handle scope);
Handle vpi_iterate(int relation, Handle object);
Handle vpi_put_value(Handle object, Value* value, Time* time, int flags);
Handle vpi_register_cb(Callback* callback);
Handle vpi_register_systf(const SystemTask* task);
Handle vpi_scan(Handle iterator);
#pragma GCC visibility pop
}

inline std::vector<Handle> related(int relation, Handle scope) {
  std::vector<Handle> all;
  if (const Handle iterator = vpi_iterate(relation, scope)) {
    while (const Handle next = vpi_scan(iterator)) {
      all.push_back(next);
    }
  }
  return all;
}

/// In units of the simulator's precision.
inline std::uint64_t now() {
  Time time;
  vpi_get_time(nullptr, &time);
  return std::uint64_t{time.high} << 32 | time.low;
}

/// The most significant first. Valid until the next call.
inline const char* bits_of(Handle object) {
  Value value{Value::as_bits, {}};
  vpi_get_value(object, &value);
  return value.bits;
}

inline double real_of(Handle object) {
  Value value{Value::as_real, {}};
  vpi_get_value(object, &value);
  return value.real;
}

/// Has the simulator call `(owner->*Method)()`.
template <auto Method, typename Owner>
void call_back(Owner* owner, Reason reason, Handle object = nullptr, std::uint64_t delay = 0) {
  const auto routine = [](Callback* fired) {
    (static_cast<Owner*>(fired->user_data)->*Method)();
    return 0;
  };
  // GHDL keeps these pointers.
  static Time time;
  static Value no_value{Value::as_nothing, {}};
  time = {.high = static_cast<std::uint32_t>(delay >> 32),
          .low = static_cast<std::uint32_t>(delay)};
  Callback callback{reason, routine, object, &time, &no_value, 0, owner};
  vpi_register_cb(&callback);
}

}  // namespace tandem::vpi
