/* Puts a simulator on the Tandem bus. Link with -ltandem; docs/c-api.md has examples.
 *
 * Open a session, declare ports and parameters, then take tasks: one by one from tandem_next, or
 * through callbacks with tandem_on and tandem_run. Close the session last.
 *
 * This interface is stable. It has no structures, and grows only by new functions and constants; a
 * program is never given a kind of task that it has not asked for.
 *
 * A call out of order, or with a bad argument, returns TANDEM_ERROR (NaN for a double). The first
 * error stays: the run fails with its message at the next tandem_next or tandem_close, so checking
 * those two is enough. Use a session from one thread at a time. If the bus is lost while a task
 * computes for more than a second, the library ends the process with status 3.
 */
#ifndef TANDEM_TANDEM_H
#define TANDEM_TANDEM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct tandem_session tandem_session;
typedef int64_t tandem_ticks;
typedef void (*tandem_callback)(tandem_session* session, void* context);

#define TANDEM_NEVER INT64_MAX

enum { TANDEM_ERROR = -1, TANDEM_OK = 0 };

/* For tandem_open. With TANDEM_CAN_RETREAT a continuous simulator gets TANDEM_RETREAT, and
 * TANDEM_READ for any time within its last advance. For the last two, see "Waveforms" below. */
enum {
  TANDEM_DISCRETE = 0,
  TANDEM_CONTINUOUS = 1,
  TANDEM_CAN_RETREAT = 2,
  TANDEM_TAKES_WAVEFORMS = 4,
  TANDEM_GIVES_WAVEFORMS = 8
};

/* Types of port, and flags to add to an input's type with |. */
enum {
  TANDEM_EVENT = 0,
  TANDEM_BOOL = 1,
  TANDEM_INT = 2,
  TANDEM_REAL = 3,        /* as a continuous simulator's output, it varies between instants */
  TANDEM_HELD = 4,        /* a real that changes only at state events */
  TANDEM_PASSIVE = 0x100, /* discrete: a change of this signal is no reason for a step */
  TANDEM_INDIRECT = 0x200 /* continuous: no output changes at once when this input does */
};

/* Tasks. */
enum {
  TANDEM_START = 1,   /* once, first: parameters and the length of a tick are known from here on */
  TANDEM_STEP = 2,    /* discrete: move to tandem_now, take the inputs, and do all that is due */
  TANDEM_ADVANCE = 3, /* continuous: go from tandem_now to tandem_until, or to a state event */
  TANDEM_READ = 4,    /* continuous: set every output but the events to its value at tandem_now */
  TANDEM_RETREAT =
      5,            /* continuous: be as if the last advance had been asked to end at tandem_now */
  TANDEM_FINISH = 6 /* once, last, unless this simulator has failed */
};

/* ---- Before the first task ---- */

/* Null only if memory runs out. Every function takes a null session, as an error. */
tandem_session* tandem_open(int flags);
/* These two return the port's handle, which is not negative. */
int tandem_input(tandem_session* session, const char* name, int type);
int tandem_output(tandem_session* session, const char* name, int type);
/* If the system file sets this parameter, it is stored in *value before TANDEM_START. */
int tandem_parameter(tandem_session* session, const char* name, double* value);
/* In place of the environment's TANDEM_BUS and TANDEM_COMPONENT, which the launcher sets. A process
 * that takes those exits if the bus is lost while it computes; after this call it never does. */
int tandem_address(tandem_session* session, const char* bus, const char* component);
/* The callback for a task. Those for TANDEM_START and TANDEM_FINISH may be left out. */
int tandem_on(tandem_session* session, int task, tandem_callback callback, void* context);

/* ---- The run ---- */

/* Completes the current task, and waits for the next. The first call joins the bus. Returns the
 * task, TANDEM_OK once the run has ended well, or TANDEM_ERROR. */
