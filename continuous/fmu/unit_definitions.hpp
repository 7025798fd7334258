// The units that a file of FMI or SSP defines. What counts there is a unit's BaseUnit, and its name
// is only a label: "1/min" may be defined as turns a minute.
#pragma once

#include <map>
#include <string>

#include "continuous/fmu/xml_file.hpp"
#include "model/system/units.hpp"

namespace tandem::fmi {

class UnitDefinitions {
 public:
  /// `list` holds the Unit elements. Both references must outlive this.
  UnitDefinitions(const XmlFile& file, Node list, Units& units);

  /// The unit as UDUNITS reads it: its name where that means the same, and else its definition.
  /// A `relative` quantity, such as a difference of temperatures, has no offset.
  const std::string& spell(const std::string& name, bool relative = false);
  bool defines(const std::string& name) const { return bases_.contains(name); }

 private:
  std::string choose_spelling(const std::string& name, bool relative);

  const XmlFile& file_;
  Units& units_;
  std::map<std::string, Node> bases_;
  std::map<std::pair<std::string, bool>, std::string> spellings_;
};

}  // namespace tandem::fmi
