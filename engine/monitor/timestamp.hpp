// Dates and times of ISO 8601, as loggers write them: 2024-03-09T14:05:07.25+01:00.
#pragma once

#include <string_view>

#include "base/time.hpp"

namespace tandem {

struct Timestamp {
  Wide ticks = 0;  ///< since 1970, in UTC if it has a zone
  bool has_zone = false;
};

bool starts_with_date(std::string_view text);

/// A space may stand for the T. The zone, the seconds or the whole time of day may be left out.
/// Throws InputError.
Timestamp read_timestamp(std::string_view text, TimeBase base);

}  // namespace tandem
