// Decides where each component of a run is simulated, and what it is told.
#pragma once

#include <map>
#include <vector>

#include "engine/plan.hpp"
#include "engine/settings.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

/// The participants that run in the bus's process: the caller, the observer of the properties, and
/// plants that share a solver. A local run adds those that would cost a round trip for each short
/// step, as far as they allow it: the first plant, sources of waveforms, and groups in fixed steps.
std::vector<ParticipantId> hosted_participants(const Plan& plan,
                                               const SimulationSettings& settings);

/// Builds the programs of the kinds that have one. Throws InputError for a fault in their sources.
std::map<ParticipantId, Program> prepare_programs(const Plan& plan);

/// The command that runs a built-in kind in a process of its own.
Program join_program(const Plan& plan, ParticipantId participant, const std::string& address);

/// One for each participant; that of a hosted participant names no component.
std::vector<Welcome> make_welcomes(const Plan& plan, const SimulationSettings& settings,
                                   const std::filesystem::path& results);

}  // namespace tandem
