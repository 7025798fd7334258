// Makes the simulators of plants that share a solver.
#pragma once

#include <map>

#include "engine/plan.hpp"
#include "model/system/coupling.hpp"

namespace tandem {

/// As one `ode` where all are such and their outputs form no algebraic loop, which keeps every
/// guarantee of that kind; else as equations that one solver calls.
std::map<ParticipantId, Simulator> create_shared(const Plan& plan, const PlantGroup& group);

}  // namespace tandem
