// A system's connections, resolved against the ports that its components have.
#pragma once

#include <compare>
#include <string>
#include <vector>

#include "model/system/port.hpp"
#include "model/system/system.hpp"
#include "model/system/units.hpp"

namespace tandem {

/// A component's position in the system file, which is also its number on the bus.
enum class ParticipantId : std::uint32_t {};

constexpr std::size_t index(ParticipantId participant) {
  return static_cast<std::size_t>(participant);
}

struct PortRef {
  ParticipantId participant{};
  PortIndex port = 0;

  auto operator<=>(const PortRef&) const = default;
};

struct Link {
  PortRef from;  ///< an output
  PortRef to;    ///< an input
  Conversion conversion;
};

struct Participant {
  std::string name;
  std::string kind;
  Description description;
};

/// What a name in a property stands for.
struct Observed {
  PortRef port;
  bool is_input = false;
};

struct Wiring {
  std::vector<Participant> participants;
  std::vector<Link> links;  ///< in the order of `connect`

  const Participant& operator[](ParticipantId participant) const {
    return participants[index(participant)];
  }
  const Port& output(PortRef ref) const {
    return (*this)[ref.participant].description.outputs[ref.port];
  }
  const Port& input(PortRef ref) const {
    return (*this)[ref.participant].description.inputs[ref.port];
  }
  std::string output_name(PortRef ref) const;  ///< "room.temp"
  std::string input_name(PortRef ref) const;
  /// Whether the link carries a value that varies between instants.
  bool varies(const Link& link) const { return output(link.from).type == PortType::continuous; }

  /// Throws InputError, with no location and the nearest right name, if there is none such.
  ParticipantId participant_named(std::string_view name) const;
  /// "component.port", among the outputs (hidden ones too) and then the inputs. Throws likewise.
  Observed resolve(std::string_view name) const;
};

/// Checks `connect` and `units`. There is one description for each component, in order.
Wiring wire(const System& system, std::vector<Description> descriptions);

}  // namespace tandem
