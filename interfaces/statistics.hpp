// What a simulator counts about its own work, for summary.json.
#pragma once

#include <map>
#include <string>

namespace tandem {

/// By name: {"steps", 120}, {"restarts", 3}.
using Statistics = std::map<std::string, double>;

/// Under this name a plant reports the largest relative error that it knows of, in following other
/// plants' waveforms or in giving its own.
constexpr const char* coupling_error = "coupling_error";

}  // namespace tandem
