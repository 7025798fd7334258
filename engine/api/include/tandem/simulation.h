/* Runs a Tandem system from a program. Link with -ltandem_simulation; docs/driving.md has an
 * example.
 *
 * Make a simulation, give its settings, start it, and then advance, get and set in any order. Close
 * it for the verdicts, and free it last.
 *
 * This interface is stable. It has no structures, and grows only by new functions and constants.
 *
 * A function that returns an int gives TANDEM_SIMULATION_OK, or else one of the other two, and
 * tandem_simulation_error then tells why. Any number of simulations may be open; use each from one
 * thread at a time. None sets a signal handler or ends the process. An FMU may be loaded into it.
 */
#ifndef TANDEM_SIMULATION_H
#define TANDEM_SIMULATION_H

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct tandem_simulation tandem_simulation;

/* These are also the command's exit statuses. */
enum {
  TANDEM_SIMULATION_OK = 0,
  TANDEM_SIMULATION_BAD_INPUT = 2, /* the call changed nothing */
  TANDEM_SIMULATION_FAILED = 3     /* the run is over, and its partial results are written */
};

/* ---- Before the start ---- */

/* `system` is what `tandem run` takes. Null only if memory runs out; every function takes that as
 * bad input. */
tandem_simulation* tandem_simulation_new(const char* system);
/* One of the flags of `tandem run`, without its dashes: "set", "stop", "out", "record", "files" or
 * "input". With no "out", nothing is written. */
int tandem_simulation_option(tandem_simulation* simulation, const char* name, const char* value);
/* Takes each warning, which else goes to standard error. */
int tandem_simulation_on_warning(tandem_simulation* simulation,
                                 void (*take)(const char* line, void* context), void* context);
/* Asked some fifty times a second during a long call. Other than 0 ends the run as a failure. */
int tandem_simulation_on_poll(tandem_simulation* simulation, int (*is_interrupted)(void* context),
                              void* context);

/* Checks the system and starts its participants. It then stands at time 0. */
int tandem_simulation_start(tandem_simulation* simulation);

/* ---- Stepping ---- */

/* Advances by so many seconds, but not past the stop time, nor past the first of `count` events. An
 * event is an event output or a signal that holds its value, as "component.port". */
int tandem_simulation_advance(tandem_simulation* simulation, double seconds,
                              const char* const* events, int count);
/* Whether that event, of those that the last advance was given, ended it. */
int tandem_simulation_happened(const tandem_simulation* simulation, const char* event);
/* In seconds. */
double tandem_simulation_time(const tandem_simulation* simulation);
/* Whether it is at its stop time, or was closed, or failed, or a component ended it. */
int tandem_simulation_has_ended(const tandem_simulation* simulation);
int tandem_simulation_get(tandem_simulation* simulation, const char* port, double* value);
/* Drives an input that has no connection, from now on. An event input fires, with this value. */
int tandem_simulation_set(tandem_simulation* simulation, const char* input, double value);

/* ---- The end ---- */

/* Runs to the stop time, and closes. It needs no start, and is faster without one. */
int tandem_simulation_run(tandem_simulation* simulation);
/* Ends the run where it is, judges the properties, and completes the result files. */
int tandem_simulation_close(tandem_simulation* simulation);
/* The text of summary.json once it is closed, and else null. It lasts until the free. */
const char* tandem_simulation_summary(const tandem_simulation* simulation);
/* Why the last call that failed did so. It lasts until the next call. */
const char* tandem_simulation_error(const tandem_simulation* simulation);
/* Closes it if need be. */
void tandem_simulation_free(tandem_simulation* simulation);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
