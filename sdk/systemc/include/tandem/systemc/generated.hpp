// What the sc_main that Tandem generates is made of. Internal.
#pragma once

#include <tandem/systemc.hpp>

namespace tandem::systemc::detail {

/// Overloads that tell a member's direction, its data type, and the channel that it needs. They are
/// only named in decltype.
template <typename T, bool Input, bool Output>
struct Shape {
  using Data = T;
  static constexpr bool input = Input;
  static constexpr bool output = Output;
};
template <typename T>
Shape<T, true, false> shape(const sc_core::sc_port_b<sc_core::sc_signal_in_if<T>>*);
template <typename T>
Shape<T, false, true> shape(const sc_core::sc_port_b<sc_core::sc_signal_inout_if<T>>*);
Shape<bool, false, false> shape(const void*);

template <typename Member>
using ShapeOf = decltype(shape(static_cast<std::remove_reference_t<Member>*>(nullptr)));

sc_core::sc_signal_resolved* channel_for(const sc_core::sc_in_resolved*);
sc_core::sc_signal_resolved* channel_for(const sc_core::sc_inout_resolved*);
template <int Width>
sc_core::sc_signal_rv<Width>* channel_for(const sc_core::sc_in_rv<Width>*);
template <int Width>
sc_core::sc_signal_rv<Width>* channel_for(const sc_core::sc_inout_rv<Width>*);
template <typename T>
sc_core::sc_signal<T>* channel_for(const sc_core::sc_port_b<sc_core::sc_signal_in_if<T>>*);
template <typename T>
sc_core::sc_signal<T>* channel_for(const sc_core::sc_port_b<sc_core::sc_signal_inout_if<T>>*);

template <typename Port>
using ChannelFor = std::remove_pointer_t<decltype(channel_for(static_cast<Port*>(nullptr)))>;

/// The type that reads the bits of T as two's complement.
template <typename T, typename = void>
struct Signed {
  using Type = T;
};
template <typename T>
struct Signed<T, std::enable_if_t<std::is_unsigned_v<T> && !std::is_same_v<T, bool>>> {
  using Type = std::make_signed_t<T>;
};
template <template <int> class Vector, int Width>
struct Signed<Vector<Width>> {
  using Type = sc_dt::sc_bigint<Width>;
};

template <bool IsSigned, typename T>
using ReadAs = std::conditional_t<IsSigned, typename Signed<T>::Type, T>;

/// Whatever does not need a compiler reaches the program as arguments of the form KEY=VALUE.
class TANDEM_SYSTEMC_API Launch {
 public:
  Launch(Bus& bus, int argc, char** argv);

  std::string value(const std::string& key) const;
  /// Each value of the key, cut at its commas.
  std::vector<std::vector<std::string>> all(const std::string& key) const;
  Exchange& exchange() const { return bus_->exchange(); }
  /// Records every signal below `module`, if the system file asks for that.
  void record(const sc_core::sc_object& module) const;
  sc_core::sc_clock& clock(const std::string& port) const;

  template <bool IsSigned = false, typename Port, typename T = typename ShapeOf<Port>::Data>
  void bind_input(Port& port, const std::string& name) const {
    auto channel =
        std::make_unique<InputChannel<T, ReadAs<IsSigned, T>, ChannelFor<Port>>>(name, exchange());
    port.bind(*channel);
    exchange().inputs.push_back(std::move(channel));
  }

  template <bool IsSigned = false, typename Port, typename T = typename ShapeOf<Port>::Data>
  void bind_output(Port& port, const std::string& name) const {
    auto channel =
        std::make_unique<OutputChannel<T, ReadAs<IsSigned, T>, ChannelFor<Port>>>(name, exchange());
    port.bind(*channel);
    exchange().outputs.push_back(std::move(channel));
  }

  template <typename Port, typename T = typename ShapeOf<Port>::Data>
  void bind_reset(Port& port, const std::string& name) {
    const auto wire = std::make_shared<std::unique_ptr<ChannelFor<Port>>>();
    const bool level = drive_reset(name, [wire](bool next) { (*wire)->write(T(next)); });
    *wire = std::make_unique<ChannelFor<Port>>(("reset_" + name).c_str(), T(level));
    port.bind(**wire);
  }

  /// Gives a signal of its own to a port that is not bound, or to each such port of an array.
  template <typename Member>
  void leave_open(Member& member) {
    if constexpr (ShapeOf<Member>::input || ShapeOf<Member>::output) {
      if (member.bind_count() == 0) {
        const auto wire = std::make_shared<ChannelFor<Member>>(sc_core::sc_gen_unique_name("open"));
        member.bind(*wire);
        owned_.push_back(wire);
      }
    } else if constexpr (std::is_array_v<Member> ||
                         std::is_base_of_v<sc_core::sc_vector_base, Member>) {
      for (auto& element : member) {
        leave_open(element);
      }
    }
  }

  /// Gives a data member the value of a parameter.
  template <typename T>
  void assign(T& member, const std::string& parameter) const {
    if constexpr (std::is_same_v<T, sc_core::sc_time>) {
      member = duration(parameter);
    } else if (!from_number(number(parameter), member)) {
      refuse(parameter, "does not fit the type of the module's member");
    }
  }

 private:
  std::string waves_file() const;
  /// Returns the level at the start.
  bool drive_reset(const std::string& port, std::function<void(bool)> write) const;
  double number(const std::string& parameter) const;
  sc_core::sc_time duration(const std::string& parameter) const;
  [[noreturn]] void refuse(const std::string& parameter, const std::string& cause) const;

  Bus* bus_;
  std::vector<std::shared_ptr<void>> owned_;
};

template <typename Member, typename T = std::remove_reference_t<Member>>
constexpr bool takes_parameter =
    !std::is_const_v<T> && (sort_of<T>() != Sort::other || std::is_same_v<T, sc_core::sc_time>);

}  // namespace tandem::systemc::detail
