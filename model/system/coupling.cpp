#include "model/system/coupling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace tandem {
namespace {

using Nodes = std::vector<std::size_t>;

class CouplingPlanner {
 public:
  CouplingPlanner(const Wiring& wiring, const Schedule& schedule)
      : wiring_(wiring),
        schedule_(schedule),
        feeds_(link_graph(wiring, [&](const Link& link) { return couples_plants(wiring, link); })),
        graph_(feeds_) {}

  std::vector<PlantGroup> plan() {
    for (const Link& link : wiring_.links) {
      if (couples_plants(wiring_, link)) {
        consider_joining(index(link.from.participant), index(link.to.participant));
      }
    }
    // In the order of direct feed-through, which is the one to evaluate them in.
    std::vector<std::size_t> rank(graph_.size());
    std::size_t next = 0;
    for (const Nodes& nodes : strong_components(link_graph(wiring_, [this](const Link& link) {
           return couples_plants(wiring_, link) && wiring_.input(link.to).feeds_through;
         }))) {
      for (const std::size_t node : nodes) {
        rank[node] = next++;
      }
    }
    std::vector<PlantGroup> groups;
    for (Nodes& nodes : strong_components(graph_)) {
      if (abilities(nodes.front()).domain == Domain::continuous) {
        std::ranges::sort(nodes, {}, [&](std::size_t node) { return rank[node]; });
        groups.push_back(choose_scheme(nodes));
      }
    }
    return groups;
  }

 private:
  const Description& abilities(std::size_t node) const {
    return wiring_.participants[node].description;
  }

  /// An edge back makes two plants one strongly connected component, with all that lies between.
  void consider_joining(std::size_t source, std::size_t receiver) {
    if (schedule_.coupling == CouplingMode::fixed) {
      // What only watches for a property is no part of the model, and sees the steps' waveforms.
      const std::vector<Port>& outputs = abilities(receiver).outputs;
      if (outputs.empty() || !std::ranges::all_of(outputs, &Port::hidden)) {
        graph_[source].push_back(receiver);
      }
      return;
    }
    const Equations form = abilities(source).equations;
    if (schedule_.coupling != CouplingMode::automatic || form == Equations::hidden ||
        form != abilities(receiver).equations) {
      return;
    }
    graph_[source].push_back(receiver);
    const std::vector<bool> upstream = reaching(graph_, {source});
    Nodes others;
    for (std::size_t node = 0; node < graph_.size(); ++node) {
      if (upstream[node] && abilities(node).equations != form) {
        others.push_back(node);
      }
    }
    if (reaching(graph_, others)[source]) {
      graph_[source].pop_back();  // the joined group would take in a plant of another form
    }
  }

  bool has_loop(const Nodes& nodes) const {
    return std::ranges::any_of(
        nodes, [&](std::size_t node) -> bool { return reaching(feeds_, {node})[node]; });
  }

  bool is_linked(std::size_t node) const {
    return !feeds_[node].empty() || std::ranges::any_of(feeds_, [node](const Nodes& sources) {
      return std::ranges::count(sources, node) > 0;
    });
  }

  /// The name of the first of `nodes` for which the test holds; empty if there is none.
  template <typename Test>
  std::string first_that(const Nodes& nodes, Test test) const {
    const auto found = std::ranges::find_if(nodes, [&](auto n) { return test(abilities(n)); });
    return found == nodes.end() ? "" : wiring_.participants[*found].name;
  }

  /// The longest internal grid, which no exchange can be finer than; else the shortest own step.
  Ticks fixed_step(const Nodes& nodes) const {
    Ticks grid = 0;
    Ticks shortest = never;
    for (const std::size_t node : nodes) {
      const Description& plant = abilities(node);
      grid = plant.on_grid ? std::max(grid, plant.step) : grid;
      shortest = plant.step > 0 ? std::min(shortest, plant.step) : shortest;
    }
    const Ticks output = std::max<Ticks>(1, schedule_.time_base.ticks(schedule_.output_step));
    return schedule_.max_step.value_or(grid > 0 ? grid : shortest != never ? shortest : output);
  }

  PlantGroup choose_scheme(const Nodes& nodes) const {
    PlantGroup group;
    for (const std::size_t node : nodes) {
      group.plants.push_back(ParticipantId(node));
    }
    const auto choose = [&](Scheme scheme, std::string reason) {
      group.scheme = scheme;
      group.reason = std::move(reason);
      group.step = scheme == Scheme::fixed_steps ? fixed_step(nodes) : 0;
      return group;
    };
    const bool loop = has_loop(nodes);
    if (nodes.size() == 1 && !loop) {
      return choose(Scheme::one_way, is_linked(nodes.front()) ? "it is in no loop" : "");
    }
    if (schedule_.coupling == CouplingMode::fixed) {
      return choose(Scheme::fixed_steps, "coupling is \"fixed\"");
    }
    const std::string black_box =
        first_that(nodes, [](const Description& d) { return d.equations == Equations::hidden; });
    if (schedule_.coupling == CouplingMode::automatic && black_box.empty()) {
      return choose(Scheme::shared_solver, loop ? "they are a loop of equations"
                                                : "they are equations that feed each other");
    }
    if (const auto name = first_that(nodes, [](const Description& d) { return !d.can_retreat; });
        !name.empty()) {
      return choose(Scheme::fixed_steps, "they are a loop, and " + name + " cannot retreat");
    }
    if (const auto name = first_that(nodes, [](const Description& d) { return d.on_grid; });
        !name.empty()) {
      return choose(Scheme::fixed_steps, "they are a loop, and " + name + " has steps of its own");
    }
    return choose(Scheme::iterated,
                  black_box.empty() ? "they are a loop, each in a process of its own"
                                    : "they are a loop, and " + black_box + " has its own solver");
  }

