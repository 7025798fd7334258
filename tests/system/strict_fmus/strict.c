#include "strict.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Communication points are sums of doubles.
static const double rounding = 1e-13;

void strict_require(bool holds, const char* condition, const char* function) {
  if (!holds) {
    fprintf(stderr, "forbidden call: %s requires %s\n", function, condition);
    abort();
  }
}

Strict* strict_create(int version, bool co_simulation, const char* token) {
  Strict* m = calloc(1, sizeof(Strict));
  *m = (Strict){.s = {.v = {[GAIN] = 1, [TAU] = 1, [LEVEL] = 1e9}, .phase = INSTANTIATED},
                .version = version,
                .co_simulation = co_simulation,
                .fixed_step = strstr(token, "fixed_step") != NULL,
                .saves_state = strstr(token, "saves_state") != NULL,
                .starts_late = strstr(token, "starts_late") != NULL,
                .no_restore_before = -INFINITY};
  return m;
}

void strict_free(Strict* m) {
  REQUIRE(m->saved_states == 0);
  free(m);
}

void strict_experiment(Strict* m, double start, bool has_stop, double stop) {
  IN(INSTANTIATED);
  m->has_experiment = true;
  m->s.v[TIME] = m->s.earliest = m->s.completed = m->start = start;
  m->stop = has_stop ? stop : INFINITY;
}

void strict_enter_initialization(Strict* m) {
  IN(INSTANTIATED);
  REQUIRE(m->has_experiment);
  m->s.phase = INITIALIZING;
}

static void evaluate(Strict* m) {
  double* v = m->s.v;
  if (m->s.phase == INITIALIZING && v[STEADY] != 0) {
    v[X] = v[GAIN] * v[U];
  }
  v[Y] = v[X] + v[DIRECT] * v[U];
  v[RATE] = (v[GAIN] * v[U] - v[X]) / v[TAU];
}

static double next_event(const Strict* m) {
  return m->s.v[PERIOD] > 0 ? m->start + (m->s.v[TICKS] + 1) * m->s.v[PERIOD] : INFINITY;
}

static bool is_event_due(const Strict* m) {
  return m->s.v[TIME] >= next_event(m) - (m->co_simulation ? rounding : 0);
}

static bool has_crossed(const Strict* m) {
  return m->s.above != (m->s.v[X] > m->s.v[LEVEL]);
}

static void count_events(Strict* m) {
  while (is_event_due(m)) {
    m->s.v[TICKS] += 1;
  }
  if (has_crossed(m)) {
    m->s.above = !m->s.above;
    m->s.v[CROSSINGS] += 1;
  }
}

void strict_exit_initialization(Strict* m) {
  IN(INITIALIZING);
  evaluate(m);
  m->s.above = m->s.v[X] > m->s.v[LEVEL];
  m->s.phase = m->co_simulation && !m->event_mode ? STEPPING : EVENT;
  m->s.unsettled = true;
}

void strict_terminate(Strict* m) {
  IN(EVENT | CONTINUOUS | STEPPING);
  m->s.phase = TERMINATED;
}

double strict_get(Strict* m, unsigned name) {
  IN(~INSTANTIATED);
  REQUIRE(name < END);
  REQUIRE(!(m->s.phase == STEPPING && m->s.set_since_step && m->version > 1));
  if (m->starts_late && m->s.phase == INITIALIZING) {
    return 0;
  }
  evaluate(m);
  return m->s.v[name];
}

void strict_set(Strict* m, unsigned name, double value) {
  REQUIRE(isfinite(value));
  if (name == U || name == GAIN) {
    REQUIRE(m->s.phase != INSTANTIATED || m->version != 2);
    IN(name == U ? ~TERMINATED : ~(TERMINATED | CONTINUOUS));
  } else {
    REQUIRE(name == X || (name >= TAU && name < END));
    IN(INSTANTIATED | INITIALIZING);
  }
  m->s.v[name] = value;
  m->s.set_since_step = m->s.phase == STEPPING;
  m->s.unsettled |= name == GAIN;
  m->s.input_rate = name == U ? 0 : m->s.input_rate;
}

