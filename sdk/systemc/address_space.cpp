// A TLM-2.0 target for the base protocol. Memory is loosely timed and open to direct access. A
// register is one of the component's ports, so an access to it synchronizes with the kernel.
#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <deque>
#include <fstream>
#include <tandem/systemc/sockets.hpp>
#include <utility>

#include "base/diagnostic.hpp"
#include "sdk/digital/launch_arguments.hpp"

namespace tandem::systemc::detail {
namespace {

using tlm::tlm_generic_payload;

static_assert(std::endian::native == std::endian::little, "registers are in the host's byte order");

struct Span {
  std::uint64_t address = 0;
  std::uint64_t size = 0;

  bool holds(std::uint64_t start, std::uint64_t length) const {
    return start >= address && start - address < size && length <= size - (start - address);
  }
};

/// Its pages cost nothing until they are touched.
struct Memory : Span {
  unsigned char* bytes = nullptr;
};

struct Register : Span {
  std::string name;
  bool is_real = false;
  bool is_signed = false;
  std::function<double()> read;       ///< of an input
  std::function<void(double)> write;  ///< of an output
  std::uint64_t bits = 0;

  void encode(double value) {
    const double range = std::ldexp(1, static_cast<int>(8 * size) - (is_signed ? 1 : 0));
    if (is_real) {
      bits = size == sizeof(float) ? std::bit_cast<std::uint32_t>(static_cast<float>(value))
                                   : std::bit_cast<std::uint64_t>(value);
    } else if (value < range && value >= (is_signed ? -range : 0)) {
      bits = static_cast<std::uint64_t>(static_cast<std::int64_t>(value));
    } else {
      throw RunError(fmt::format("the value {} does not fit the {} {} bytes of register '{}'",
                                 value, size, is_signed ? "signed" : "unsigned", name));
    }
  }

  double decode() const {
    if (is_real) {
      return size == sizeof(float) ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                                   : std::bit_cast<double>(bits);
    }
    const std::uint64_t unused = 64 - 8 * size;
    return is_signed ? static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused)
                     : static_cast<double>(bits);
  }
};

void copy_bytes(tlm_generic_payload& payload, unsigned char* stored) {
  const unsigned char* enables = payload.get_byte_enable_ptr();
  unsigned char* const data = payload.get_data_ptr();
  for (unsigned i = 0; i < payload.get_data_length(); ++i) {
    if (enables == nullptr || payload.get_byte_enable_length() == 0 ||
        enables[i % payload.get_byte_enable_length()] == TLM_BYTE_ENABLED) {
      (payload.is_read() ? data[i] : stored[i]) = payload.is_read() ? stored[i] : data[i];
    }
  }
}

/// The fields are ADDRESS,SIZE,FILE. The file's name may have had commas.
Memory map_memory(const digital::Fields& fields) {
  Memory memory{{std::stoull(fields.at(0)), std::stoull(fields.at(1))}};
  void* pages = mmap(nullptr, memory.size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (pages == MAP_FAILED) {
    throw InputError(fmt::format("there is no room for a memory of {} bytes", memory.size));
  }
  memory.bytes = static_cast<unsigned char*>(pages);
  std::string name = fields.at(2);
  std::for_each(fields.begin() + 3, fields.end(), [&](auto& part) { name += "," + part; });
  if (std::ifstream image(name, std::ios::binary); image) {
    image.read(static_cast<char*>(pages), static_cast<std::streamsize>(memory.size));
  } else if (!name.empty()) {
    throw InputError("cannot read " + name);
  }
  return memory;
}

}  // namespace

struct AddressSpace::State {
  Exchange& exchange;
  std::string component;
  std::vector<Memory> memories;
  std::deque<Register> registers;
  bool warned = false;

  template <typename T>
  sc_core::sc_signal<T>& add_input(const std::string& name) {
    auto channel = std::make_unique<InputChannel<T, T>>(name, exchange);
    sc_core::sc_signal<T>& signal = *channel;
    exchange.inputs.push_back(std::move(channel));
    return signal;
  }

