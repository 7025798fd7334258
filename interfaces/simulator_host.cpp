#include "interfaces/simulator_host.hpp"

namespace tandem {

SimulatorHost::SimulatorHost(Description description, Ticks stop, Simulator simulator)
    : simulator_(std::move(simulator)) {
  if (std::holds_alternative<std::unique_ptr<DiscreteSimulator>>(simulator_)) {
    interface_.emplace<DiscreteInterface>(std::move(description), stop);
  } else {
    interface_.emplace<ContinuousInterface>(std::move(description), stop);
  }
}

void SimulatorHost::dispatch(const Request& request, Reply& reply,
                             const DiscreteInterface::Exchange& exchange) {
  if (failed_) {
    reply.answer(request);
    throw RunError("the simulator has failed before");
  }
  if (auto* discrete = std::get_if<DiscreteInterface>(&interface_)) {
    discrete->serve(request, *std::get<0>(simulator_), reply, exchange);
  } else {
    std::get<ContinuousInterface>(interface_).serve(request, *std::get<1>(simulator_), reply);
  }
}

void SimulatorHost::serve(const Request& request, Reply& reply,
                          const DiscreteInterface::Exchange& exchange) {
  busy_.start();
  const auto fail = [&](const char* error) {
    failed_ = reply.failed = true;
    reply.error = error;
    reply.ports.clear();
    reply.values.clear();
  };
  try {
    dispatch(request, reply, exchange);
  } catch (const std::exception& error) {
    fail(error.what());
  } catch (...) {
    fail("the simulator threw something that is not a std::exception");
  }
  ++requests_;
  busy_.stop();
  if (request.kind == Request::Kind::finish) {
    reply.statistics["requests"] = static_cast<double>(requests_);
    reply.statistics["busy_seconds"] = busy_.seconds();
  }
}

}  // namespace tandem