  const Wiring& wiring_;
  const Schedule& schedule_;
  const Predecessors feeds_;
  Predecessors graph_;  ///< with an edge back wherever two plants are to be in one group
};

}  // namespace

std::string_view to_string(Scheme scheme) {
  constexpr std::array<std::string_view, 4> names{"one_way", "shared_solver", "iterated",
                                                  "fixed_steps"};
  return names[static_cast<std::size_t>(scheme)];
}

bool PlantGroup::has(ParticipantId plant) const {
  return std::ranges::count(plants, plant) > 0;
}

bool couples_plants(const Wiring& wiring, const Link& link) {
  return wiring.varies(link) &&
         wiring[link.to.participant].description.domain == Domain::continuous;
}

std::vector<PlantGroup> plan_coupling(const Wiring& wiring, const Schedule& schedule) {
  return CouplingPlanner(wiring, schedule).plan();
}

Ticks sample_spacing(const Schedule& schedule) {
  return std::clamp<Ticks>(schedule.time_base.ticks(schedule.output_step), 1,
                           schedule.max_step.value_or(never));
}

std::string describe(const PlantGroup& group, const Wiring& wiring, const TimeBase& base) {
  std::vector<ParticipantId> plants = group.plants;
  std::ranges::sort(plants);
  std::vector<std::string> names;
  for (const ParticipantId plant : plants) {
    names.push_back(wiring[plant].name);
  }
  const std::array<std::string, 4> ways{"sources go first", "one solver", "iterated windows",
                                        "fixed steps of " + base.decimal(group.step) + " s"};
  return fmt::format("{}: {}, as {}", fmt::join(names, ", "),
                     ways[static_cast<std::size_t>(group.scheme)], group.reason);
}

std::string link_names(const Wiring& wiring, const std::function<bool(const Link&)>& chosen) {
  constexpr std::size_t most_named = 8;
  std::vector<std::string> names;
  std::size_t count = 0;
  for (const Link& link : wiring.links) {
    if (chosen(link) && ++count <= most_named) {
      names.push_back(wiring.output_name(link.from) + " -> " + wiring.input_name(link.to));
    }
  }
  if (count > most_named) {
    names.push_back(fmt::format("and {} more", count - most_named));
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

bool leads(const Wiring& wiring, ParticipantId plant) {
  return !wiring[plant].description.can_retreat &&
         std::ranges::any_of(wiring.links, [&](const Link& link) {
           return (link.from.participant == plant || link.to.participant == plant) &&
                  couples_plants(wiring, link);
         });
}

bool check_retreat(const Wiring& wiring, bool has_max_step) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const auto& [name, kind, description] = wiring.participants[i];
    if (description.domain == Domain::continuous && !description.can_retreat &&
        !leads(wiring, ParticipantId(i))) {
      names.push_back(name);
    }
  }
  if (names.size() > 1 && !has_max_step) {
    throw InputError(fmt::format(
        "{} cannot retreat, so their state events cannot all be delivered exactly; set max_step "
        "in [system] to accept events that are late by at most that much",
        fmt::join(names, " and ")));
  }
  return names.size() > 1;
}

std::vector<Nodes> strong_components(const Predecessors& graph) {
  std::vector<Nodes> components;
  Nodes stack;
  Nodes depth(graph.size());  // 0 until visited, and past all others once placed
  const std::function<std::size_t(std::size_t)> visit = [&](std::size_t node) {
    if (depth[node] != 0) {
      return depth[node];
    }
    stack.push_back(node);
    std::size_t lowest = depth[node] = stack.size();
    for (const std::size_t source : graph[node]) {
      lowest = std::min(lowest, visit(source));
    }
    if (lowest == depth[node]) {
      Nodes& component = components.emplace_back(
          stack.begin() + static_cast<std::ptrdiff_t>(lowest - 1), stack.end());
      stack.resize(lowest - 1);
      std::ranges::sort(component);
      for (const std::size_t placed : component) {
        depth[placed] = graph.size() + 1;
      }
    }
    return lowest;
  };
  for (std::size_t node = 0; node < graph.size(); ++node) {
    visit(node);
  }
  return components;
}

std::vector<bool> reaching(const Predecessors& graph, Nodes targets) {
  std::vector<bool> reaches(graph.size());
  while (!targets.empty()) {
    const std::size_t node = targets.back();
    targets.pop_back();
    for (const std::size_t source : graph[node]) {
      if (!reaches[source]) {
        reaches[source] = true;
        targets.push_back(source);
      }
    }
  }
  return reaches;
}

Predecessors link_graph(const Wiring& wiring, const std::function<bool(const Link&)>& counts) {
  Predecessors graph(wiring.participants.size());
  for (const Link& link : wiring.links) {
    if (counts(link)) {
      graph[index(link.to.participant)].push_back(index(link.from.participant));
    }
  }
  return graph;
}

}  // namespace tandem
