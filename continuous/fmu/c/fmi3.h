/* The C interface of FMI 3.0, for FMUs that are compiled here. The names are the standard's. No
   prefix is put before the functions, since each FMU becomes a library of its own. */
#ifndef fmi3Functions_h
#define fmi3Functions_h

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

/* An FMU may bring some of the standard's own headers, whose guards these are. */
#ifndef fmi3PlatformTypes_h
#define fmi3PlatformTypes_h
#define fmi3True true
#define fmi3False false
#define fmi3ClockActive true
#define fmi3ClockInactive false
typedef void *fmi3Instance, *fmi3InstanceEnvironment, *fmi3FMUState;
typedef float fmi3Float32;
typedef double fmi3Float64;
typedef int8_t fmi3Int8;
typedef uint8_t fmi3UInt8, fmi3Byte;
typedef int16_t fmi3Int16;
typedef uint16_t fmi3UInt16;
typedef int32_t fmi3Int32;
typedef uint32_t fmi3UInt32, fmi3ValueReference;
typedef int64_t fmi3Int64;
typedef uint64_t fmi3UInt64;
typedef bool fmi3Boolean, fmi3Clock;
typedef char fmi3Char;
typedef const fmi3Char* fmi3String;
typedef const fmi3Byte* fmi3Binary;
#endif

#ifndef fmi3FunctionTypes_h
#define fmi3FunctionTypes_h
typedef enum { fmi3OK, fmi3Warning, fmi3Discard, fmi3Error, fmi3Fatal } fmi3Status;
typedef enum {
  fmi3Independent,
  fmi3Constant,
  fmi3Fixed,
  fmi3Tunable,
  fmi3Discrete,
  fmi3Dependent
} fmi3DependencyKind;
typedef enum {
  fmi3IntervalNotYetKnown,
  fmi3IntervalUnchanged,
  fmi3IntervalChanged
} fmi3IntervalQualifier;

typedef void (*fmi3LogMessageCallback)(void*, fmi3Status, fmi3String, fmi3String);
typedef void (*fmi3ClockUpdateCallback)(void*);
typedef void (*fmi3IntermediateUpdateCallback)(void*, double, bool, bool, bool, bool, bool*,
                                               double*);
typedef void (*fmi3LockPreemptionCallback)(void);
typedef void (*fmi3UnlockPreemptionCallback)(void);
#endif

#define fmi3Version "3.0"
#ifndef FMI3_Export
#define FMI3_Export __attribute__((visibility("default")))
#endif
#define fmi3FullName(name) name

#define FMI3_FUNCTION(result, name, ...)        \
  typedef result fmi3##name##TYPE(__VA_ARGS__); \
  FMI3_Export fmi3##name##TYPE fmi3##name
#define FMI3_METHOD(name, ...) FMI3_FUNCTION(fmi3Status, name, fmi3Instance, ##__VA_ARGS__)
#define FMI3_INSTANTIATE(kind, ...)                                                              \
  FMI3_FUNCTION(fmi3Instance, Instantiate##kind, fmi3String, fmi3String, fmi3String, bool, bool, \
                __VA_ARGS__)
