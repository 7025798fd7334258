// A component of kind `fmu`, checked against the FMU's description. No binary is loaded for this.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "continuous/fmu/model_description.hpp"
#include "continuous/fmu/source_build.hpp"
#include "continuous/output_events.hpp"
#include "model/system/system.hpp"

namespace tandem::fmi {

constexpr std::size_t max_elements = 1'000'000;  ///< of one array, and of all ports together
constexpr std::int64_t default_steps_per_run = 1000;
constexpr double default_rtol = 1e-8;
constexpr double default_atol = 1e-10;

/// A variable with all of its elements: FMI reads and writes arrays only whole.
struct Values {
  Variable variable;
  std::vector<double> numbers;
  std::vector<std::string> texts;  ///< instead, for strings and binaries
};

/// A variable, and the output port that shows one of its elements.
struct Tap {
  std::size_t source = 0;  ///< in Setup::sources
  std::size_t element = 0;
};

struct Setup {
  std::string name;
  std::filesystem::path file;
  std::string binary;            ///< within the archive
  SourceBuild sources_to_build;  ///< which make `binary`, if the archive lacks it
  int version = 2;
  std::string token;
  bool model_exchange = false;
  Capabilities can;
  std::size_t state_count = 0;
  std::size_t indicator_count = 0;
  std::optional<Reference> own_time;
  std::map<Reference, Reference> negated;  ///< see ModelDescription

  double start_time = 0;  ///< the FMU's time at the system's time 0
  TimeBase base;
  Ticks stop = 0;
  /// The communication step, or the longest gap between checks of a model-exchange FMU.
  Duration step;
  /// For a co-simulation FMU that can only be at multiples of this; else zero.
  Duration quantum;
  Ticks max_step = never;  ///< the system's
  double coupling_tolerance = 0;
  bool input_connected = false;
  bool output_connected = false;  ///< a continuous one
  std::optional<double> rtol;
  std::optional<double> atol;

  std::vector<Values> starts;
  std::vector<Values> inputs;   ///< their elements, in order, are the input ports
  std::vector<Values> sources;  ///< the variables behind the outputs
  std::vector<Tap> taps;
  Description description;
  OutputEvents events;
};

/// Throws InputError.
ModelDescription read_model_description(const std::filesystem::path& fmu);

/// Throws InputError.
Setup read_setup(const Component& component, const System& system);

/// Whether the component's FMU has only sources for this platform.
inline bool is_compiled(const Component& component, const System& system) {
  return !read_setup(component, system).sources_to_build.empty();
}

}  // namespace tandem::fmi
