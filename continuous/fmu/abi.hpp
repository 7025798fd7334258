// The part of the C interfaces of FMI 1.0, 2.0 and 3.0 that Tandem calls.
#pragma once

#include <cstddef>
#include <cstdint>

#include "continuous/fmu/model_description.hpp"

namespace tandem::fmi {

enum class Status : int { ok, warning, discard, error, fatal, pending };

/// An exported function, looked up when it is first called: FMUs leave out what they do not offer.
template <typename Signature>
struct Symbol {
  const char* name;
  Signature* address = nullptr;
};

/// A function that takes the instance first, and returns a status.
template <typename... Parameters>
using Method = Symbol<Status(void*, Parameters...)>;

/// Co-simulation only. The binary puts the model's identifier and "_" before each name.
struct Fmi1 {
  using Boolean = char;

  struct Callbacks {
    void (*log)(void* component, const char* instance, Status, const char* category,
                const char* format, ...);
    void* (*allocate)(std::size_t count, std::size_t size);
    void (*free)(void*);
    void (*step_finished)(void* component, Status);
  };

  Symbol<void*(const char* name, const char* guid, const char* folder_uri, const char* mime_type,
               double timeout, Boolean visible, Boolean interactive, Callbacks, Boolean logging)>
      instantiate{"fmiInstantiateSlave"};
  /// The start, whether there is a stop, the stop.
  Method<double, Boolean, double> initialize{"fmiInitializeSlave"};
  Method<const Reference*, std::size_t, Boolean*> get_boolean{"fmiGetBoolean"};
  Method<const Reference*, std::size_t, const Boolean*> set_boolean{"fmiSetBoolean"};
  /// From, size, the last step was accepted.
  Method<double, double, Boolean> do_step{"fmiDoStep"};
};

struct Fmi2 {
  bool fmi1;  ///< which has some of these functions under another name

  using Boolean = int;
  enum Kind : int { model_exchange, co_simulation };
  enum StatusKind : int { last_successful_time = 2, terminated = 3 };

  struct Callbacks {
    void (*log)(void* environment, const char* instance, Status, const char* category,
                const char* format, ...);
    void* (*allocate)(std::size_t count, std::size_t size);
    void (*free)(void*);
    void (*step_finished)(void* environment, Status);
    void* environment;
  };

  struct EventInfo {
    Boolean again, terminate, nominals_changed, states_changed, next_time_defined;
    double next_time;
  };

  template <typename T>
  using Access = Method<const Reference*, std::size_t, T*>;

  Symbol<void*(const char* name, Kind, const char* guid, const char* resource_uri, const Callbacks*,
               Boolean visible, Boolean logging)>
      instantiate{"fmi2Instantiate"};
  /// Whether there is a tolerance, the tolerance, the start, whether there is a stop, the stop.
  Method<Boolean, double, double, Boolean, double> setup_experiment{"fmi2SetupExperiment"};
  Method<> enter_initialization{"fmi2EnterInitializationMode"};
  Access<double> get_real{fmi1 ? "fmiGetReal" : "fmi2GetReal"};
  Access<int> get_integer{fmi1 ? "fmiGetInteger" : "fmi2GetInteger"};
  Access<Boolean> get_boolean{"fmi2GetBoolean"};
  Access<const double> set_real{fmi1 ? "fmiSetReal" : "fmi2SetReal"};
  Access<const int> set_integer{fmi1 ? "fmiSetInteger" : "fmi2SetInteger"};
  Access<const Boolean> set_boolean{"fmi2SetBoolean"};
  Access<const char* const> set_string{fmi1 ? "fmiSetString" : "fmi2SetString"};
  Method<EventInfo*> new_discrete_states{"fmi2NewDiscreteStates"};
  /// No earlier state will be restored; out: an event is needed, terminate.
  Method<Boolean, Boolean*, Boolean*> completed_step{"fmi2CompletedIntegratorStep"};
  /// The variables, their number, the order of each derivative, its value.
  Method<const Reference*, std::size_t, const int*, const double*> set_input_derivatives{
      "fmi2SetRealInputDerivatives"};
  /// From, size, no earlier state will be restored.
  Method<double, double, Boolean> do_step{"fmi2DoStep"};
  Method<StatusKind, double*> get_real_status{"fmi2GetRealStatus"};
  Method<StatusKind, Boolean*> get_boolean_status{"fmi2GetBooleanStatus"};
};

struct Fmi3 {
  using Log = void(void* environment, Status, const char* category, const char* message);
  using IntermediateUpdate = void(void*, double, bool, bool, bool, bool, bool*, double*);

  /// The variables, their number, the values of all their elements, the number of those.
  template <typename T>
  struct Access {
    Method<const Reference*, std::size_t, T*, std::size_t> get;
    Method<const Reference*, std::size_t, const T*, std::size_t> set;
  };

