// Finds a module's class and its signal ports in C++ text, without a compiler. It follows includes,
// base classes and typedefs, but sees through no macro. The compiler checks all that it finds.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::systemc {

struct DeclaredClass {
  std::string file;
  std::vector<DesignPort> ports;  ///< an array has no type
};

/// Nothing if neither the sources nor their own headers define the module.
std::optional<DeclaredClass> find_class(const Module& module);

/// The files in the user's folders that this one includes. All are named as `sources` are.
Arguments local_includes(const Module& module, const std::string& file);

/// Whether the text uses SystemC before it has included anything.
bool expects_systemc(std::string_view text);

}  // namespace tandem::systemc
