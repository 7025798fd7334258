// A proof takes the model that `verify_as` names in place of a component that it cannot abstract.
#pragma once

#include <string>
#include <vector>

#include "engine/plan.hpp"
#include "formal/translation/verification.hpp"

namespace tandem {

/// Whether the system has a component that is not a DEVS model or an automaton, or has a stand-in.
bool is_hybrid(const System& system);

/// Throws InputError, naming it, for a component that has no stand-in and cannot be abstracted.
Plan plan_with_stand_ins(const System& system);

/// ", assuming that relay behaves as 'relay.toml'", for each stand-in.
std::string stand_in_assumptions(const System& system);

/// A replay runs the real components, which take no choices from it.
void drop_stand_in_choices(Replay& replay, const System& system);

/// Turns findings about the stand-ins into findings about `system`.
std::vector<Finding> assuming_stand_ins(std::vector<Finding> findings, const System& system);

}  // namespace tandem
