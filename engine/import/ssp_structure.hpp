// The systems and components of an SSP description as a tree, with each connector's source and the
// value that is bound to it. What cannot be run is refused here, by name and line.
#pragma once

#include <deque>
#include <optional>

#include "engine/import/ssp_parameters.hpp"

namespace tandem::ssp {

struct Element;

struct Connector {
  const Element* owner = nullptr;
  std::string name;
  std::string kind;
  Unit unit;
  const fmi::Variable* variable = nullptr;  ///< of an FMU

  const Connector* source = nullptr;
  Transformation transformation;  ///< from `source`
  SourceLocation connection;
  std::optional<Parameter> value;  ///< from the binding that has precedence
  std::size_t bound_by = 0;  ///< the number of the element with that binding; outer ones are higher
};

struct Element {
  enum class Kind { system, fmu, table };

  Kind kind = Kind::system;
  std::string name;  ///< with those of the systems around it, but for the outermost
  SourceLocation where;
  File file;
  const fmi::ModelDescription* model = nullptr;
  std::string mode;  ///< empty for either
  std::map<std::string, Connector> connectors;
  std::map<std::string, Element*> parts;
};

struct Structure {
  std::deque<Element> elements;  ///< the outermost system first
  double start = 0;
  std::optional<double> stop;
  double step = 0;  ///< of the exporting tool's fixed-step master, if an annotation gives it
  SourceLocation experiment;
};

/// `file` is an .ssd or an .ssp.
Structure read_structure(Files& files, const File& file);

}  // namespace tandem::ssp
