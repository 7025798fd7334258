// An FMU that aborts on any call that the standard forbids in its state, so that no importer can
// overlook the fault. Its equations are x' = (gain u - x) / tau and y = x + direct u. It counts
// its time events, one in each period, and the times at which x passes a level.
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum Phase {
  INSTANTIATED = 1,
  INITIALIZING = 2,
  EVENT = 4,
  CONTINUOUS = 8,
  STEPPING = 16,
  TERMINATED = 32
};

// Value references. strict_fmu.py reads the names and their order from this list.
enum Name {
  TIME,
  U,
  GAIN,
  X,
  Y,
  RATE,
  TICKS,
  CROSSINGS,
  TAU,
  DIRECT,
  PERIOD,
  LEVEL,
  STEADY,
  FORGETS,
  END
};

typedef struct {
  double v[END];
  enum Phase phase;
  double input_rate;
  double earliest;  // model exchange: the time may not be set before this
  double completed;
  bool above;
  bool unsettled;  // in event mode, until a round of the iteration asks for no more
  bool again;
  bool set_since_step;
} Snapshot;

typedef struct {
  Snapshot s;
  int version;
  bool co_simulation, event_mode;
  bool fixed_step, saves_state;  // which its token says, as the description does
  bool starts_late;  // it computes nothing in initialization mode, as some exporters' code
  bool has_experiment;
  double start, stop, step;
  double no_restore_before;
  int saved_states;
} Strict;

#define REQUIRE(condition) strict_require(condition, #condition, __func__)
#define IN(phases) REQUIRE((m->s.phase & (phases)) != 0)

void strict_require(bool holds, const char* condition, const char* function);
Strict* strict_create(int version, bool co_simulation, const char* token);
void strict_free(Strict* m);
void strict_experiment(Strict* m, double start, bool has_stop, double stop);
void strict_enter_initialization(Strict* m);
void strict_exit_initialization(Strict* m);
void strict_terminate(Strict* m);
double strict_get(Strict* m, unsigned name);
void strict_set(Strict* m, unsigned name, double value);
void* strict_save(Strict* m, void* old);
void strict_restore(Strict* m, const void* saved);
void strict_discard(Strict* m, void** saved);

void strict_enter_event_mode(Strict* m);
/// Returns whether another round is needed. `next` is infinite if there is no time event.
bool strict_update(Strict* m, double* next);
void strict_exit_event_mode(Strict* m, enum Phase to);

void strict_set_time(Strict* m, double time);
void strict_set_states(Strict* m, const double* x, size_t count);
/// A state, its rate or its event indicator.
double strict_get_for_solver(Strict* m, unsigned name, size_t count);
void strict_complete_step(Strict* m);

void strict_set_input_rate(Strict* m, unsigned name, int order, double rate);
/// Returns whether an event is to be handled.
bool strict_step(Strict* m, double from, double size, bool no_restore);
