// Searches a box for a point at which a margin is negative.
#pragma once

#include <functional>
#include <optional>
#include <span>

namespace tandem::sweep {

/// Takes a point of the unit cube. Returns its margin, NaN if it has none, or nothing to end the
/// search.
using MarginAt = std::function<std::optional<double>(std::span<const double>)>;

/// Minimizes until `margin` ends the search. The points depend on the margins alone,
/// and none comes twice. What `margin` throws is passed on.
void minimize_margin(std::size_t dimensions, const MarginAt& margin);

}  // namespace tandem::sweep
