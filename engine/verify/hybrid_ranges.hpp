// `tandem verify --range`: the proved range of a plant's variable, at one time or at all.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/verify/refinement.hpp"

namespace tandem {

/// "room.temp", for all time, or "room.temp@2 s".
struct RangeRequest {
  std::string name;
  std::optional<Duration> time;
};

/// Throws InputError for a name that no `ode` has, or a bad time.
std::vector<RangeRequest> read_range_requests(const std::vector<std::string>& texts,
                                              const Refinement& refinement);

/// A request with no time is about the time up to `until`, if that is given.
Verdict prove_range(const RangeRequest& request, const std::optional<Duration>& until,
                    Refinement& refinement);

/// What the report draws: for each of the ranges that has no time, its proved bounds from 0 to the
/// stop time, as [{"name", "points": [[t, low, high], ...]}]. A point holds until the next.
std::string enclosures_json(const std::vector<RangeRequest>& requests, Refinement& refinement);

}  // namespace tandem
