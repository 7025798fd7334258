// Measures TOML, XML and JSON text before a library makes a tree of it, which takes up to a hundred
// times the text's size. Each check throws InputError past a limit, and judges no syntax.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "model/expression/allowance.hpp"

namespace tandem {

/// For the keys and values of a TOML file, together with those that it includes.
Allowance toml_allowance();

void check_toml_size(std::string_view text, const std::string& file, int max_depth);

void check_xml_size(std::string_view text, const std::string& file);

void check_json_size(std::string_view text, const SourceLocation& where, int max_depth);

}  // namespace tandem
