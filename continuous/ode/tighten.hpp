// `Kind::tighten` for equations: the tolerances of CVODE, or the quanta of QSS.
#pragma once

#include "model/system/system.hpp"

namespace tandem {

std::string tighten_ode(Component& component, const System& system);

}  // namespace tandem
