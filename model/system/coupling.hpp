// Splits the plants into groups by how they feed each other continuous values, and chooses each
// group's scheme from that structure and from what its members can do.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "model/system/wiring.hpp"

namespace tandem {

enum class Scheme {
  one_way,        ///< one plant, which follows the waveforms of those that feed it
  shared_solver,  ///< equations in one solver, in the bus's process
  iterated,       ///< a loop whose windows are repeated until they converge
  fixed_steps,    ///< values are exchanged at fixed times
};

/// "one_way" and so on, as summary.json spells them.
std::string_view to_string(Scheme scheme);

struct PlantGroup {
  std::vector<ParticipantId> plants;  ///< each after those that feed through it, as loops allow
  Scheme scheme = Scheme::one_way;
  std::string reason;  ///< empty for a plant that neither feeds another nor is fed by one
  Ticks step = 0;      ///< of `fixed_steps`

  bool has(ParticipantId plant) const;
};

/// Whether the link carries a continuous value from a plant to a plant.
bool couples_plants(const Wiring& wiring, const Link& link);

/// Every plant is in one group, and each group comes after those that feed it.
std::vector<PlantGroup> plan_coupling(const Wiring& wiring, const Schedule& schedule);

/// The longest gap between two samples of an output that has no waveform of its own.
Ticks sample_spacing(const Schedule& schedule);

/// "a, b: one solver, as they are equations that feed each other"
std::string describe(const PlantGroup& group, const Wiring& wiring, const TimeBase& base);

/// "a.x -> b.u, b.y -> a.v": the first few of the links that are `chosen`.
std::string link_names(const Wiring& wiring, const std::function<bool(const Link&)>& chosen);

/// Whether a plant cannot roll back, and yet may go ahead of the bus, as it is coupled to other
/// plants: they may need its values first, or keep step with it.
bool leads(const Wiring& wiring, ParticipantId plant);

/// Throws InputError if plants that cannot roll back make exact events impossible and the system
/// sets no `max_step`. Returns whether such plants deliver their events late.
bool check_retreat(const Wiring& wiring, bool has_max_step);

/// For each node, the nodes that have an edge to it.
using Predecessors = std::vector<std::vector<std::size_t>>;

/// The strongly connected components (Tarjan), each after all that have a path to it.
std::vector<std::vector<std::size_t>> strong_components(const Predecessors& graph);

/// For each node, whether it has a path of at least one edge to one of `targets`.
std::vector<bool> reaching(const Predecessors& graph, std::vector<std::size_t> targets);

/// The participants, with an edge for each link that `counts`.
Predecessors link_graph(const Wiring& wiring, const std::function<bool(const Link&)>& counts);

}  // namespace tandem