void* strict_save(Strict* m, void* old) {
  REQUIRE(m->saves_state);
  m->saved_states += old == NULL;
  return memcpy(old != NULL ? old : malloc(sizeof m->s), &m->s, sizeof m->s);
}

void strict_restore(Strict* m, const void* saved) {
  REQUIRE(m->saves_state && saved != NULL);
  const double x = m->s.v[X];
  m->s = *(const Snapshot*)saved;
  m->s.v[X] = m->s.v[FORGETS] != 0 ? x : m->s.v[X];
  REQUIRE(m->s.v[TIME] >= m->no_restore_before - rounding);
}

void strict_discard(Strict* m, void** saved) {
  m->saved_states -= *saved != NULL;
  free(*saved);
  *saved = NULL;
}

void strict_enter_event_mode(Strict* m) {
  REQUIRE(!m->co_simulation || m->event_mode);
  IN(CONTINUOUS | STEPPING);
  m->s.phase = EVENT;
  m->s.unsettled = true;
  m->s.set_since_step = false;
  m->s.earliest = m->s.v[TIME];
}

bool strict_update(Strict* m, double* next) {
  IN(EVENT);
  // Every event takes two rounds, and happens in the second.
  m->s.unsettled = m->s.again = !m->s.again;
  if (!m->s.again) {
    count_events(m);
  }
  *next = next_event(m);
  return m->s.again;
}

void strict_exit_event_mode(Strict* m, enum Phase to) {
  IN(EVENT);
  REQUIRE(!m->s.unsettled && m->co_simulation == (to == STEPPING));
  m->s.phase = to;
}

void strict_set_time(Strict* m, double time) {
  REQUIRE(!m->co_simulation);
  IN(m->version == 2 ? EVENT | CONTINUOUS : CONTINUOUS);
  REQUIRE(time >= m->s.earliest);
  REQUIRE(time <= next_event(m));
  REQUIRE(time <= m->stop);
  m->s.v[TIME] = time;
}

void strict_set_states(Strict* m, const double* x, size_t count) {
  IN(CONTINUOUS);
  REQUIRE(count == 1);
  m->s.v[X] = x[0];
}

double strict_get_for_solver(Strict* m, unsigned name, size_t count) {
  REQUIRE(!m->co_simulation && count == 1);
  return name == LEVEL ? strict_get(m, X) - m->s.v[LEVEL] : strict_get(m, name);
}

void strict_complete_step(Strict* m) {
  IN(CONTINUOUS);
  // The time may go back as far as the step that was completed before this one.
  m->s.earliest = fmax(m->s.earliest, m->s.completed);
  m->s.completed = m->s.v[TIME];
}

void strict_set_input_rate(Strict* m, unsigned name, int order, double rate) {
  REQUIRE(m->co_simulation && name == U && order == 1 && isfinite(rate));
  IN(~TERMINATED);
  m->s.input_rate = rate;
}

bool strict_step(Strict* m, double from, double size, bool no_restore) {
  double* v = m->s.v;
  IN(STEPPING);
  REQUIRE(size > 0);
  REQUIRE(fabs(from - v[TIME]) <= 1e-14 * (1 + fabs(from)));
  REQUIRE(from + size <= m->stop);
  REQUIRE(!m->fixed_step || m->step == 0 || fabs(size / m->step - 1) < 1e-12);
  REQUIRE(!m->event_mode || !is_event_due(m));
  REQUIRE(!m->event_mode || m->fixed_step || from + size <= next_event(m) + rounding);
  m->step = size;
  m->no_restore_before = no_restore ? from : m->no_restore_before;
  // The exact solution, for an input that is a straight line.
  const double slope = v[GAIN] * m->s.input_rate;
  v[X] += (v[GAIN] * v[U] - slope * v[TAU] - v[X]) * -expm1(-size / v[TAU]) + slope * size;
  v[U] += m->s.input_rate * size;
  v[TIME] = from + size;
  m->s.set_since_step = false;
  if (!m->event_mode) {
    count_events(m);
  }
  return has_crossed(m);
}
