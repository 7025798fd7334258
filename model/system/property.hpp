// A property as the system file states it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/expression/expression.hpp"
#include "model/system/setting.hpp"

namespace tandem {

struct Formula;

struct Property {
  enum class Form {
    always,              ///< A[] p
    possibly,            ///< E<> p
    eventually,          ///< A<> p
    potentially_always,  ///< E[] p
    leads_to,            ///< p --> q, perhaps within a duration (inclusive)
    temporal,            ///< `formula`, which has operators of signal temporal logic
  };

  std::string name;
  Form form = Form::always;
  Expression p;
  Expression q;
  std::optional<Duration> within;
  SourceLocation where;
  std::shared_ptr<const Formula> formula;  ///< only of the form `temporal`, which has no p or q
  /// Once comparisons have become watches: the text from before, which margins are measured on.
  std::string stated;
};

/// Reads one entry of [properties]. The names in it are not resolved.
Property read_property(const Setting& setting);

/// The formula as `read_property` reads it.
std::string to_text(const Property& property);

/// Each name that the property uses, once, in order of appearance.
std::vector<std::string> names_in_property(const Property& property);
std::size_t property_terms(const Property& property);

/// What a run judges, in signal temporal logic. Not for the forms A<> and E[].
Formula formula_of(const Property& property);

}  // namespace tandem
