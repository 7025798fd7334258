#include "engine/import/ssp_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/file_search.hpp"
#include "base/text.hpp"
#include "continuous/fmu/archive.hpp"
#include "engine/import/system_text.hpp"

namespace tandem::ssp {
namespace {

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = 0;
    const char* digits = text.data() + i + 1;
    const bool escaped = text[i] == '%' && i + 2 < text.size() &&
                         std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2 &&
                         byte != 0;
    plain += escaped ? static_cast<char>(byte) : text[i] == '\\' ? '/' : text[i];
    i += escaped ? 2 : 0;
  }
  return plain;
}

std::string shown(const Unit& unit) {
  return in_quotes(unit.name) +
         (unit.spelling == unit.name ? "" : " (defined as " + unit.spelling + ")");
}

}  // namespace

File Files::resolve(const Document& document, Node node, const File* base) {
  std::string_view uri = document.required(node, "source");
  const std::string quoted = in_quotes(uri);
  File file = base != nullptr ? *base : document.file;
  const std::size_t hash = uri.find('#');
  file.fragment = hash == std::string_view::npos ? "" : percent_decoded(uri.substr(hash + 1));
  uri = uri.substr(0, hash);
  if (uri.empty()) {
    return file;
  }
  if (uri.starts_with("file:")) {
    uri.remove_prefix(uri.starts_with("file:///") ? 7 : 5);
  } else if (uri.find(':') < uri.find('/')) {
    document.fail(node,
                  "the source " + quoted + " is not supported: it must be the path of a file");
  }
  const std::filesystem::path relative = percent_decoded(uri);
  file.path = (file.path.parent_path() / relative).lexically_normal();
  file.shown = (file.shown.parent_path() / relative).lexically_normal();
  if (!file.package.empty() &&
      std::ranges::mismatch(file.package, file.path).in1 != file.package.end()) {
    document.fail(node, "the source " + quoted + " escapes the archive");
  }
  if (!is_plain_file(file.path)) {
    document.fail(node, "the source " + quoted + " is no file" + suggest_neighbour(file.path));
  }
  return file;
}

File Files::inside(const File& archive, const std::string& name) {
  const auto [folder, is_new] = unpacked_.emplace(
      archive.path, (scratch_ / std::to_string(unpacked_.size())).lexically_normal());
  if (is_new) {
    const fmi::Archive zip(archive.path, archive.shown);
    unpacked_bytes_.spend(zip.unpacked_size(), {archive.shown});
    unpacked_files_.spend(zip.names().size(), {archive.shown});
    zip.unpack(folder->second);
  }
  if (name.find('/') != std::string::npos || !is_plain_file(folder->second / name)) {
    throw InputError(
        {archive.shown},
        "there is no " + in_quotes(name) + " at the top of the archive" +
            suggest_neighbour(folder->second / std::filesystem::path(name).filename()));
  }
  return {folder->second / name, archive.shown / name, folder->second};
}

const Document& Files::open(const File& file, std::string_view root) {
  std::unique_ptr<Document>& document = documents_[file.path];
  if (!document) {
    const std::string text = read_text(file.path);
    parsed_bytes_.spend(text.size(), {file.shown});
    document = std::make_unique<Document>(text, file);
  }
  const Node top = document->root();
  if (local_name(top) != root) {
    document->fail(top, fmt::format("expected a {}, not {}", root, in_quotes(top.name())));
  }
  const std::string_view version = top.attribute("version").as_string("1.0");
  if (!version.starts_with("1.") && !version.starts_with("2.")) {
    document->fail(top,
                   "SSP version " + in_quotes(version) + " is not supported; export as 1.0 or 2.0");
  }
  return *document;
}

const fmi::ModelDescription& Files::describe(const File& fmu) {
  if (!models_.contains(fmu.path)) {
    models_[fmu.path] = fmi::parse_model_description(
        fmi::Archive(fmu.path, fmu.shown).model_description(), fmu.shown / "modelDescription.xml");
    variables_.spend(models_[fmu.path].variables.size(), {fmu.shown});
  }
  return models_[fmu.path];
}

void Files::warn(const SourceLocation& where, const std::string& what,
                 const std::vector<std::string>& names) {
  if (!names.empty()) {
    warnings.emplace_back(InputError(where, what + ": " + first_few(names)).what());
  }
}

Unit Files::unit_of(const Document& document, Node node) {
  const std::string name = node.attribute("unit").value();
  for (Node above = node; above && !name.empty(); above = above.parent()) {
    if (local_name(above) == "ParameterSet" || above == document.root()) {
      fmi::UnitDefinitions& units =
          definitions_.try_emplace(above, document, child_named(above, "Units"), units_)
              .first->second;
      if (units.defines(name)) {
        return {name, units.spell(name)};
      }
    }
  }
  return {name, name, true};
}

Conversion Files::conversion(const Unit& from, const Unit& to, const SourceLocation& where) {
  if (from.name.empty() || to.name.empty() || from.spelling == to.spelling ||
      (from.name == to.name && (from.undefined || to.undefined))) {
    return {};
  }
  const std::pair key{from.spelling, to.spelling};
  if (conversions_.contains(key)) {
    return conversions_[key];
  }
  if (!units_.knows(from.spelling) || !units_.knows(to.spelling)) {
    warn(where, "these units are taken as the same, since one has no definition",
         {from.name, to.name});
    return conversions_[key] = {};
  }
  try {
    const Conversion found = units_.conversion(from.spelling, to.spelling);
    return conversions_[key] = found;
  } catch (const InputError&) {
    throw InputError(where, fmt::format("{} does not convert to {}; mend the units, or set "
                                        "suppressUnitConversion",
                                        shown(from), shown(to)));
  }
}

}  // namespace tandem::ssp
