// The strict FMU as FMI 1.0, for co-simulation.
#include <string.h>

#include "strict.h"

#define FUNCTION(result, name) __attribute__((visibility("default"))) result strict_fmi##name

typedef struct {
  void (*log)(void*, const char*, int, const char*, const char*, ...);
  void* (*allocate)(size_t, size_t);
  void (*free)(void*);
  void (*step_finished)(void*, int);
} Callbacks;

FUNCTION(Strict*, InstantiateSlave)
(const char*, const char* guid, const char* location, const char*, double, char, char,
 Callbacks callbacks, char) {
  REQUIRE(strncmp(location, "file:///", 8) == 0 && strstr(location, "/resources") == NULL);
  REQUIRE(callbacks.log != NULL && callbacks.allocate != NULL && callbacks.free != NULL);
  return strict_create(1, true, guid);
}

FUNCTION(int, InitializeSlave)(Strict* m, double start, char has_stop, double stop) {
  strict_experiment(m, start, has_stop, stop);
  strict_enter_initialization(m);
  strict_exit_initialization(m);
  return 0;
}

FUNCTION(int, TerminateSlave)(Strict* m) {
  strict_terminate(m);
  return 0;
}

FUNCTION(void, FreeSlaveInstance)(Strict* m) {
  strict_free(m);
}

#define ACCESS(Name, Type)                                                                    \
  FUNCTION(int, Get##Name)(Strict * m, const unsigned* names, size_t n, Type* values) {       \
    for (size_t i = 0; i < n; ++i) {                                                          \
      values[i] = (Type)strict_get(m, names[i]);                                              \
    }                                                                                         \
    return 0;                                                                                 \
  }                                                                                           \
  FUNCTION(int, Set##Name)(Strict * m, const unsigned* names, size_t n, const Type* values) { \
    for (size_t i = 0; i < n; ++i) {                                                          \
      strict_set(m, names[i], values[i]);                                                     \
    }                                                                                         \
    return 0;                                                                                 \
  }

ACCESS(Real, double)
ACCESS(Integer, int)
ACCESS(Boolean, char)

FUNCTION(int, DoStep)(Strict* m, double from, double size, char accepted) {
  REQUIRE(accepted);
  strict_step(m, from, size, true);
  return 0;
}
