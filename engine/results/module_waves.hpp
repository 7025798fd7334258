// Joins the signals inside SystemC and Verilog modules to a run's waveforms.
#pragma once

#include <filesystem>

#include "model/system/system.hpp"

namespace tandem {

/// Merges COMPONENT.module.vcd into waves.vcd, for each component that sets `waves`. Those files
/// have the run's tick as their time scale. Throws RunError, and loses nothing, if it cannot write.
void merge_module_waves(const std::filesystem::path& folder, const System& system);

}  // namespace tandem
