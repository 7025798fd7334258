// What modelDescription.xml says about an FMU, in one form for FMI 1.0, 2.0 and 3.0.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::fmi {

using Reference = std::uint32_t;

/// The functions through which a variable is read and written. An enumeration is an int32 in
/// FMI 2.0 and an int64 in FMI 3.0.
// clang-format off
enum class Type {
  float64, float32, int8, uint8, int16, uint16, int32, uint32, int64, uint64, boolean,
  string, binary, clock,
};
// clang-format on

enum class Causality { input, output, parameter, structural, independent, other };

/// A fixed size, or the value of the variable at `variable`.
struct Dimension {
  double size = 0;
  std::optional<Reference> variable;
};

struct Variable {
  std::string name;
  Reference reference = 0;
  Type type = Type::float64;
  Causality causality = Causality::other;
  bool continuous = false;
  bool tunable = false;
  bool settable = false;  ///< before initialization
  bool clocked = false;
  bool feeds_through = false;  ///< an input on which some output depends directly
  std::vector<double> start;
  double min = -std::numeric_limits<double>::infinity();
  double max = std::numeric_limits<double>::infinity();
  std::string unit;  ///< as UDUNITS reads it
  std::string unit_name;
  std::string declared_type;
  std::vector<Dimension> dimensions;

  bool is_numeric() const { return type <= Type::boolean; }
  bool is_real() const { return type <= Type::float32; }
};

/// What the FMU offers for model exchange, or for co-simulation.
struct Capabilities {
  std::string identifier;
  bool once_per_process = false;
  bool saves_state = false;
  bool needs_completed_step = false;
  bool varies_step = false;
  bool interpolates_inputs = false;
  bool has_event_mode = false;
  double internal_step = 0;               ///< 0 unless it is fixed and declared
  std::vector<std::string> source_files;  ///< as FMI 2.0 lists them
};

struct ModelDescription {
  int version = 2;
  std::string name;
  std::string tool;
  std::string token;
  std::optional<Capabilities> model_exchange;
  std::optional<Capabilities> co_simulation;
  double default_start = 0;
  std::optional<double> default_stop;
  double default_step = 0;       ///< 0 if none is given
  double default_tolerance = 0;  ///< likewise
  /// For FMI 2.0. An FMI 3.0 instance is asked, since its arrays may be resized.
  std::size_t state_count = 0;
  std::size_t indicator_count = 0;
  std::vector<Variable> variables;
  std::map<std::string, std::size_t> by_name;                         ///< aliases too
  std::map<std::string, std::map<std::string, double>> enumerations;  ///< by type, then item
  /// FMI 1.0: the unused reference that each negated alias is given here, and its real one.
  std::map<Reference, Reference> negated;

  const Variable* find(const std::string& name) const;
};

/// Throws InputError with `file` and the line.
ModelDescription parse_model_description(std::string_view bytes, const std::string& file);

/// Whether a variable of this type can hold the value; an integer type holds only whole numbers.
bool fits(Type type, double value);

}  // namespace tandem::fmi