  /// Any process may write, as on a bus.
  template <typename T>
  std::function<void(double)> add_output(const std::string& name) {
    using Signal = sc_core::sc_signal<T, sc_core::SC_UNCHECKED_WRITERS>;
    auto channel = std::make_unique<OutputChannel<T, T, Signal>>(name, exchange);
    Signal& signal = *channel;
    exchange.outputs.push_back(std::move(channel));
    // The kernel refuses so large an integer by its name, but the cast must not overflow first.
    return [&signal](double value) {
      signal.write(static_cast<T>(std::is_integral_v<T> ? std::min(value, 0x1p62) : value));
    };
  }

  template <typename T>
  void connect(Register& reg, bool is_input) {
    if (is_input) {
      reg.read = [&signal = add_input<T>(reg.name)] { return static_cast<double>(signal.read()); };
    } else {
      reg.write = add_output<T>(reg.name);
    }
  }

  /// It reads as the number of events since it was last read.
  void count_events(Register& reg) {
    const auto count = std::make_shared<double>(0);
    sc_core::sc_spawn_options options;
    options.spawn_method();
    options.dont_initialize();
    options.set_sensitivity(&add_input<double>(reg.name));
    sc_core::sc_spawn([count] { ++*count; }, nullptr, &options);
    reg.read = [count] { return std::exchange(*count, 0); };
  }

  /// The fields are ROLE,NAME,TYPE,ADDRESS,SIZE,CODING.
  void add_register(const digital::Fields& fields) {
    const bool is_input = fields.at(0) == "input";
    const std::string& type = fields.at(2);
    Register& reg =
        registers.emplace_back(Register{{std::stoull(fields.at(3)), std::stoull(fields.at(4))},
                                        fields.at(1),
                                        type == "real",
                                        fields.at(5) == "signed"});
    if (type == "event" && is_input) {
      count_events(reg);
    } else if (type == "bool") {
      connect<bool>(reg, is_input);
    } else if (type == "real") {
      connect<double>(reg, is_input);
    } else {
      connect<sc_dt::int64>(reg, is_input);
    }
  }

  Memory* memory_at(std::uint64_t address, std::uint64_t length) {
    const auto found = std::ranges::find_if(
        memories, [&](const Memory& memory) { return memory.holds(address, length); });
    return found == memories.end() ? nullptr : &*found;
  }

  /// An input and an output may share an address. An output alone reads back what was written.
  Register* register_for(const tlm_generic_payload& payload) {
    Register* found = nullptr;
    for (Register& reg : registers) {
      if (reg.holds(payload.get_address(), payload.get_data_length()) &&
          (found == nullptr || payload.is_read() == static_cast<bool>(reg.read))) {
        found = &reg;
      }
    }
    return found;
  }