#define FMI3_VARIABLES const fmi3ValueReference*, size_t
#define FMI3_ACCESS(type)                                      \
  FMI3_METHOD(Get##type, FMI3_VARIABLES, fmi3##type*, size_t); \
  FMI3_METHOD(Set##type, FMI3_VARIABLES, const fmi3##type*, size_t)

FMI3_FUNCTION(const char*, GetVersion, void);
FMI3_INSTANTIATE(ModelExchange, void*, fmi3LogMessageCallback);
FMI3_INSTANTIATE(CoSimulation, bool, bool, FMI3_VARIABLES, void*, fmi3LogMessageCallback,
                 fmi3IntermediateUpdateCallback);
FMI3_INSTANTIATE(ScheduledExecution, void*, fmi3LogMessageCallback, fmi3ClockUpdateCallback,
                 fmi3LockPreemptionCallback, fmi3UnlockPreemptionCallback);
FMI3_FUNCTION(void, FreeInstance, fmi3Instance);
FMI3_METHOD(SetDebugLogging, bool, size_t, const fmi3String*);
FMI3_METHOD(EnterInitializationMode, bool, double, double, bool, double);
FMI3_METHOD(ExitInitializationMode);
FMI3_METHOD(EnterEventMode);
FMI3_METHOD(Terminate);
FMI3_METHOD(Reset);
FMI3_ACCESS(Float32);
FMI3_ACCESS(Float64);
FMI3_ACCESS(Int8);
FMI3_ACCESS(UInt8);
FMI3_ACCESS(Int16);
FMI3_ACCESS(UInt16);
FMI3_ACCESS(Int32);
FMI3_ACCESS(UInt32);
FMI3_ACCESS(Int64);
FMI3_ACCESS(UInt64);
FMI3_ACCESS(Boolean);
FMI3_ACCESS(String);
FMI3_METHOD(GetBinary, FMI3_VARIABLES, size_t*, fmi3Binary*, size_t);
FMI3_METHOD(SetBinary, FMI3_VARIABLES, const size_t*, const fmi3Binary*, size_t);
FMI3_METHOD(GetClock, FMI3_VARIABLES, fmi3Clock*);
FMI3_METHOD(SetClock, FMI3_VARIABLES, const fmi3Clock*);
FMI3_METHOD(GetNumberOfVariableDependencies, fmi3ValueReference, size_t*);
FMI3_METHOD(GetVariableDependencies, fmi3ValueReference, size_t*, fmi3ValueReference*, size_t*,
            fmi3DependencyKind*, size_t);
FMI3_METHOD(GetFMUState, fmi3FMUState*);
FMI3_METHOD(SetFMUState, fmi3FMUState);
FMI3_METHOD(FreeFMUState, fmi3FMUState*);
FMI3_METHOD(SerializedFMUStateSize, fmi3FMUState, size_t*);
FMI3_METHOD(SerializeFMUState, fmi3FMUState, fmi3Byte*, size_t);
FMI3_METHOD(DeserializeFMUState, const fmi3Byte*, size_t, fmi3FMUState*);
FMI3_METHOD(GetDirectionalDerivative, FMI3_VARIABLES, FMI3_VARIABLES, const double*, size_t,
            double*, size_t);
FMI3_METHOD(GetAdjointDerivative, FMI3_VARIABLES, FMI3_VARIABLES, const double*, size_t, double*,
            size_t);
FMI3_METHOD(EnterConfigurationMode);
FMI3_METHOD(ExitConfigurationMode);
FMI3_METHOD(GetIntervalDecimal, FMI3_VARIABLES, double*, fmi3IntervalQualifier*);
FMI3_METHOD(GetIntervalFraction, FMI3_VARIABLES, uint64_t*, uint64_t*, fmi3IntervalQualifier*);
FMI3_METHOD(GetShiftDecimal, FMI3_VARIABLES, double*);
FMI3_METHOD(GetShiftFraction, FMI3_VARIABLES, uint64_t*, uint64_t*);
FMI3_METHOD(SetIntervalDecimal, FMI3_VARIABLES, const double*);
FMI3_METHOD(SetIntervalFraction, FMI3_VARIABLES, const uint64_t*, const uint64_t*);
FMI3_METHOD(SetShiftDecimal, FMI3_VARIABLES, const double*);
FMI3_METHOD(SetShiftFraction, FMI3_VARIABLES, const uint64_t*, const uint64_t*);
FMI3_METHOD(EvaluateDiscreteStates);
FMI3_METHOD(UpdateDiscreteStates, bool*, bool*, bool*, bool*, bool*, double*);

FMI3_METHOD(EnterContinuousTimeMode);
FMI3_METHOD(CompletedIntegratorStep, bool, bool*, bool*);
FMI3_METHOD(SetTime, double);
FMI3_METHOD(SetContinuousStates, const double*, size_t);
FMI3_METHOD(GetContinuousStateDerivatives, double*, size_t);
FMI3_METHOD(GetEventIndicators, double*, size_t);
FMI3_METHOD(GetContinuousStates, double*, size_t);
FMI3_METHOD(GetNominalsOfContinuousStates, double*, size_t);
FMI3_METHOD(GetNumberOfEventIndicators, size_t*);
FMI3_METHOD(GetNumberOfContinuousStates, size_t*);

FMI3_METHOD(EnterStepMode);
FMI3_METHOD(GetOutputDerivatives, FMI3_VARIABLES, const fmi3Int32*, double*, size_t);
FMI3_METHOD(DoStep, double, double, bool, bool*, bool*, bool*, double*);
FMI3_METHOD(ActivateModelPartition, fmi3ValueReference, double);

#ifdef __cplusplus
}
#endif
#endif
