// Rewrites properties to speak of slots, and adds the slots that only they need.
#include <algorithm>

#include "formal/translation/system_flattener.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

class PropertyFlattener {
 public:
  PropertyFlattener(SystemFlattener& system, const Wiring& wiring)
      : system_(system), wiring_(wiring), flat_(system.flat()) {}

  FlatProperty flatten(const Property& property) {
    Expression p = condition(property.p);
    Expression q = condition(property.q);
    FlatProperty flattened{property, std::move(p), std::move(q), each_microstep_};
    add_setters(flattened);
    return flattened;
  }

 private:
  void add_setters(const FlatProperty& property) {
    const std::set<std::string> keys = property.keys();
    for (Slot& slot : flat_.slots) {
      if (slot.flag && slot.setter.empty() && keys.contains(slot.key)) {
        slot.setter = flat_.identifiers.fresh("set_" + slot.id);
        flat_.has_setters = true;
      }
    }
  }

  /// The watch of a port. `connect` adds it as a sink the first time.
  template <typename Connect>
  std::size_t watch(const std::string& name, const Port& port, Connect connect) {
    const bool is_new = !flat_.by_key.contains(name + "#sent");
    const std::size_t slot =
        system_.add_slot(Slot::Kind::watch, name + "#sent",
                         {.initial = port.type == PortType::event ? 0 : port.initial});
    if (is_new && port.type == PortType::event) {
      const std::size_t flag = system_.add_slot(Slot::Kind::flag, name + "#fires", {});
      flat_.slots[slot].flag = flag;
    }
    if (is_new) {
      connect(slot);
    }
    return slot;
  }

  std::size_t watch_input(const std::string& name, PortRef ref) {
    return watch(name, wiring_.input(ref), [&](std::size_t slot) {
      flat_.slots[slot].at_input = true;
      for (std::size_t i = 0; i < wiring_.links.size(); ++i) {
        if (const Link& link = wiring_.links[i]; link.to == ref) {
          system_.listen(link.from, {slot, false, link.conversion, {0, i + 1}});
        }
      }
      for (FreeInput& input : flat_.free_inputs) {
        if (input.name == name) {
          input.is_held = true;
          input.sinks.push_back({slot});
        }
      }
    });
  }

  std::size_t probe_slot(const std::string& name, PortRef ref) {
    const MachineNetwork& network = system_.network(ref.participant);
    const MachineProbe& probe = network.probes[ref.port - network.outputs.size()];
    const std::size_t first = system_.first_machine(ref.participant);
    FlatMachine& machine = flat_.machines[first + probe.machine];
    if (probe.kind == MachineProbe::Kind::variable) {
      return machine.variables[probe.index];
    }
    if (probe.kind == MachineProbe::Kind::state) {
      const std::size_t slot = system_.add_slot(Slot::Kind::state, name + "#now",
                                                {.initial = wiring_.output(ref).initial});
      flat_.slots[slot].machine = first + probe.machine;
      flat_.slots[slot].index = probe.index;
      return slot;
    }
    if (probe.kind == MachineProbe::Kind::ignored) {
      const std::size_t slot = system_.add_slot(Slot::Kind::flag, name, {});
      for (std::size_t m = probe.machine; m < probe.index; ++m) {
        if (std::ranges::count(flat_.machines[first + m].ignored, slot) == 0) {
          flat_.machines[first + m].ignored.push_back(slot);
        }
      }
      return slot;
    }
    return watch(name, wiring_.output(ref), [&](std::size_t slot) {
      if (probe.kind == MachineProbe::Kind::output) {
        machine.sinks[probe.index].push_back(
            {.slot = slot, .rank = {machine.model.outputs[probe.index].ports.size(), 0}});
      } else {
        flat_.slots[machine.inputs[probe.index]].watch = slot;
      }
    });
  }

  /// Whether only the plant knows the value at the input.
  bool belongs_to_plant(PortRef input) const {
    const auto link = std::ranges::find(wiring_.links, input, &Link::to);
    if (link == wiring_.links.end()) {
      return system_.in_plant(input);
    }
    return system_.in_plant(link->from) && wiring_.output(link->from).type != PortType::event &&
           wiring_.input(input).type != PortType::event;
  }

  /// The slot behind a name in a property; nothing for the time and for the plant's signals.
  std::optional<std::size_t> observed_slot(const std::string& name) {
    Observed observed;
    try {
      observed = wiring_.resolve(name);
    } catch (const InputError&) {
      return std::nullopt;
    }
    const PortRef ref = observed.port;
    if (observed.is_input) {
      return belongs_to_plant(ref) ? std::nullopt : std::optional(watch_input(name, ref));
    }
    const Port& port = wiring_.output(ref);
    if (system_.in_plant(ref) && port.type != PortType::event) {
      return std::nullopt;
    }
    if (port.hidden && !system_.in_plant(ref)) {
      each_microstep_ = true;
      return probe_slot(name, ref);
    }
    return watch(name, port, [&](std::size_t slot) { system_.listen(ref, {slot}); });
  }

  /// Whether all the events that a number is computed from fire.
  Expression firing(const Expression& written) {
    const auto slot = written.op == Op::name ? observed_slot(written.text) : std::nullopt;
    if (slot && flat_.slots[*slot].kind == Slot::Kind::flag) {
      return Expression::name(flat_.slots[*slot].key);
    }
    if (slot && flat_.slots[*slot].flag) {
      return Expression::name(flat_.slots[*flat_.slots[*slot].flag].key);
    }
    Expression all = truth(true);
    for (const Expression& operand : written.operands) {
      all = is_boolean(written) ? all : conjunction(all, firing(operand));
    }
    return all;
  }

  /// As the monitors have it: an event that stands alone is true when it fires, and a comparison
  /// holds only while the events in it fire. An event that does not fire carries zero.
  Expression condition(const Expression& written, bool as_truth = true) {
    if (written.op == Op::name) {
      const std::optional<std::size_t> slot = observed_slot(written.text);
      if (!slot) {
        return system_.unaliased(written.text);
      }
      return as_truth && flat_.slots[*slot].flag ? firing(written)
                                                 : Expression::name(flat_.slots[*slot].key);
    }
    Expression result{written.op, written.value, written.text, {}};
    for (const Expression& operand : written.operands) {
      result.operands.push_back(condition(
          operand,
          is_logical(written.op) || (written.op == Op::choose && result.operands.empty())));
    }
    return is_comparison(written.op)
               ? conjunction(conjunction(firing(written.operands[0]), firing(written.operands[1])),
                             result)
               : result;
  }

  SystemFlattener& system_;
  const Wiring& wiring_;
  FlatSystem& flat_;
  bool each_microstep_ = false;
};

}  // namespace

FlatSystem flatten_system(const System& system, const Wiring& wiring,
                          const std::vector<Property>& properties) {
  SystemFlattener flattener(system, wiring);
  for (const Property& property : properties) {
    flattener.flat().properties.push_back(PropertyFlattener(flattener, wiring).flatten(property));
  }
  return std::move(flattener.flat());
}

}  // namespace tandem
