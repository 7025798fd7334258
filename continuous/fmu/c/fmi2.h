/* The C interface of FMI 2.0, for FMUs that are compiled here. The names are the standard's. No
   prefix is put before the functions, since each FMU becomes a library of its own. */
#ifndef fmi2Functions_h
#define fmi2Functions_h

#include <stddef.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

/* An FMU may bring some of the standard's own headers, whose guards these are. */
#ifndef fmi2TypesPlatform_h
#define fmi2TypesPlatform_h
#define fmi2TypesPlatform "default"
#define fmi2True 1
#define fmi2False 0
typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef char fmi2Char, fmi2Byte;
typedef const fmi2Char* fmi2String;
#endif

#ifndef fmi2FunctionTypes_h
#define fmi2FunctionTypes_h
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
  fmi2DoStepStatus,
  fmi2PendingStatus,
  fmi2LastSuccessfulTime,
  fmi2Terminated
} fmi2StatusKind;

typedef void (*fmi2CallbackLogger)(void*, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
typedef void* (*fmi2CallbackAllocateMemory)(size_t, size_t);
typedef void (*fmi2CallbackFreeMemory)(void*);
typedef void (*fmi2StepFinished)(void*, fmi2Status);

typedef struct {
  fmi2CallbackLogger logger;
  fmi2CallbackAllocateMemory allocateMemory;
  fmi2CallbackFreeMemory freeMemory;
  fmi2StepFinished stepFinished;
  fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

typedef struct {
  fmi2Boolean newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged,
      valuesOfContinuousStatesChanged, nextEventTimeDefined;
  fmi2Real nextEventTime;
} fmi2EventInfo;
#endif

#define fmi2Version "2.0"
#ifndef FMI2_Export
#define FMI2_Export __attribute__((visibility("default")))
#endif
#define fmi2FullName(name) name

#define FMI2_FUNCTION(result, name, ...)        \
  typedef result fmi2##name##TYPE(__VA_ARGS__); \
  FMI2_Export fmi2##name##TYPE fmi2##name
#define FMI2_METHOD(name, ...) FMI2_FUNCTION(fmi2Status, name, fmi2Component, ##__VA_ARGS__)
#define FMI2_VARIABLES const fmi2ValueReference*, size_t
#define FMI2_ACCESS(type)                              \
  FMI2_METHOD(Get##type, FMI2_VARIABLES, fmi2##type*); \
  FMI2_METHOD(Set##type, FMI2_VARIABLES, const fmi2##type*)

FMI2_FUNCTION(const char*, GetTypesPlatform, void);
FMI2_FUNCTION(const char*, GetVersion, void);
FMI2_FUNCTION(fmi2Component, Instantiate, fmi2String, fmi2Type, fmi2String, fmi2String,
              const fmi2CallbackFunctions*, fmi2Boolean, fmi2Boolean);
FMI2_FUNCTION(void, FreeInstance, fmi2Component);
FMI2_METHOD(SetDebugLogging, fmi2Boolean, size_t, const fmi2String*);
FMI2_METHOD(SetupExperiment, fmi2Boolean, fmi2Real, fmi2Real, fmi2Boolean, fmi2Real);
FMI2_METHOD(EnterInitializationMode);
FMI2_METHOD(ExitInitializationMode);
FMI2_METHOD(Terminate);
FMI2_METHOD(Reset);
FMI2_ACCESS(Real);
FMI2_ACCESS(Integer);
FMI2_ACCESS(Boolean);
FMI2_ACCESS(String);
FMI2_METHOD(GetFMUstate, fmi2FMUstate*);
FMI2_METHOD(SetFMUstate, fmi2FMUstate);
FMI2_METHOD(FreeFMUstate, fmi2FMUstate*);
FMI2_METHOD(SerializedFMUstateSize, fmi2FMUstate, size_t*);
FMI2_METHOD(SerializeFMUstate, fmi2FMUstate, fmi2Byte*, size_t);
FMI2_METHOD(DeSerializeFMUstate, const fmi2Byte*, size_t, fmi2FMUstate*);
FMI2_METHOD(GetDirectionalDerivative, FMI2_VARIABLES, FMI2_VARIABLES, const fmi2Real*, fmi2Real*);

FMI2_METHOD(EnterEventMode);
FMI2_METHOD(NewDiscreteStates, fmi2EventInfo*);
FMI2_METHOD(EnterContinuousTimeMode);
FMI2_METHOD(CompletedIntegratorStep, fmi2Boolean, fmi2Boolean*, fmi2Boolean*);
FMI2_METHOD(SetTime, fmi2Real);
FMI2_METHOD(SetContinuousStates, const fmi2Real*, size_t);
FMI2_METHOD(GetDerivatives, fmi2Real*, size_t);
FMI2_METHOD(GetEventIndicators, fmi2Real*, size_t);
FMI2_METHOD(GetContinuousStates, fmi2Real*, size_t);
FMI2_METHOD(GetNominalsOfContinuousStates, fmi2Real*, size_t);

FMI2_METHOD(SetRealInputDerivatives, FMI2_VARIABLES, const fmi2Integer*, const fmi2Real*);
FMI2_METHOD(GetRealOutputDerivatives, FMI2_VARIABLES, const fmi2Integer*, fmi2Real*);
FMI2_METHOD(DoStep, fmi2Real, fmi2Real, fmi2Boolean);
FMI2_METHOD(CancelStep);
FMI2_METHOD(GetStatus, fmi2StatusKind, fmi2Status*);
FMI2_METHOD(GetRealStatus, fmi2StatusKind, fmi2Real*);
FMI2_METHOD(GetIntegerStatus, fmi2StatusKind, fmi2Integer*);
FMI2_METHOD(GetBooleanStatus, fmi2StatusKind, fmi2Boolean*);
FMI2_METHOD(GetStringStatus, fmi2StatusKind, fmi2String*);

#ifdef __cplusplus
}
#endif
#endif
