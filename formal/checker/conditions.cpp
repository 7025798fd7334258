#include "formal/checker/conditions.hpp"

#include <algorithm>
#include <utility>

namespace tandem::ta {
namespace {

void add_unless_included(Zones& zones, Zone added) {
  if (std::ranges::none_of(zones, [&](const Zone& zone) { return zone.includes(added); })) {
    std::erase_if(zones, [&](const Zone& zone) { return added.includes(zone); });
    zones.push_back(std::move(added));
  }
}

/// Appends what is left of `stay` once no delay may touch `obstacle`. A delay avoids a convex set
/// if it starts beyond it, or if it ends before it.
void avoid_obstacle(const Stay& stay, const Zone& obstacle, std::vector<Stay>& out) {
  Zone shadow = obstacle;
  shadow.add_future();
  Zones beyond;
  if (Zone part = stay.entry; part.intersect(shadow)) {
    beyond.push_back(std::move(part));
    subtract(beyond, obstacle);
  }
  for (const Zone& entry : beyond) {
    Zone exit = entry;
    exit.add_future();
    if (exit.intersect(stay.exit)) {
      out.push_back({entry, std::move(exit)});
    }
  }
  Zones before{stay.exit};
  subtract(before, shadow);
  for (Zone& exit : before) {
    out.push_back({stay.entry, std::move(exit)});
  }
}

}  // namespace

Conditions::Conditions(Network& network, Budget& budget)
    : machine_(network.machine), budget_(budget), transitions_(network, network.machine, budget) {}

Zones Conditions::where(Op condition, const Zone& zone, bool wanted) {
  return narrow(condition, {zone}, wanted);
}

bool Conditions::holds_somewhere(Op condition, const Zone& zone) {
  machine_.rest();
  return condition->timed ? !where(condition, zone).empty() : (*condition)(machine_) != 0;
}

Zones Conditions::narrow(Op condition, Zones zones, bool wanted) {
  using Kind = Operation::Kind;
  budget_.tick();
  if (zones.empty() || !condition->timed) {
    return !zones.empty() && ((*condition)(machine_) != 0) == wanted ? std::move(zones) : Zones();
  }
  if (condition->kind == Kind::choice) {
    return narrow((*condition->a)(machine_) != 0 ? condition->b : condition->c, std::move(zones),
                  wanted);
  }
  Zones result;
  if (condition->kind == Kind::constraint) {
    const Constraint c = constraint_of(*condition, machine_);
    for (Zone& zone : zones) {
      if (zone.constrain(wanted ? c : c.negated())) {
        add_unless_included(result, std::move(zone));
      }
    }
  } else if (condition->kind == Kind::deadlock) {
    for (const Zone& zone : zones) {
      Zones parts = deadlocked(zone);
      if ((condition->value == 1) != wanted) {
        for (const Zone& dead : std::exchange(parts, {zone})) {
          subtract(parts, dead);
        }
      }
      std::ranges::move(parts, std::back_inserter(result));
    }
  } else if ((condition->kind == Kind::both) == wanted) {
    result = narrow(condition->b, narrow(condition->a, std::move(zones), wanted), wanted);
  } else {
    result = narrow(condition->a, zones, wanted);
    // An untimed first alternative that holds spares the second, as || does.
    if (condition->a->timed || result.empty()) {
      for (Zone& zone : narrow(condition->b, std::move(zones), wanted)) {
        add_unless_included(result, std::move(zone));
      }
    }
  }
  return result;
}

bool Conditions::wait(Zone& zone) {
  if (!transitions_.time_can_pass()) {
    return false;
  }
  transitions_.invariant(invariant_);
  zone.add_future(transitions_.stopped());
  zone.cap(invariant_);
  if (!transitions_.stopped().empty()) {
    zone.constrain(invariant_);
  }
  return true;
}

Zones Conditions::deadlocked(const Zone& zone) {
  Zone later = zone;
  const bool waits = wait(later);
  Zones stuck{zone};
  transitions_.for_each_move(later, [&](Zone& taken) {
    if (!stuck.empty() && transitions_.pull_back(taken)) {
      if (waits) {
        taken.add_past();
      }
      subtract(stuck, taken);
    }
  });
  return stuck;
}

std::vector<Stay> Conditions::stays(const Zone& entry, Op condition) {
  std::vector<Stay> result{{entry, entry}};
  wait(result[0].exit);
  if (condition != nullptr) {
    for (const Zone& obstacle : where(condition, result[0].exit, false)) {
      for (const Stay& stay : std::exchange(result, {})) {
        budget_.tick();
        avoid_obstacle(stay, obstacle, result);
      }
    }
  }
  return result;
}

bool Conditions::can_idle() {
  return transitions_.time_can_pass() && transitions_.invariant(invariant_) &&
         std::ranges::none_of(invariant_, &Constraint::is_upper_bound);
}

Zones Conditions::endings(const Zone& zone, Op condition) {
  Zones result = can_idle() ? Zones{zone} : deadlocked(zone);
  if (result.empty() || !condition->timed) {
    return result;
  }
  if (Zone later = zone; wait(later)) {
    for (Zone& obstacle : where(condition, later, false)) {
      obstacle.add_past();
      subtract(result, obstacle);
    }
  }
  return result;
}

}  // namespace tandem::ta
