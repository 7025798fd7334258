// `Kind::tighten` for an FMU: its step, and the tolerances of the solver that integrates it.
#pragma once

#include "model/system/system.hpp"

namespace tandem::fmi {

std::string tighten(Component& component, const System& system);

}  // namespace tandem::fmi
