// Claims that speak only of the time up to some moment, such as `A[] t <= 2 imply x < 3`.
#pragma once

#include <optional>

#include "base/time.hpp"
#include "model/system/property.hpp"

namespace tandem::hybrid {

/// The earliest of the times in an `A[]` after which it holds whatever else happens.
std::optional<Duration> horizon_of(const Property& claim);

/// An `A[]` or `E<>` about the time up to `until` alone. Any other form stays as it is.
Property limited_to(Property property, const Duration& until);

}  // namespace tandem::hybrid
