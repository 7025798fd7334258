// A system with everything checked that can be before a process starts.
#pragma once

#include "interfaces/kind.hpp"
#include "model/system/system.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

struct Plan {
  System system;
  Wiring wiring;
  std::vector<Property> stated_properties;  ///< as the user wrote them
  std::optional<ParticipantId> caller;      ///< see engine/caller.hpp
};

/// Throws InputError if no kind has the name that the component gives.
Kind kind_of(const Component& component);

/// One of a participant's notes, with the participant's name in front unless the note has it.
std::string named_note(const Participant& participant, const std::string& note);

/// Describes each component, resolves the connections, and checks the names in the properties.
Plan make_plan(System system);

/// The same for a run: the properties are rewritten for the monitors (see
/// model/system/watches.hpp).
Plan make_run_plan(System system, bool with_caller = false);

/// Calls the kind's `prepare`, with the properties as they are stated: they may name its ports.
Program prepare_program(const Plan& plan, const Component& component);

}  // namespace tandem
