// Binds a module's TLM-2.0 sockets to the register map of its system file. Internal.
#pragma once

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include <tandem/systemc/generated.hpp>

namespace tandem::systemc::detail {

/// The memory, the registers and the interrupts that the launch arguments describe.
class TANDEM_SYSTEMC_API AddressSpace {
 public:
  explicit AddressSpace(const Launch& launch);
  ~AddressSpace();
  AddressSpace(const AddressSpace&) = delete;
  AddressSpace& operator=(const AddressSpace&) = delete;

  /// Before it touches a register it waits for `delay`, so that the access has its annotated time.
  void transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  /// These two reach only memory.
  unsigned debug(tlm::tlm_generic_payload& payload);
  bool direct_access(tlm::tlm_generic_payload& payload, tlm::tlm_dmi& access);

  /// Each event on the input becomes a write of its value, in 32 bits, to address 0 of `target`.
  /// It is to be called once for each such input, in the constructor of a module.
  void interrupt(const std::string& input,
                 std::function<void(tlm::tlm_generic_payload&, sc_core::sc_time&)> target);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

template <unsigned Width>
class SocketTarget final : public sc_core::sc_module {
 public:
  SocketTarget(const sc_core::sc_module_name& name, AddressSpace& space)
      : sc_module(name), space_(space) {
    socket.register_b_transport(this, &SocketTarget::transport);
    socket.register_transport_dbg(this, &SocketTarget::debug);
    socket.register_get_direct_mem_ptr(this, &SocketTarget::direct_access);
  }

  tlm_utils::simple_target_socket<SocketTarget, Width> socket{"socket"};

 private:
  using Payload = tlm::tlm_generic_payload;

  void transport(Payload& payload, sc_core::sc_time& delay) { space_.transport(payload, delay); }
  unsigned debug(Payload& payload) { return space_.debug(payload); }
  bool direct_access(Payload& payload, tlm::tlm_dmi& access) {
    return space_.direct_access(payload, access);
  }

  AddressSpace& space_;
};

template <unsigned Width>
class InterruptSource final : public sc_core::sc_module {
 public:
  InterruptSource(const sc_core::sc_module_name& name, AddressSpace& space,
                  const std::string& input)
      : sc_module(name) {
    space.interrupt(input,
                    [this](auto& payload, auto& delay) { socket->b_transport(payload, delay); });
  }

  tlm_utils::simple_initiator_socket<InterruptSource, Width> socket{"socket"};
};

/// Overloads that tell a socket's width. They are only named in decltype.
template <unsigned Width, typename Forward, typename Backward>
SocketTarget<Width>* peer_of(tlm::tlm_base_initiator_socket_b<Width, Forward, Backward>&);
template <unsigned Width, typename Forward, typename Backward>
InterruptSource<Width>* peer_of(tlm::tlm_base_target_socket_b<Width, Forward, Backward>&);

/// An initiator socket, or a target socket with the name of its input. Its peer lives as long as
/// the kernel does.
template <typename Socket, typename... Input>
void bind_socket(Socket& socket, AddressSpace& space, const Input&... input) {
  using Peer = std::remove_pointer_t<decltype(peer_of(socket))>;
  socket.bind((new Peer(sc_core::sc_gen_unique_name("bus_peer"), space, input...))->socket);
}

}  // namespace tandem::systemc::detail
