// An exported system as FMI 3.0, for co-simulation.
#include "continuous/fmu/c/fmi3.h"

#include <math.h>

#include "engine/export/binary/link.h"

static void log_to_importer(Link* link, int status, const char* message) {
  if (link->importer_log != NULL) {
    ((fmi3LogMessageCallback)link->importer_log)(
        link->environment, status, status == FMU_ERROR ? "logStatusError" : "logStatusWarning",
        message);
  }
}

const char* fmi3GetVersion(void) {
  return fmi3Version;
}

void* fmi3InstantiateCoSimulation(const char* name, const char* token, const char* resources, bool,
                                  bool, bool, bool early_return, FMI3_VARIABLES, void* environment,
                                  fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback) {
  const Link start = {log_to_importer, (void (*)(void))log, environment,
                      .may_return_early = early_return};
  return link_open(start, name, token, resources);
}

void* fmi3InstantiateModelExchange(const char*, const char*, const char*, bool, bool, void*,
                                   fmi3LogMessageCallback) {
  return NULL;
}

void* fmi3InstantiateScheduledExecution(const char*, const char*, const char*, bool, bool, void*,
                                        fmi3LogMessageCallback, fmi3ClockUpdateCallback,
                                        fmi3LockPreemptionCallback, fmi3UnlockPreemptionCallback) {
  return NULL;
}

void fmi3FreeInstance(void* link) {
  link_close(link);
}

// Warnings and errors are always logged, and nothing else is.
fmi3Status fmi3SetDebugLogging(void*, bool, size_t, const fmi3String*) {
  return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(void* link, bool, double, double start, bool has_stop,
                                       double stop) {
  return link_call(link, (struct FmuCall){FMU_EXPERIMENT, 0, start, has_stop ? stop : NAN}).status;
}

fmi3Status fmi3ExitInitializationMode(void* link) {
  return link_call(link, (struct FmuCall){FMU_INITIALIZE}).status;
}

fmi3Status fmi3Terminate(void* link) {
  return link_call(link, (struct FmuCall){FMU_TERMINATE}).status;
}

fmi3Status fmi3Reset(void* link) {
  return link_call(link, (struct FmuCall){FMU_RESET}).status;
}

fmi3Status fmi3DoStep(void* instance, double from, double size, bool, bool* event, bool* terminate,
                      bool* early, double* reached) {
  Link* link = instance;
  const struct FmuAnswer answer =
      link_call(link, (struct FmuCall){FMU_STEP, link->may_return_early, from, size});
  *event = false;
  *terminate = answer.step_end == FMU_RUN_ENDED;
  *early = link->may_return_early && answer.step_end != FMU_COMPLETE;
  *reached = answer.value;
  return answer.status;
}

#define ACCESS(Name)                                                                              \
  fmi3Status fmi3Get##Name(void* link, const uint32_t* names, size_t n, fmi3##Name* values,       \
                           size_t) {                                                              \
    LINK_GET(fmi3##Name);                                                                         \
  }                                                                                               \
  fmi3Status fmi3Set##Name(void* link, const uint32_t* names, size_t n, const fmi3##Name* values, \
                           size_t) {                                                              \
    LINK_SET;                                                                                     \
  }

ACCESS(Float32)
ACCESS(Float64)
ACCESS(Int8)
ACCESS(UInt8)
ACCESS(Int16)
ACCESS(UInt16)
ACCESS(Int32)
ACCESS(UInt32)
ACCESS(Int64)
ACCESS(UInt64)
ACCESS(Boolean)

#define LACKS(name, ...) LINK_LACKS(fmi3Status, fmi3##name, ##__VA_ARGS__)

LACKS(GetString, FMI3_VARIABLES, fmi3String*, size_t)
LACKS(SetString, FMI3_VARIABLES, const fmi3String*, size_t)
LACKS(GetBinary, FMI3_VARIABLES, size_t*, fmi3Binary*, size_t)
LACKS(SetBinary, FMI3_VARIABLES, const size_t*, const fmi3Binary*, size_t)
LACKS(GetClock, FMI3_VARIABLES, bool*)
LACKS(SetClock, FMI3_VARIABLES, const bool*)
LACKS(GetNumberOfVariableDependencies, uint32_t, size_t*)
LACKS(GetVariableDependencies, uint32_t, size_t*, uint32_t*, size_t*, fmi3DependencyKind*, size_t)
LACKS(GetFMUState, void**)
LACKS(SetFMUState, void*)
LACKS(FreeFMUState, void**)
LACKS(SerializedFMUStateSize, void*, size_t*)
LACKS(SerializeFMUState, void*, uint8_t*, size_t)
LACKS(DeserializeFMUState, const uint8_t*, size_t, void**)
LACKS(GetDirectionalDerivative, FMI3_VARIABLES, FMI3_VARIABLES, const double*, size_t, double*,
      size_t)
LACKS(GetAdjointDerivative, FMI3_VARIABLES, FMI3_VARIABLES, const double*, size_t, double*, size_t)
LACKS(EnterConfigurationMode)
LACKS(ExitConfigurationMode)
LACKS(GetIntervalDecimal, FMI3_VARIABLES, double*, fmi3IntervalQualifier*)
LACKS(GetIntervalFraction, FMI3_VARIABLES, uint64_t*, uint64_t*, fmi3IntervalQualifier*)
LACKS(GetShiftDecimal, FMI3_VARIABLES, double*)
LACKS(GetShiftFraction, FMI3_VARIABLES, uint64_t*, uint64_t*)
LACKS(SetIntervalDecimal, FMI3_VARIABLES, const double*)
LACKS(SetIntervalFraction, FMI3_VARIABLES, const uint64_t*, const uint64_t*)
LACKS(SetShiftDecimal, FMI3_VARIABLES, const double*)
LACKS(SetShiftFraction, FMI3_VARIABLES, const uint64_t*, const uint64_t*)
LACKS(EnterEventMode)
LACKS(EvaluateDiscreteStates)
LACKS(UpdateDiscreteStates, bool*, bool*, bool*, bool*, bool*, double*)
LACKS(EnterStepMode)
LACKS(EnterContinuousTimeMode)
LACKS(CompletedIntegratorStep, bool, bool*, bool*)
LACKS(SetTime, double)
LACKS(SetContinuousStates, const double*, size_t)
LACKS(GetContinuousStateDerivatives, double*, size_t)
LACKS(GetEventIndicators, double*, size_t)
LACKS(GetContinuousStates, double*, size_t)
LACKS(GetNominalsOfContinuousStates, double*, size_t)
LACKS(GetNumberOfEventIndicators, size_t*)
LACKS(GetNumberOfContinuousStates, size_t*)
LACKS(GetOutputDerivatives, FMI3_VARIABLES, const int32_t*, double*, size_t)
LACKS(ActivateModelPartition, uint32_t, double)
