// What the queries in a model and those in a .q file have in common.
#pragma once

#include <string_view>

#include "model/expression/allowance.hpp"

namespace tandem::uppaal {

/// People divide a list of queries with blank entries, or with rules such as "==== Safety ====".
bool is_heading(std::string_view formula);

Allowance query_allowance();

}  // namespace tandem::uppaal
