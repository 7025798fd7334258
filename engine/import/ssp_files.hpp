// The files of an SSP system: finds those that it refers to, and unpacks and parses each once.
#pragma once

#include <filesystem>
#include <map>
#include <memory>

#include "continuous/fmu/model_description.hpp"
#include "continuous/fmu/unit_definitions.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::ssp {

using fmi::child_named;
using fmi::children_named;
using fmi::local_name;
using fmi::Node;

struct File {
  std::filesystem::path path;
  std::filesystem::path shown;    ///< in messages: "truck.ssp/resources/wheel.fmu"
  std::filesystem::path package;  ///< the unpacked archive that it lies in, if any
  std::string fragment;           ///< what followed "#" in the reference to it
};

struct Document : fmi::XmlFile {
  Document(std::string_view bytes, File from) : XmlFile(bytes, from.shown), file(std::move(from)) {}

  File file;
};

struct Unit {
  std::string name;
  std::string spelling;    ///< for UDUNITS
  bool undefined = false;  ///< so it is the same as any other unit of this name
};

class Files {
 public:
  /// Archives are unpacked below `scratch`.
  explicit Files(std::filesystem::path scratch) : scratch_(std::move(scratch)) {}

  /// The file that the attribute `source` of `node` names, relative to `base` or else to the
  /// document. It exists, and does not leave the package that names it.
  File resolve(const Document& document, Node node, const File* base = nullptr);
  /// A file at the top of an archive.
  File inside(const File& archive, const std::string& name);

  /// Requires the root element `root`, in version 1 or 2.
  const Document& open(const File& file, std::string_view root);
  const fmi::ModelDescription& describe(const File& fmu);

  /// The unit that `node` names, as the nearest Units element above it defines it.
  Unit unit_of(const Document& document, Node node);
  /// No change if either has no unit, or is unknown. Throws InputError if they do not convert.
  Conversion conversion(const Unit& from, const Unit& to, const SourceLocation& where);

  /// Adds a warning about these names, if there are any.
  void warn(const SourceLocation& where, const std::string& what,
            const std::vector<std::string>& names);

  std::vector<std::string> warnings;

 private:
  std::filesystem::path scratch_;
  std::map<std::filesystem::path, std::filesystem::path> unpacked_;
  std::map<std::filesystem::path, std::unique_ptr<Document>> documents_;
  std::map<std::filesystem::path, fmi::ModelDescription> models_;
  std::map<Node, fmi::UnitDefinitions> definitions_;
  std::map<std::pair<std::string, std::string>, Conversion> conversions_;
  Units units_;
  Allowance unpacked_bytes_{"the archives expand to", std::size_t{1} << 30, "bytes"};
  Allowance unpacked_files_{"the archives hold", 100'000, "files"};
  Allowance parsed_bytes_{"the SSP's own XML files have", std::size_t{64} << 20, "bytes"};
  Allowance variables_{"the FMUs have", 2'000'000, "variables"};
};

}  // namespace tandem::ssp