int tandem_next(tandem_session* session);
/* Calls back for every task. Returns TANDEM_OK or TANDEM_ERROR. */
int tandem_run(tandem_session* session);
/* Frees the session, and fails a run that is under way. Returns the exit status for the process:
 * 0, 2 for bad input, or 3 for a failure. In a callback it is an error, and frees nothing. */
int tandem_close(tandem_session* session);
/* The first error, or "". It is valid until the session is closed. */
const char* tandem_error(const tandem_session* session);
/* Fails the run with this message. Returns TANDEM_ERROR. */
int tandem_fail(tandem_session* session, const char* message);

/* ---- In any task ---- */

tandem_ticks tandem_now(tandem_session* session);
double tandem_to_seconds(tandem_session* session, tandem_ticks ticks);
/* The nearest tick; TANDEM_NEVER for infinity. The seconds must not be negative. */
tandem_ticks tandem_to_ticks(tandem_session* session, double seconds);
/* An input's value at tandem_now, or so many seconds later: another plant's output varies. */
double tandem_get(tandem_session* session, int input);
double tandem_get_after(tandem_session* session, int input, double seconds);

/* ---- In some tasks ---- */

/* STEP: emits an event or writes a signal. READ: gives an output's value. */
int tandem_set(tandem_session* session, int output, double value);
/* STEP: how many events arrive at this input. tandem_get has the value of the last. */
int tandem_arrived(tandem_session* session, int input);
/* STEP: the events of all inputs in order, from index 0. Returns 1, or 0 past the last one. */
int tandem_arrival(tandem_session* session, int index, int* input, double* value);
/* STEP: 1 if this is the first step, or the time that was asked for; else 0. */
int tandem_due(tandem_session* session);
/* STEP: asks for a step, in place of any asked for before. tandem_now asks for a microstep. */
int tandem_wake_at(tandem_session* session, tandem_ticks time);
/* STEP or ADVANCE: ends the whole run cleanly, once the instant reached has settled. */
int tandem_end_run(tandem_session* session);

/* ADVANCE: its bound, which may be tandem_now. */
tandem_ticks tandem_until(tandem_session* session);
/* ADVANCE: it ends at this time and not at its bound; with no state event, after some progress. */
int tandem_reach(tandem_session* session, tandem_ticks time);
/* ADVANCE: a state event where it ends. An event output fires, or another output jumps. */
int tandem_fire(tandem_session* session, int output);
int tandem_jump(tandem_session* session, int output, double value_before);

/* FINISH: a figure for summary.json. */
int tandem_statistic(tandem_session* session, const char* name, double value);

/* ---- Waveforms ---- */

/* Any task. With TANDEM_TAKES_WAVEFORMS an input may have many polynomial segments within one
 * advance, and tandem_get_after follows them. These give the first time after `time` at which a
 * segment of any input starts, or one at which its slope or value jumps; else TANDEM_NEVER. A
 * solver should restart at a corner, and can miss a pulse if it steps over a whole segment. */
tandem_ticks tandem_next_segment(tandem_session* session, tandem_ticks time);
tandem_ticks tandem_next_corner(tandem_session* session, tandem_ticks time);

/* ADVANCE, with TANDEM_GIVES_WAVEFORMS: from `start` to its next segment, a TANDEM_REAL output is
 * terms[0] + terms[1] s + ..., with s the seconds since `start`, and one to six terms. `corner` is
 * not 0 if the slope jumps at `start`. Give an output's segments in the order of time, the first
 * by tandem_now. What is outside the advance, or is not wanted, is dropped. */
int tandem_segment(tandem_session* session, int output, tandem_ticks start, const double* terms,
                   int count, int corner);
/* ADVANCE: the relative error that this output's segments may have; 0 if none are wanted. */
double tandem_waveform_tolerance(tandem_session* session, int output);
/* ADVANCE: 1 if it should end after one step of the solver, lest an input come late; else 0. */
int tandem_wants_one_step(tandem_session* session);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