  Symbol<void*(const char* name, const char* token, const char* resources, bool visible,
               bool logging, void* environment, Log*)>
      instantiate_model_exchange{"fmi3InstantiateModelExchange"};
  Symbol<void*(const char* name, const char* token, const char* resources, bool visible,
               bool logging, bool event_mode, bool early_return, const Reference* intermediates,
               std::size_t count, void* environment, Log*, IntermediateUpdate*)>
      instantiate_co_simulation{"fmi3InstantiateCoSimulation"};
  Method<> enter_configuration{"fmi3EnterConfigurationMode"};
  Method<> exit_configuration{"fmi3ExitConfigurationMode"};
  /// As Fmi2::setup_experiment.
  Method<bool, double, double, bool, double> enter_initialization{"fmi3EnterInitializationMode"};
  Access<double> float64{{"fmi3GetFloat64"}, {"fmi3SetFloat64"}};
  Access<float> float32{{"fmi3GetFloat32"}, {"fmi3SetFloat32"}};
  Access<std::int8_t> int8{{"fmi3GetInt8"}, {"fmi3SetInt8"}};
  Access<std::uint8_t> uint8{{"fmi3GetUInt8"}, {"fmi3SetUInt8"}};
  Access<std::int16_t> int16{{"fmi3GetInt16"}, {"fmi3SetInt16"}};
  Access<std::uint16_t> uint16{{"fmi3GetUInt16"}, {"fmi3SetUInt16"}};
  Access<std::int32_t> int32{{"fmi3GetInt32"}, {"fmi3SetInt32"}};
  Access<std::uint32_t> uint32{{"fmi3GetUInt32"}, {"fmi3SetUInt32"}};
  Access<std::int64_t> int64{{"fmi3GetInt64"}, {"fmi3SetInt64"}};
  Access<std::uint64_t> uint64{{"fmi3GetUInt64"}, {"fmi3SetUInt64"}};
  Access<bool> boolean{{"fmi3GetBoolean"}, {"fmi3SetBoolean"}};
  Method<const Reference*, std::size_t, const char* const*, std::size_t> set_string{
      "fmi3SetString"};
  Method<const Reference*, std::size_t, const std::size_t*, const std::uint8_t* const*, std::size_t>
      set_binary{"fmi3SetBinary"};
  /// Out: the fields of Fmi2::EventInfo.
  Method<bool*, bool*, bool*, bool*, bool*, double*> update_discrete_states{
      "fmi3UpdateDiscreteStates"};
  Method<bool, bool*, bool*> completed_step{"fmi3CompletedIntegratorStep"};
  Method<std::size_t*> count_states{"fmi3GetNumberOfContinuousStates"};
  Method<std::size_t*> count_indicators{"fmi3GetNumberOfEventIndicators"};
  Method<> enter_step_mode{"fmi3EnterStepMode"};
  /// As Fmi2::do_step; out: an event is needed, terminate, returned early, the time reached.
  Method<double, double, bool, bool*, bool*, bool*, double*> do_step{"fmi3DoStep"};
};

/// The functions that differ between the versions in name only.
struct FmiCommon {
  bool old;  ///< before FMI 3.0
  bool fmi1;

  Symbol<void(void*)> free_instance{fmi1  ? "fmiFreeSlaveInstance"
                                    : old ? "fmi2FreeInstance"
                                          : "fmi3FreeInstance"};
  Method<> exit_initialization{old ? "fmi2ExitInitializationMode" : "fmi3ExitInitializationMode"};
  Method<> terminate{fmi1 ? "fmiTerminateSlave" : old ? "fmi2Terminate" : "fmi3Terminate"};
  Method<> enter_event_mode{old ? "fmi2EnterEventMode" : "fmi3EnterEventMode"};
  Method<> enter_continuous_mode{old ? "fmi2EnterContinuousTimeMode"
                                     : "fmi3EnterContinuousTimeMode"};
  Method<void**> get_state{old ? "fmi2GetFMUstate" : "fmi3GetFMUState"};
  Method<void*> set_state{old ? "fmi2SetFMUstate" : "fmi3SetFMUState"};
  Method<void**> free_state{old ? "fmi2FreeFMUstate" : "fmi3FreeFMUState"};
  Method<double> set_time{old ? "fmi2SetTime" : "fmi3SetTime"};
  Method<const double*, std::size_t> set_states{old ? "fmi2SetContinuousStates"
                                                    : "fmi3SetContinuousStates"};
  Method<double*, std::size_t> get_states{old ? "fmi2GetContinuousStates"
                                              : "fmi3GetContinuousStates"};
  Method<double*, std::size_t> get_nominals{old ? "fmi2GetNominalsOfContinuousStates"
                                                : "fmi3GetNominalsOfContinuousStates"};
  Method<double*, std::size_t> get_derivatives{old ? "fmi2GetDerivatives"
                                                   : "fmi3GetContinuousStateDerivatives"};
  Method<double*, std::size_t> get_indicators{old ? "fmi2GetEventIndicators"
                                                  : "fmi3GetEventIndicators"};
};

}  // namespace tandem::fmi
