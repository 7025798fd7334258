#include "formal/translation/data_flow.hpp"

#include <algorithm>

namespace tandem {
namespace {

class FlowTracer {
 public:
  explicit FlowTracer(FlatSystem& flat) : flat_(flat) {}

  DataFlow trace() {
    for (const FlatMachine& machine : flat_.machines) {
      collect(machine);
    }
    collect_outside();
    mark_needed();
    return {std::move(flows_), std::move(uses_)};
  }

 private:
  void send(const std::vector<Sink>& sinks, const Expression& value, const SourceLocation& where) {
    for (const Sink& sink : sinks) {
      flows_.push_back({sink.slot, converted(value, sink.conversion), where});
    }
  }

  void collect(const FlatMachine& machine) {
    for (const MachineState& state : machine.model.states) {
      if (state.lifetime.seconds) {
        uses_.push_back({*state.lifetime.seconds, false});
      }
    }
    for (const MachineTransition& transition : machine.model.transitions) {
      uses_.push_back({transition.when, true});
      for (const Assignment& set : transition.set) {
        flows_.push_back({machine.variables[set.target], set.value, transition.where});
      }
      for (const Assignment& emit : transition.emit) {
        send(machine.sinks[emit.target], emit.value, transition.where);
      }
    }
  }

  void collect_outside() {
    for (const FreeInput& input : flat_.free_inputs) {
      send(input.sinks, Expression::name(flat_.slots[input.slot].key),
           flat_.slots[input.slot].where);
    }
    for (const auto& [name, sinks] : flat_.plant_outputs) {
      send(sinks, Expression::number(0), {});
      send(sinks, Expression::number(1), {});
    }
    for (const Slot& slot : flat_.slots) {
      if (slot.watch) {
        flows_.push_back({*slot.watch, Expression::name(slot.key), slot.where});
      }
    }
    for (const FlatProperty& property : flat_.properties) {
      uses_.push_back({property.p, true});
      uses_.push_back({property.q, true});
    }
  }

  bool need(const Expression& expression) {
    bool changed = false;
    for (const std::string& name : names_in(expression)) {
      if (const auto found = flat_.by_key.find(name); found != flat_.by_key.end()) {
        changed = changed || !flat_.slots[found->second].needed;
        flat_.slots[found->second].needed = true;
      }
    }
    return changed;
  }

  void mark_needed() {
    for (Slot& slot : flat_.slots) {
      slot.needed = slot.needed || slot.kind == Slot::Kind::flag ||
                    (slot.kind == Slot::Kind::variable && slot.range);
    }
    std::ranges::for_each(uses_, [this](const SlotUse& use) { need(use.expression); });
    for (bool changed = true; changed;) {
      changed = false;
      for (const SlotFlow& flow : flows_) {
        changed = (flat_.slots[flow.slot].needed && need(flow.value)) || changed;
      }
    }
    std::erase_if(flows_, [this](const SlotFlow& flow) { return !flat_.slots[flow.slot].needed; });
  }

  FlatSystem& flat_;
  std::vector<SlotFlow> flows_;
  std::vector<SlotUse> uses_;
};

}  // namespace

DataFlow trace_data_flow(FlatSystem& flat) {
  return FlowTracer(flat).trace();
}

}  // namespace tandem
