// Reads a parameter binding of SSP: its values (.ssv), and the names that they map to (.ssm).
#pragma once

#include "engine/import/ssp_files.hpp"

namespace tandem::ssp {

/// What a connection or a mapping does to a number on its way.
struct Transformation {
  bool converts_units = true;
  Conversion linear;  ///< after the units
};

struct Parameter {
  std::string name;
  std::vector<double> numbers;
  std::vector<std::string> texts;  ///< instead: strings, items of an enumeration, or hex digits
  Unit unit;
  Transformation transformation;
  SourceLocation where;

  /// In values of eight bytes, which the limits count.
  std::size_t size() const {
    std::size_t count = numbers.size();
    for (const std::string& text : texts) {
      count += 1 + text.size() / sizeof(double);
    }
    return count;
  }
};

/// That of a Connection or a MappingEntry, without any table of integers or enumeration items.
Transformation read_transformation(const Document& document, Node node);

/// `component` is the source of the element that has the binding, if it has one.
std::vector<Parameter> read_binding(Files& files, const Document& document, Node binding,
                                    const File* component);

}  // namespace tandem::ssp