  /// Many initiators never look at the response.
  void refuse(tlm_generic_payload& payload, tlm::tlm_response_status status, const char* cause) {
    payload.set_response_status(status);
    if (!std::exchange(warned, true)) {
      fmt::print(stderr,
                 "warning: {}: at {}, a {} of {} bytes at address {:#x} {}; it gets an error "
                 "response, as will any others\n",
                 component, sc_core::sc_time_stamp().to_string(),
                 payload.is_read() ? "read" : "write", payload.get_data_length(),
                 payload.get_address(), cause);
    }
  }
};

AddressSpace::AddressSpace(const Launch& launch)
    : state_(new State{launch.exchange(), launch.value("name")}) {
  for (const digital::Fields& fields : launch.all("memory")) {
    state_->memories.push_back(map_memory(fields));
  }
  for (const digital::Fields& fields : launch.all("register")) {
    state_->add_register(fields);
  }
}

AddressSpace::~AddressSpace() {
  for (const Memory& memory : state_->memories) {
    munmap(memory.bytes, memory.size);
  }
}

void AddressSpace::transport(tlm_generic_payload& payload, sc_core::sc_time& delay) {
  const std::uint64_t address = payload.get_address();
  payload.set_response_status(tlm::TLM_OK_RESPONSE);
  if (payload.get_command() == tlm::TLM_IGNORE_COMMAND) {
    return;
  }
  // Initiators that do not stream often leave the width at 0.
  if (payload.get_streaming_width() != 0 &&
      payload.get_streaming_width() < payload.get_data_length()) {
    state_->refuse(payload, tlm::TLM_BURST_ERROR_RESPONSE, "is a streaming burst");
  } else if (const Memory* memory = state_->memory_at(address, payload.get_data_length())) {
    copy_bytes(payload, memory->bytes + (address - memory->address));
    payload.set_dmi_allowed(true);
  } else if (Register* reg = state_->register_for(payload); reg == nullptr) {
    state_->refuse(payload, tlm::TLM_ADDRESS_ERROR_RESPONSE, "lies in no memory or register");
  } else if (payload.is_write() && !reg->write) {
    state_->refuse(payload, tlm::TLM_COMMAND_ERROR_RESPONSE, "goes to an input");
  } else {
    if (delay != sc_core::SC_ZERO_TIME) {
      sc_core::wait(std::exchange(delay, sc_core::SC_ZERO_TIME));
    }
    if (reg->read) {
      reg->encode(reg->read());
    }
    copy_bytes(payload, reinterpret_cast<unsigned char*>(&reg->bits) + (address - reg->address));
    if (payload.is_write()) {
      reg->write(reg->decode());
    }
  }
}

unsigned AddressSpace::debug(tlm_generic_payload& payload) {
  const Memory* memory = state_->memory_at(payload.get_address(), payload.get_data_length());
  if (memory == nullptr || payload.get_command() == tlm::TLM_IGNORE_COMMAND) {
    return 0;
  }
  copy_bytes(payload, memory->bytes + (payload.get_address() - memory->address));
  return payload.get_data_length();
}

bool AddressSpace::direct_access(tlm_generic_payload& payload, tlm::tlm_dmi& access) {
  const Memory* memory = state_->memory_at(payload.get_address(), 1);
  access.set_start_address(memory != nullptr ? memory->address : payload.get_address());
  access.set_end_address(access.get_start_address() + (memory != nullptr ? memory->size - 1 : 0));
  access.set_dmi_ptr(memory != nullptr ? memory->bytes : nullptr);
  access.allow_read_write();
  return memory != nullptr;
}

void AddressSpace::interrupt(const std::string& input,
                             std::function<void(tlm_generic_payload&, sc_core::sc_time&)> target) {
  // The target may wait, so a method queues the events for a thread.
  const auto pending = std::make_shared<std::deque<std::uint32_t>>();
  const auto arrived = std::make_shared<sc_core::sc_event>();
  sc_core::sc_signal<double>& signal = state_->add_input<double>(input);
  sc_core::sc_spawn_options options;
  options.spawn_method();
  options.dont_initialize();
  options.set_sensitivity(&signal);
  const auto queue = [pending, arrived, &signal] {
    pending->push_back(static_cast<std::uint32_t>(std::llround(signal.read())));
    arrived->notify();
  };
  sc_core::sc_spawn(queue, nullptr, &options);
  sc_core::sc_spawn([pending, arrived, target = std::move(target)] {
    for (;; pending->pop_front()) {
      while (pending->empty()) {
        sc_core::wait(*arrived);
      }
      tlm_generic_payload payload;
      payload.set_write();
      payload.set_data_ptr(reinterpret_cast<unsigned char*>(&pending->front()));
      payload.set_data_length(sizeof(std::uint32_t));
      payload.set_streaming_width(sizeof(std::uint32_t));
      sc_core::sc_time delay;
      target(payload, delay);
    }
  });
}

}  // namespace tandem::systemc::detail
