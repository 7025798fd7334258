// Flattens the components and connections of a system. The properties then add the slots that they
// watch (property_flattener.cpp).
#pragma once

#include "formal/translation/flat_system.hpp"

namespace tandem {

class SystemFlattener {
 public:
  /// Both must outlive the flattener.
  SystemFlattener(const System& system, const Wiring& wiring);

  FlatSystem& flat() { return flat_; }
  bool in_plant(PortRef port) const {
    return !is_machine(system_.components[index(port.participant)]);
  }
  /// Empty for a part of the plant.
  const MachineNetwork& network(ParticipantId participant) const {
    return networks_[index(participant)];
  }
  /// Where the participant's machines begin among those of the whole system.
  std::size_t first_machine(ParticipantId participant) const { return first_[index(participant)]; }
  /// The plant's signal, if that drives the input of this name; else the name itself.
  Expression unaliased(const std::string& name) const;

  /// Gives the slot that has the key already, if there is one.
  std::size_t add_slot(Slot::Kind kind, const std::string& key, const Quantity& quantity);
  /// Adds a sink to everything that sends through the component's output.
  void listen(PortRef output, Sink sink);

 private:
  void add_machines(const MachineNetwork& network);
  std::vector<Sink> sinks_of(std::size_t first, const std::vector<Route>& routes, bool is_local,
                             const Conversion& conversion) const;
  void add_link(const Link& link);
  void add_free_inputs(std::size_t participant);
  void rename_data(FlatMachine& machine) const;

  const System& system_;
  const Wiring& wiring_;
  FlatSystem flat_;
  std::vector<MachineNetwork> networks_;  ///< by component
  std::vector<std::size_t> first_;
  std::map<std::string, Expression> aliases_;  ///< the signals that the plant drives
};

}  // namespace tandem
