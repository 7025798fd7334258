// A property as the system file states it.
#pragma once

#include <optional>
#include <string>

#include "model/expression/expression.hpp"
#include "model/system/setting.hpp"

namespace tandem {

struct Property {
  enum class Form {
    always,              ///< A[] p
    possibly,            ///< E<> p
    eventually,          ///< A<> p
    potentially_always,  ///< E[] p
    leads_to,            ///< p --> q, perhaps within a duration (inclusive)
  };

  std::string name;
  Form form = Form::always;
  Expression p;
  Expression q;
  std::optional<Duration> within;
  SourceLocation where;
};

/// Reads one entry of [properties]. The names in it are not resolved.
Property read_property(const Setting& setting);

/// The formula as `read_property` reads it.
std::string to_text(const Property& property);

}  // namespace tandem
