#include "bus/participant.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>

#include "bus/transport/bus_connection.hpp"
#include "interfaces/simulator_host.hpp"

namespace tandem {
namespace {

/// A participant that `tandem run` launched leaves the telling to the bus, whose output it shares.
void tell(const Welcome& welcome, std::string_view error) {
  if (welcome.results.empty()) {
    fmt::print(stderr, "error: {}: {}\n", welcome.component, error);
  }
}

ExitStatus serve_requests(BusConnection& connection, SimulatorHost& host) {
  Reply reply;
  const Request* request = nullptr;
  const DiscreteInterface::Exchange exchange = [&](const Reply& interim) -> const Request& {
    connection.send(interim);
    return *(request = &connection.receive());
  };
  std::string error;
  do {
    request = &connection.receive();
    host.serve(*request, reply, exchange);
    error = reply.failed && error.empty() ? reply.error : error;
    connection.send(reply);
  } while (request->kind != Request::Kind::finish);
  if (request->failure.empty() && error.empty()) {
    return ExitStatus::success;
  }
  tell(connection.welcome(),
       request->failure.empty() ? error : "the run failed: " + request->failure);
  return ExitStatus::failed;
}

ExitStatus create_and_serve(BusConnection& connection,
                            const std::function<LocalSimulator(const Welcome&)>& create) {
  const Welcome& welcome = connection.welcome();
  try {
    LocalSimulator participant = create(welcome);
    Description description =
        welcome_has_ports(welcome) ? welcome.description : participant.description;
    adopt_abilities(description, participant.description);
    SimulatorHost host(std::move(description), welcome.stop, std::move(participant.simulator));
    connection.ready(participant.description);
    return serve_requests(connection, host);
  } catch (const BusLost& error) {
    tell(welcome, error.what());
    return error.bad_input ? ExitStatus::bad_input : ExitStatus::failed;
  } catch (const std::exception& error) {
    const bool bad_input = dynamic_cast<const InputError*>(&error) != nullptr;
    connection.refuse({error.what(), bad_input});
    tell(welcome, error.what());
    return bad_input ? ExitStatus::bad_input : ExitStatus::failed;
  }
}

}  // namespace

bool welcome_has_ports(const Welcome& welcome) {
  return !welcome.description.inputs.empty() || !welcome.description.outputs.empty();
}

BusAddress BusAddress::from_environment() {
  const char* address = std::getenv("TANDEM_BUS");
  const char* component = std::getenv("TANDEM_COMPONENT");
  if (address == nullptr || component == nullptr) {
    throw InputError(
        "this program is a Tandem participant: start it with tandem run or tandem join, or set "
        "TANDEM_BUS and TANDEM_COMPONENT");
  }
  return {.address = address, .component = component, .owns_process = true};
}

ExitStatus participate(const BusAddress& bus,
                       const std::function<LocalSimulator(const Welcome&)>& create) {
  try {
    BusConnection connection(bus);
    return create_and_serve(connection, create);
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}: {}\n", bus.component, error.what());
    const auto* lost = dynamic_cast<const BusLost*>(&error);
    return lost == nullptr || lost->bad_input ? ExitStatus::bad_input : ExitStatus::failed;
  }
}

}  // namespace tandem
