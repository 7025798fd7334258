// What the sc_main that Tandem generates is made of. Internal.
#pragma once

#include <tandem/systemc.hpp>

namespace tandem::systemc::detail {

/// Whatever does not need a compiler reaches the program as arguments of the form KEY=VALUE.
class TANDEM_SYSTEMC_API Launch {
 public:
  Launch(Bus& bus, int argc, char** argv);

  std::string value(const std::string& key) const;
  /// The file for the module's own signals; empty if none is wanted.
  std::string waves_file() const;
  /// Records every signal below `module` in that file.
  void record(const sc_core::sc_object& module) const;
  Exchange& exchange() const { return bus_->exchange(); }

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
  double number(const std::string& parameter) const;
  sc_core::sc_time duration(const std::string& parameter) const;
  [[noreturn]] void refuse(const std::string& parameter, const std::string& cause) const;

  Bus* bus_;
};

/// Overloads that tell a member's direction and data type. They are only named in decltype.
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

template <typename Member, typename T = std::remove_reference_t<Member>>
constexpr bool takes_parameter =
    !std::is_const_v<T> && (sort_of<T>() != Sort::other || std::is_same_v<T, sc_core::sc_time>);

}  // namespace tandem::systemc::detail
