// An exported system as FMI 2.0, for co-simulation.
#include "continuous/fmu/c/fmi2.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "engine/export/binary/link.h"

static void log_to_importer(Link* link, int status, const char* message) {
  if (link->importer_log != NULL) {
    ((fmi2CallbackLogger)link->importer_log)(
        link->environment, link->name, status,
        status == FMU_ERROR ? "logStatusError" : "logStatusWarning", "%s", message);
  }
}

/// Importers write "file:/a", "file:///a" and "file://localhost/a". The caller frees the path.
static char* path_of(const char* uri) {
  if (uri != NULL && strncmp(uri, "file:", strlen("file:")) == 0) {
    uri += strlen("file:");
    uri = strncmp(uri, "//", 2) == 0 ? strchr(uri + 2, '/') : uri;
  }
  char* path = uri != NULL ? calloc(strlen(uri) + 1, 1) : NULL;
  for (char* to = path; path != NULL && *uri != '\0'; ++uri, ++to) {
    *to = *uri;
    if (*uri == '%' && isxdigit((unsigned char)uri[1]) && isxdigit((unsigned char)uri[2])) {
      *to = (char)strtol((char[]){uri[1], uri[2], '\0'}, NULL, 16);
      uri += 2;
    }
  }
  return path;
}

const char* fmi2GetTypesPlatform(void) {
  return fmi2TypesPlatform;
}

const char* fmi2GetVersion(void) {
  return fmi2Version;
}

void* fmi2Instantiate(const char* name, fmi2Type type, const char* guid, const char* resources,
                      const fmi2CallbackFunctions* callbacks, int, int) {
  if (type != fmi2CoSimulation || callbacks == NULL) {
    return NULL;
  }
  char* folder = path_of(resources);
  const Link start = {log_to_importer, (void (*)(void))callbacks->logger,
                      callbacks->componentEnvironment};
  Link* link = link_open(start, name, guid, folder);
  free(folder);
  return link;
}

void fmi2FreeInstance(void* link) {
  link_close(link);
}

// Warnings and errors are always logged, and nothing else is.
fmi2Status fmi2SetDebugLogging(void*, int, size_t, const fmi2String*) {
  return fmi2OK;
}

fmi2Status fmi2SetupExperiment(void* link, int, double, double start, int has_stop, double stop) {
  return link_call(link, (struct FmuCall){FMU_EXPERIMENT, 0, start, has_stop ? stop : NAN}).status;
}

fmi2Status fmi2EnterInitializationMode(void*) {
  return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(void* link) {
  return link_call(link, (struct FmuCall){FMU_INITIALIZE}).status;
}

fmi2Status fmi2Terminate(void* link) {
  return link_call(link, (struct FmuCall){FMU_TERMINATE}).status;
}

fmi2Status fmi2Reset(void* link) {
  return link_call(link, (struct FmuCall){FMU_RESET}).status;
}

#define ACCESS(Name)                                                                          \
  fmi2Status fmi2Get##Name(void* link, const unsigned* names, size_t n, fmi2##Name* values) { \
    LINK_GET(fmi2##Name);                                                                     \
  }                                                                                           \
  fmi2Status fmi2Set##Name(void* link, const unsigned* names, size_t n,                       \
                           const fmi2##Name* values) {                                        \
    LINK_SET;                                                                                 \
  }

ACCESS(Real)
ACCESS(Integer)
ACCESS(Boolean)

fmi2Status fmi2GetString(void* link, const unsigned*, size_t n, fmi2String*) {
  return n == 0 ? fmi2OK : link_refuse(link, "strings");
}

fmi2Status fmi2SetString(void* link, const unsigned*, size_t n, const fmi2String*) {
  return n == 0 ? fmi2OK : link_refuse(link, "strings");
}

fmi2Status fmi2DoStep(void* instance, double from, double size, int) {
  Link* link = instance;
  link->last_step = link_call(link, (struct FmuCall){FMU_STEP, 0, from, size});
  return link->last_step.step_end == FMU_RUN_ENDED ? fmi2Discard : link->last_step.status;
}

fmi2Status fmi2GetRealStatus(void* link, fmi2StatusKind kind, double* value) {
  *value = ((Link*)link)->last_step.value;
  return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(void* link, fmi2StatusKind kind, int* value) {
  *value = ((Link*)link)->last_step.step_end == FMU_RUN_ENDED;
  return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

#define LACKS(name, ...) LINK_LACKS(fmi2Status, fmi2##name, ##__VA_ARGS__)

LACKS(GetStatus, fmi2StatusKind, fmi2Status*)
LACKS(GetIntegerStatus, fmi2StatusKind, int*)
LACKS(GetStringStatus, fmi2StatusKind, fmi2String*)
LACKS(CancelStep)
LACKS(GetFMUstate, void**)
LACKS(SetFMUstate, void*)
LACKS(FreeFMUstate, void**)
LACKS(SerializedFMUstateSize, void*, size_t*)
LACKS(SerializeFMUstate, void*, char*, size_t)
LACKS(DeSerializeFMUstate, const char*, size_t, void**)
LACKS(GetDirectionalDerivative, FMI2_VARIABLES, FMI2_VARIABLES, const double*, double*)
LACKS(SetRealInputDerivatives, FMI2_VARIABLES, const int*, const double*)
LACKS(GetRealOutputDerivatives, FMI2_VARIABLES, const int*, double*)
